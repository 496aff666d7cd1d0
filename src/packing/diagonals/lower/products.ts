// The three products of a matrix, by baby steps and giant steps (Halevi and Shoup, 2018). All three use the same diagonals,
// the baby steps of the periodic side, and the giant steps of the flat side. Equal nodes are shared, so a gradient finds
// the rotations that the way forward has made.
//
// A diagonal is a + ib, for two blocks of the paired side. A real operand gives both their results at once, as the real
// and imaginary parts. A paired operand goes in as u - iv, and the real part of the product is ua + vb.

import type { Id } from "../../../ir/graph.js";
import { chunks, range } from "../../../support/arrays.js";
import type { Coefficient } from "../extract-updates.js";
import type { DiagonalIndex, Geometry } from "../geometry.js";
import { ciphertextsOn, giantSteps, numberOf, reachOf } from "../geometry.js";
import type { LaneMask, Side } from "../plan.js";
import type { LaneOps } from "./lane-ops.js";
import type { Vector } from "./vectors.js";
import { hasGrownTooMuch, type Vectors } from "./vectors.js";

/** A matrix whose diagonals are expanded when they are first asked for. */
export interface Weights extends Pick<Vector, "factor" | "depth"> {
  readonly geometry: Geometry;
  diagonal(number: number): Id;
}

/** For each ciphertext of one side, its rotations by each step. */
interface Rotations extends Pick<Vector, "factor" | "depth"> {
  readonly steps: readonly (readonly Id[])[];
}

/** One ciphertext of rows in a gradient, whose diagonals are products of a baby step and a giant step. */
export interface OuterProduct {
  readonly depth: number;
  factors(index: DiagonalIndex): [Id, Id];
}

export class Products {
  readonly ops: LaneOps;

  /** `uploadFactor` is what an upload's mask leaves it with. */
  constructor(
    readonly vectors: Vectors,
    readonly uploadFactor: number,
  ) {
    this.ops = vectors.ops;
  }

  /** `weightsFor` gives the matrix for an operand of some depth. */
  toFlat(vector: Vector, geometry: Geometry, weightsFor: (depth: number) => Weights): Vector {
    const babies = this.#babySteps(vector, geometry, -1);
    const weights = weightsFor(babies.depth);
    const results = range(ciphertextsOn(geometry, "flat")).map((flat) =>
      this.ops.horner(giantSteps(geometry), geometry.babySteps, (giant) =>
        this.#dot(weights, babies, (periodic, baby) => ({ flat, periodic, giant, baby })),
      ),
    );
    return this.#vectorOf(results, "flat", babies, weights);
  }

