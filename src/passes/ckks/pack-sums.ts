// Many sums over lanes in one ciphertext, for about one rotation each (Chen, Dai, Kim and Song, 2021). A sum is the same in
// every lane, so it is a polynomial in a power of X, and its products with lower powers use different coefficients. Two values
// of period p join as first + X^k · second, with k = slots / 2p. The rotation by p negates X^k and leaves both alone. None of
// this takes a level.

import type { Lanes } from "../../ir/ckks.js";
import type { Id } from "../../ir/graph.js";
import { powersOfTwo } from "../../support/arrays.js";
import type { CiphertextOps } from "./ciphertext-ops.js";

/** One ciphertext with each term at its position, summed over the lanes. `termAt` gives null for an empty position. */
export function packSums(
  ops: CiphertextOps,
  lanes: Lanes,
  positions: number,
  termAt: (position: number) => Id | null,
): Id {
  const packRange = (from: number, count: number): Id | null => {
    if (count === 1) return termAt(from);
    const period = (count / 2) * lanes.slots;
    const [first, second] = [packRange(from, count / 2), packRange(from + count / 2, count / 2)];
    if (second === null) return first === null ? null : ops.rotate(first, 0, period);
    // One rotation takes both a round further in their sums over the lanes, if its change of sign is undone beforehand.
    const moved = ops.timesMonomial(second, ops.slots / (2 * period));
    const signed = (sign: number): Id =>
      first === null ? ops.add([moved], [sign]) : ops.add([first, moved], [1, sign]);
    return ops.add([signed(1), ops.rotate(signed(-1), period)]);
  };
  const packed = packRange(0, positions);
  if (packed === null) throw new Error("A ciphertext holds no sum.");
  const rest = powersOfTwo(lanes.count / positions / 2).map((count) => count * positions * lanes.slots);
  return ops.fold(packed, rest);
}
