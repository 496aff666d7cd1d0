// The short batches that a plan is tried on. A group is the rows that share a ciphertext, one to a lane.
// A single row shows any mask of empty lanes that is missing, and the rules
// show one that counts from another group's row, unless the two groups share an upload. For those, a real batch would have
// to end between each two groups in turn. Instead every group is cut short at once, each at a length of its own.

import type { Program } from "../../ir/ckks.js";
import { type Matrices, zeros } from "../../ir/matrix.js";
import { range } from "../../support/arrays.js";

/** The rows of each batch. Of any two groups, the later one is the shorter in some batch, as it is in a real one. */
export function staggeredRows(batch: number, lanes: number): number[][] {
  const [groups, base] = [Math.ceil(batch / lanes), Math.max(2, lanes)];
  // A group of one lane is either full or empty, and each must be empty once.
  const batches = lanes === 1 || groups === 1 ? [[0]] : [];
  for (let unit = 1; unit < groups; unit *= base) {
    const digit = (group: number): number => Math.floor((groups - 1 - group) / unit) % base;
    batches.push(range(groups).flatMap((group) => range(digit(group)).map((lane) => group * lanes + lane)));
  }
  return batches;
}

/** The program and the count of samples with which its masks keep just these rows. */
export function keeping(
  program: Program,
  rows: readonly number[],
  lanes: number,
): { program: Program; samples: number } {
  if (rows.every((row, i) => row === i)) return { program, samples: rows.length };
  const filled = new Map(rows.map((row) => [row - (row % lanes), (row % lanes) + 1]));
  const nodes = program.nodes.map((node) => {
    if (node.op !== "multiplyPlain" || node.plain.mask?.firstSample === undefined) return node;
    const mask = { ...node.plain.mask, firstSample: lanes - (filled.get(node.plain.mask.firstSample) ?? 0) };
    return { ...node, plain: { ...node.plain, mask } };
  });
  return { program: { ...program, nodes }, samples: lanes };
}

/** Matrices of these rows alone, with each row at its place and zeros between. */
export function inPlace(matrices: Matrices, rows: readonly number[]): Matrices {
  return new Map(
    Array.from(matrices, ([name, { columns, values }]) => {
      const placed = zeros((rows.at(-1) ?? -1) + 1, columns);
      for (const [i, row] of rows.entries())
        placed.values.set(values.subarray(i * columns, (i + 1) * columns), row * columns);
      return [name, placed];
    }),
  );
}
