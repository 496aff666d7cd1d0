// Element-wise arithmetic on the vectors of one ciphertext of rows. Constant factors are carried along and not applied,
// since applying one takes a level. They are settled, and masks put in, on an operand that has a level to spare.

import type { Id } from "../../../ir/graph.js";
import { nextPowerOfTwo, powersOfTwo, range } from "../../../support/arrays.js";
import type { Coefficient } from "../extract-updates.js";
import type { Blocks } from "../geometry.js";
import { lengthOf } from "../geometry.js";
import type { LaneMask } from "../plan.js";
import type { LaneOps } from "./lane-ops.js";

/** Real blocks at the start of each lane, one ciphertext each. */
export interface Vector {
  readonly shape: Blocks;
  readonly blocks: readonly Id[];
  /** The true values are the slots times this. */
  readonly factor: number;
  /** The levels below the fresh state. An upload is -1: it can start a level higher. */
  readonly depth: number;
  /**
   * Whether a mask has cleared every other slot, empty lanes included. Zeros that come from the padding of weights do
   * not count: they are noise, which a gradient would train.
   */
  readonly clean: boolean;
}

/** Slots may be this much smaller than their true values. The noise that this magnifies averages out over a batch. */
const MOST_SHRINKING = 2 ** 8;
/** A mask that divides by more than this keeps too few bits. */
const MOST_GROWTH = 2 ** 18;
/** Nor may one divide by more than this where its zeros must hide something, or where it also carries the rate. */
const MOST_GROWTH_WHEN_EXACT = 2 ** 4;
const LARGEST_MULTIPLE = 2 ** 30;

export class Vectors {
  constructor(
    readonly ops: LaneOps,
    readonly firstSample: number,
  ) {}

  /** The same values with another factor, for one level. Only the first `longest` slots of each block are kept. */
  masked(vector: Vector, factor = 1, longest = Infinity): Vector {
    const blocks = vector.blocks.map((block, i) => {
      const mask: LaneMask = { length: Math.min(longest, lengthOf(vector.shape, i)), firstSample: this.firstSample };
      return this.ops.multiplyPlain(block, { factor: vector.factor / factor, rate: 0, mask });
    });
    return { ...vector, blocks, factor, depth: vector.depth + 1, clean: true };
  }

  /** Times a coefficient, with a factor of 1 and masked, for one level. */
  scaled(vector: Vector, { factor, rate }: Coefficient): Vector {
    const blocks = vector.blocks.map((block, i) => {
      const mask: LaneMask = { length: lengthOf(vector.shape, i), firstSample: this.firstSample };
      return this.ops.multiplyPlain(block, { factor: factor * vector.factor, rate, mask: vector.clean ? null : mask });
    });
    return { ...vector, blocks, factor: 1, depth: vector.depth + 1, clean: true };
  }

  /** With slots of about their true size, which takes a level if they are more than `growth` times larger. */
  nearTrueSize(vector: Vector, growth = MOST_GROWTH_WHEN_EXACT): Vector {
    return Math.abs(vector.factor) * growth < 1 ? this.masked(vector) : vector;
  }