  toPeriodic(flat: Vector, geometry: Geometry, weightsFor: (depth: number) => Weights): Vector {
    const { ops } = this;
    const vector = hasGrownTooMuch(flat.factor * weightsFor(flat.depth).factor) ? this.vectors.masked(flat) : flat;
    const [giants, weights] = [this.#giantSteps(vector, geometry, -1), weightsFor(vector.depth)];
    const { period, needed, whole, rest } = this.#copies(geometry);
    const results = range(ciphertextsOn(geometry, "periodic")).map((periodic) => {
      // Each element's terms lie a period apart.
      const terms = ops.horner(geometry.babySteps, -1, (baby) =>
        this.#dot(weights, giants, (flat, giant) => ({ flat, periodic, giant, baby })),
      );
      const folded = ops.sumOfRotations(terms, period, Math.min(needed, whole), whole);
      if (rest === 0) return folded;
      const mask: LaneMask = { length: rest };
      return ops.add([folded, ops.multiplyPlain(ops.rotate(terms, whole * period), { factor: 1, rate: 0, mask })]);
    });
    const result = this.#vectorOf(results, "periodic", giants, weights);
    return { ...result, depth: result.depth + Number(rest > 0) };
  }

  /** The coefficient goes to the operand that is ready first, so the product needs no other. */
  outer(left: Vector, right: Vector, geometry: Geometry, { factor, rate }: Coefficient): OuterProduct {
    const { ops, vectors } = this;
    const [periodic, flat] = (geometry.periodicSide === "inputs" ? [left, right] : [right, left]).map((each) =>
      vectors.nearTrueSize(each),
    );
    let babies = this.#babySteps(periodic, geometry, 1);
    let giants: Rotations;
    if (babies.depth < flat.depth) {
      giants = this.#giantSteps(flat.clean ? flat : vectors.masked(flat), geometry, 1);
      const plain = { factor: factor * babies.factor * giants.factor, rate, mask: null };
      babies = {
        factor: 1,
        depth: babies.depth + 1,
        steps: babies.steps.map((steps) => steps.map((step) => ops.multiplyPlain(step, plain))),
      };
    } else {
      giants = this.#giantSteps(vectors.scaled(flat, { factor: factor * babies.factor, rate }), geometry, 1);
    }
    const [ofPeriodic, ofFlat] = [babies.steps, giants.steps];
    return {
      depth: Math.max(babies.depth, giants.depth) + 1,
      factors: (index) => [ofPeriodic[index.periodic][index.baby], ofFlat[index.flat][index.giant]],
    };
  }

  /** Copies each block along its lane, and rotates it. */
  #babySteps(vector: Vector, geometry: Geometry, sign: number): Rotations {
    const { ops, vectors } = this;
    const { period, needed, whole, rest } = this.#copies(geometry);
    const masks = !vector.clean || rest > 0;
    const factor = !masks ? vector.factor : vector.depth < 0 ? this.uploadFactor : 1;
    const clean = masks ? vectors.masked(vector, factor) : vector;
    const last = rest > 0 ? this.#ciphertexts(vectors.masked(vector, factor, rest), geometry, "periodic", sign) : [];
    const steps = this.#ciphertexts(clean, geometry, "periodic", sign).map((value, i) => {
      const copies = ops.sumOfRotations(value, -period, Math.min(needed, whole), whole);
      return ops.rotations(
        rest > 0 ? ops.add([copies, ops.rotate(last[i], -whole * period)]) : copies,
        1,
        geometry.babySteps,
      );
    });
    return { factor, depth: clean.depth, steps };
  }

  #giantSteps(vector: Vector, geometry: Geometry, sign: number): Rotations {
    const values = this.#ciphertexts(vector, geometry, "flat", sign);
    return {
      ...vector,
      steps: values.map((value) => this.ops.rotations(value, -geometry.babySteps, giantSteps(geometry))),
    };
  }

  /** On the paired side, each is u + sign · iv. */
  #ciphertexts({ blocks }: Vector, { paired }: Geometry, side: Side, sign: number): readonly Id[] {
    if (side !== paired) return blocks;
    return chunks(blocks, 2).map(([u, v]) => (v === undefined ? u : this.ops.add([u, this.ops.timesI(v)], [1, sign])));
  }

  /** Taking the real or the imaginary part doubles it. */
  #vectorOf(results: readonly Id[], side: Side, operand: Rotations, { geometry, factor, depth }: Weights): Vector {
    const shape = geometry[side];
    const blocks = results.flatMap((value) => this.ops.split(value).slice(0, side === geometry.paired ? 2 : 1));
    return {
      shape,
      blocks: blocks.slice(0, shape.count),
      factor: (operand.factor * factor) / 2,
      depth: Math.max(operand.depth, depth) + 1,
      clean: false,
    };
  }

  /** How many copies of a periodic block are needed, and how many fit a lane whole. If too few do, `rest` slots of one more. */
  #copies(geometry: Geometry): { period: number; needed: number; whole: number; rest: number } {
    const [period, reach] = [geometry.periodic.length, reachOf(geometry)];
    const whole = Math.floor(this.ops.laneSlots / period);
    return { period, needed: Math.ceil(reach / period), whole, rest: Math.max(0, reach - whole * period) };
  }

  #dot(weights: Weights, { steps }: Rotations, indexAt: (which: number, step: number) => DiagonalIndex): Id {
    return this.ops.dot(
      steps.flatMap((rotations, which) =>
        rotations.flatMap((rotated, step): [Id, Id][] => {
          const number = numberOf(weights.geometry, indexAt(which, step));
          return number === null ? [] : [[weights.diagonal(number), rotated]];
        }),
      ),
    );
  }
}
