// Many diagonals in one ciphertext, and the way back to single ones. passes/ckks/pack-sums.ts explains the monomials.

import type { Id } from "../../../ir/graph.js";
import { powersOfTwo } from "../../../support/arrays.js";
import type { LaneOps } from "./lane-ops.js";

/** Joins two values of this period. */
export function join(ops: LaneOps, first: Id, second: Id, period: number): Id {
  return ops.add([first, ops.timesMonomial(second, ops.slots / (2 * period))]);
}

/** Twice the first (0) or the second (1) of the two values of this period that were joined. */
export function part(ops: LaneOps, joined: Id, period: number, which: number): Id {
  const first = ops.rotate(joined, 0, period);
  return which === 0 ? first : ops.timesMonomial(ops.add([joined, first], [2, -1]), -ops.slots / (2 * period));
}

/** `positions` times the diagonal at a position. Equal nodes are shared, so all diagonals take one key switch each. */
export function expand(ops: LaneOps, packed: Id, positions: number, position: number): Id {
  return powersOfTwo(positions / 2).reduceRight(
    (value, half) => part(ops, value, half * ops.laneSlots, Math.floor(position / half) % 2),
    packed,
  );
}
