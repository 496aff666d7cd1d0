// Bootstraps inside a step. A block fills only a part of its lane, so the blocks of several ciphertexts of rows are moved
// side by side, two to a slot, and share a bootstrap.

import { ACTIVATION_RANGE } from "../../../ir/plan.js";
import { chunks, nextPowerOfTwo } from "../../../support/arrays.js";
import type { LaneOps } from "./lane-ops.js";
import type { Vector, Vectors } from "./vectors.js";

/** The mask before a bootstrap may divide by this much. */
const MOST_GROWTH = 2 ** 10;

/** What a bootstrap takes of a vector: masked, and small enough. Its `depth` counts the levels that this takes. */
export function beforeBootstrap(vectors: Vectors, vector: Vector, positions: number): Vector {
  // The bootstrap's range suits the state, whose slots are sums of many diagonals. So a vector needs to shrink less.
  const shrinking = Math.max(1, ACTIVATION_RANGE / nextPowerOfTwo(Math.sqrt(positions)));
  return vectors.masked(vectors.nearTrueSize(vector, MOST_GROWTH), shrinking);
}

/** The same vector of several ciphertexts of rows, each as `beforeBootstrap` gives it. */
export function refreshVectors(ops: LaneOps, vectors: readonly Vector[]): Vector[] {
  const [{ shape, factor }] = vectors;
  const pairs = chunks(
    vectors.flatMap(({ blocks }) => blocks),
    2,
  );
  const fresh = chunks(pairs, Math.floor(ops.laneSlots / shape.length)).flatMap((together) => {
    let moved = ops.bootstrap(ops.horner(together.length, -shape.length, (i) => ops.pair(together[i])));
    return together.flatMap((_, i) => {
      if (i > 0) moved = ops.rotate(moved, shape.length);
      return ops.split(moved).map((block) => ops.add([block], [factor]));
    });
  });
  return vectors.map((_, i) => ({
    shape,
    blocks: fresh.slice(i * shape.count, (i + 1) * shape.count),
    factor: 1,
    depth: 0,
    clean: false,
  }));
}
