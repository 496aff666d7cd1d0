// Brings the outputs and targets of many batches together, so that they share a bootstrap. A ciphertext of outputs is mostly
// empty, and a bootstrap takes only one period of the slots. In the binary number of a row's slot, some bits vary from row to
// row and the others are free:
//
//     bit              5  4 | 3  2  1  0        the period is 16, a lane 8, and a row has 2 outputs
//     as it comes      l  l | l  ·  ·  c        l: the lane, c: the column
//     gathered         ·  · | l  l  l  c
//
// One rotation moves a bit from beyond the period to a free place within it. Bits that are still free number the ciphertexts.

import type { Mask } from "../../ir/ckks.js";
import type { Id } from "../../ir/graph.js";
import { zeros } from "../../ir/matrix.js";
import { OUTPUT_RANGE } from "../../ir/plan.js";
import type { Unpacker } from "../../packing/packing.js";
import type { CiphertextOps } from "../../passes/ckks/ciphertext-ops.js";
import { chunks, powersOfTwo, range } from "../../support/arrays.js";

/** The slots whose numbers, under these `bits`, have this `value`. */
export interface BitMask extends Mask {
  readonly bits: number;
  readonly value: number;
}

export function slotsOfMask({ bits, value }: BitMask, slots: number): Float64Array {
  return Float64Array.from({ length: slots }, (_, slot) => Number((slot & bits) === value));
}

/** Where a packing leaves a batch's outputs. */
export interface RowLayout {
  /** For each group of rows, the ciphertext of each column. */
  readonly groups: readonly (readonly number[])[];
  /** The bits that tell a group's rows apart. */
  readonly rowBits: number;
  /** From a row's first column to its second, once they are in one ciphertext; 0 if there is only one. */
  readonly columnBit: number;
}

/** Found by letting the unpackers read slots that hold their own numbers. Null if it is not as drawn above. */
export function rowLayoutOf(
  unpackers: readonly Unpacker[],
  batch: number,
  width: number,
  slots: number,
): RowLayout | null {
  const found = zeros(batch, width);
  for (const [i, unpack] of unpackers.entries()) {
    unpack(
      Float64Array.from({ length: slots }, (_, slot) => (i * slots + slot) / OUTPUT_RANGE),
      found,
    );
  }
  const rows = chunks(Array.from(found.values), width).map((row) => ({
    ciphertexts: row.map((at) => Math.floor(at / slots)),
    slot: row[0] % slots,
    apart: (row[width - 1] % slots) - (row[0] % slots),
  }));
  const rowBits = rows.reduce((bits, { slot }) => bits | slot, 0);
  const [{ apart }] = rows;
  const columnBit = width === 1 ? 0 : apart || (powersOfTwo(slots / 2).find((bit) => !(rowBits & bit)) ?? -1);
  const isRegular =
    rows.every((row) => row.apart === apart) && columnBit >= 0 && !(columnBit & (rowBits | (columnBit - 1)));
  const groups = [...new Map(rows.map(({ ciphertexts }) => [ciphertexts[0], ciphertexts])).values()];
  return isRegular ? { groups, rowBits, columnBit } : null;
}

/** `groups` are each one ciphertext, laid out as said. Each result has the period, and is `factor` times as large. */
export function gather(
  ops: CiphertextOps,
  groups: readonly (() => Id)[],
  { rowBits, columnBit }: RowLayout,
  period: number,
  factor: number,
): (() => Id)[] {
  const bits = powersOfTwo(ops.slots / 2);
  const free = bits.filter((bit) => bit < period && !(bit & (rowBits | columnBit)));
  const beyond = bits.filter((bit) => bit >= period && bit & rowBits).reverse();
  // The highest bits move, so a row that is moved by mistake never lands where the mask keeps it.
  const moves = beyond.slice(0, free.length).map((bit, i) => bit - free[free.length - 1 - i]);
  const [numbering, sections] = [free.slice(0, free.length - moves.length), numbersFrom(beyond.slice(moves.length))];
  const repeats = bits.filter((bit) => bit >= period);

  const merged = (some: readonly (() => Id)[], depth: number): Id => {
    if (some.length === 1) return some[0]();
    const half = 2 ** (depth - 1);
    if (some.length <= half) return merged(some, depth - 1);
    const [first, second] = [merged(some.slice(0, half), depth - 1), merged(some.slice(half), depth - 1)];
    return ops.add([first, ops.rotate(second, -numbering[depth - 1])]);
  };
  return chunks(groups, 2 ** numbering.length).flatMap((some) =>
    sections.map((value) => () => {
      const moved = moves.reduce((all, by) => ops.rotate(all, 0, by), merged(some, numbering.length));
      const mask: BitMask = { bits: ops.slots - period, value };
      return ops.fold(ops.multiplyPlain(moved, { factor, rate: 0, mask }), repeats);
    }),
  );
}

/** Every number that can be made of these bits. */
function numbersFrom(bits: readonly number[]): number[] {
  return range(2 ** bits.length).map((choice) =>
    bits.reduce((value, bit, i) => value | (choice & (1 << i) ? bit : 0), 0),
  );
}
