// Where a graph finds its rows and its weights: it takes uploads apart, and expands the state into diagonals.

import type { Id } from "../../../ir/graph.js";
import type { Shape } from "../../../ir/tensor.js";
import { groupBy, range } from "../../../support/arrays.js";
import type { Bundling } from "../bundle-diagonals.js";
import { blocksIn, diagonalCount, geometryOf } from "../geometry.js";
import type { InputLayout } from "../place-inputs.js";
import type { DiagonalLayout, DiagonalRun } from "../plan.js";
import type { LaneOps } from "./lane-ops.js";
import type { Weights } from "./products.js";
import { expand } from "./tree.js";
import type { Vector } from "./vectors.js";

export class Sources {
  /** For each block of an input: its ciphertext, and the offsets there up to its own. */
  readonly #blocks = new Map<string, { index: number; offsets: number[] }>();
  readonly #runs = new Map<string, (DiagonalRun & { readonly index: number })[]>();
  readonly #diagonals = new Map<string, Id>();

  constructor(
    readonly ops: LaneOps,
    readonly layout: DiagonalLayout,
    inputs: readonly InputLayout[],
    state: Bundling["state"],
  ) {
    inputs.forEach(({ pieces }, index) => {
      const all = pieces.map(({ offset }) => offset);
      for (const { name, group, block, offset } of pieces) {
        this.#blocks.set(`${group} ${block} ${name}`, {
          index,
          offsets: all.filter((each) => each <= offset),
        });
      }
    });
    const runs = state.flatMap(({ pieces }, index) => pieces.map((run) => ({ ...run, index })));
    for (const alike of groupBy(runs, ({ name }) => name)) this.#runs.set(alike[0].name, alike);
  }

  /** Its neighbours in the upload still lie beside it. */
  input(name: string, width: number, group: number): Vector {
    const [{ ops }, shape] = [this, blocksIn(this.layout, width)];
    const blocks = range(shape.count).map((block) => {
      const place = this.#blocks.get(`${group} ${block} ${name}`);
      if (!place) throw new Error(`No upload holds ${name}.`);
      // From one block to the next, so that there is a key for each length, and not for each offset.
      return place.offsets.reduce(
        (value, offset, i) => ops.rotate(value, offset - (place.offsets[i - 1] ?? 0)),
        ops.split(ops.out.add({ op: "input", index: place.index, args: [] }))[0],
      );
    });
    return { shape, blocks, factor: 1 / 2, depth: -1, clean: false };
  }

  /** Expanding multiplies by the number of positions. Weights that are not needed at once are divided by that first. */
  weights(name: string, shape: Shape, operandDepth: number): Weights {
    const { positions } = this.layout;
    const divided = operandDepth > 0 && positions > 1;
    return {
      geometry: geometryOf(this.layout, shape),
      factor: divided ? 1 : 1 / positions,
      depth: Number(divided),
      diagonal: (number) => this.#diagonal(name, number, divided),
    };
  }

  vector(name: string, shape: Shape): Vector {
    const { geometry, factor, diagonal } = this.weights(name, shape, 0);
    const blocks = range(diagonalCount(geometry)).flatMap((pair) => this.ops.split(diagonal(pair)));
    return {
      shape: geometry.flat,
      blocks: blocks.slice(0, geometry.flat.count),
      factor: factor / 2,
      depth: 0,
      clean: false,
    };
  }

  #diagonal(name: string, number: number, divided: boolean): Id {
    const key = `${number} ${divided} ${name}`;
    const known = this.#diagonals.get(key);
    if (known !== undefined) return known;
    const [{ ops }, { positions }] = [this, this.layout];
    const run = this.#runs.get(name)?.find(({ first, count }) => first <= number && number < first + count);
    if (!run) throw new Error(`State ${name} is in no bundle.`);
    const stored = ops.out.add({ op: "state", index: run.index, args: [] });
    const packed = divided ? ops.multiplyPlain(stored, { factor: 1 / positions, rate: 0, mask: null }) : stored;
    const diagonal = expand(ops, packed, positions, run.position + number - run.first);
    this.#diagonals.set(key, diagonal);
    return diagonal;
  }
}
