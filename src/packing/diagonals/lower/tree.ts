// Many diagonals in one ciphertext (Chen, Dai, Kim and Song, 2021). A diagonal is the same in every lane, so it is a
// polynomial in X^lanes, and its products with X^0 … X^(lanes - 1) use different coefficients. Two values of period p join
// as first + X^k · second, with k = slots / 2p. The rotation by p negates X^k and leaves both alone, so it parts them again.
// None of this takes a level.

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

/** One ciphertext with each term at its position, summed over the lanes. `termAt` gives null for an empty position. */
export function pack(ops: LaneOps, positions: number, termAt: (position: number) => Id | null): Id | null {
  const packRange = (from: number, count: number): Id | null => {
    if (count === 1) return termAt(from);
    const period = (count / 2) * ops.laneSlots;
    const [first, second] = [packRange(from, count / 2), packRange(from + count / 2, count / 2)];
    if (second === null) return first === null ? null : ops.rotate(first, 0, period);
    // One rotation takes both a round further in their sums over the lanes, if its change of sign is undone beforehand.
    const moved = ops.timesMonomial(second, ops.slots / (2 * period));
    const signed = (sign: number): Id =>
      first === null ? ops.add([moved], [sign]) : ops.add([first, moved], [1, sign]);
    return ops.add([signed(1), ops.rotate(signed(-1), period)]);
  };
  const packed = packRange(0, positions);
  const rest = powersOfTwo(ops.lanes / positions / 2).map((count) => count * positions * ops.laneSlots);
  return packed === null ? null : ops.fold(packed, rest);
}