  /** Σ weights[i] · vectors[i] + constant. It takes the factor of its deepest term, and the others are brought to that. */
  sum(vectors: readonly Vector[], weights: readonly number[], constant = 0): Vector {
    const weighted = vectors
      .map((vector, i) => ({ ...vector, factor: vector.factor * weights[i] }))
      .filter(({ factor }) => factor !== 0);
    const terms = weighted.length > 0 ? weighted : [this.scaled(vectors[0], { factor: 0, rate: 0 })];
    const [deepest] = terms.toSorted((a, b) => b.depth - a.depth || Math.abs(a.factor) - Math.abs(b.factor));
    // At the factor of a tiny term, the slots of the others would be too large for any mask to bring back.
    // A product with a matrix may lie one doubling past the limit, which was checked before its real part was taken.
    const dwarfed = hasGrownTooMuch(2 * deepest.factor) && (terms.length > 1 || constant !== 0);
    const [{ shape }, factor] = [deepest, dwarfed ? 1 : withoutWholePart(deepest.factor)];
    const isWhole = (term: Vector): boolean =>
      Number.isInteger(term.factor / factor) && Math.abs(term.factor / factor) <= LARGEST_MULTIPLE;
    const matched = terms.map((term) => (isWhole(term) ? term : this.#withFactor(term, factor)));
    const times = matched.map((term) => term.factor / factor);
    return {
      shape,
      blocks: range(shape.count).map((i) =>
        this.ops.add(
          matched.map(({ blocks }) => blocks[i]),
          times,
          constant / factor || 0,
        ),
      ),
      factor,
      depth: Math.max(...matched.map(({ depth }) => depth)),
      clean: constant === 0 && matched.every(({ clean }) => clean),
    };
  }

  /** The earliest factors meet first. */
  product(vectors: readonly Vector[]): Vector {
    const [early, late, ...rest] = vectors.toSorted((a, b) => a.depth - b.depth);
    if (!late) return early;
    let pair = [early.depth < late.depth ? this.masked(early, factorToCancel(late.factor)) : early, late];
    if (hasGrownTooMuch(pair[0].factor * pair[1].factor)) pair = [early, late].map((each) => this.masked(each));
    const [left, right] = pair;
    const product = {
      shape: left.shape,
      blocks: left.blocks.map((block, i) => this.ops.dot([[block, right.blocks[i]]])),
      // A factor that rounding left just short of 1 would take a level to settle.
      factor: left.factor === 1 / right.factor ? 1 : left.factor * right.factor,
      depth: Math.max(left.depth, right.depth) + 1,
      clean: left.clean || right.clean,
    };
    return this.product([this.sum([product], [1]), ...rest]);
  }

  /** As high · x^half + low, for the largest power of two that the degree has, which keeps the depth near its least. */
  polynomial(x: Vector, coefficients: readonly number[]): Vector {
    const degree = coefficients.findLastIndex((each) => each !== 0);
    if (degree <= 1) return this.sum([x], [coefficients[1] ?? 0], coefficients[0]);
    // x·(bx + a) spares the linear term its change of level.
    const half = degree === 2 ? 1 : nextPowerOfTwo(degree + 1) / 2;
    const power = powersOfTwo(half / 2).reduce((value) => this.product([value, value]), x);
    const [low, high] = [coefficients.slice(0, half), coefficients.slice(half, degree + 1)];
    const [top, weight] = high.length === 1 ? [power, high[0]] : [this.product([power, this.polynomial(x, high)]), 1];
    if (low.slice(1).every((each) => each === 0)) return this.sum([top], [weight], low[0]);
    return this.sum([top, this.polynomial(x, low)], [weight, 1]);
  }

  #withFactor(vector: Vector, factor: number): Vector {
    const blocks = vector.blocks.map((block) =>
      this.ops.multiplyPlain(block, { factor: vector.factor / factor, rate: 0, mask: null }),
    );
    return { ...vector, blocks, factor, depth: vector.depth + 1 };
  }
}

/** The factor for one operand of a product that undoes the other's, as far as precision allows. */
export function factorToCancel(other: number): number {
  return Math.sign(other) * Math.min(MOST_SHRINKING, 1 / Math.abs(other));
}

/**
 * What is left of a large factor once a power of two has gone into the slots, which takes no level. Factors multiply from
 * layer to layer, so the slots would otherwise sink into the noise.
 */
function withoutWholePart(factor: number): number {
  return factor / nextPowerOfTwo(Math.min(LARGEST_MULTIPLE, Math.abs(factor) / 2));
}

export function hasGrownTooMuch(factor: number): boolean {
  return Math.abs(factor) * MOST_GROWTH < 1;
}
