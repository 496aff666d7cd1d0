// The numbers that a graph takes and gives, which no schema encodes.

import { select } from "../ir/graph.js";
import { type Matrices, type Matrix, toRows, zeros } from "../ir/matrix.js";
import { type Computation, dimensions } from "../ir/tensor.js";
import { InputError } from "../support/errors.js";
import { list, quote } from "../support/messages.js";

/** Rows of numbers, by the name of an input, parameter or output. A vector is one row. */
export type Arrays = Readonly<Record<string, readonly ArrayLike<number>[]>>;

export function toArrays(matrices: Matrices): Record<string, number[][]> {
  return Object.fromEntries(Array.from(matrices, ([name, matrix]) => [name, toRows(matrix)]));
}

/** The inputs that training reads, or only those of the outputs. Others are passed over. */
export function inputsFrom(arrays: Arrays, { graph, outputs }: Computation, use: "training" | "outputs"): Matrices {
  const { nodes } = use === "training" ? graph : select(graph, outputs);
  const wanted = nodes.flatMap((node) => (node.op === "input" ? node : []));
  if (wanted.length === 0) throw new InputError("This graph has no output to predict. Declare one.");
  const inputs = new Map<string, Matrix>();
  for (const { name, shape } of wanted) {
    if (!holds(arrays, name)) {
      const names = list(wanted.map((input) => input.name));
      throw new InputError(
        `The data lacks the input ${quote(name)}. Give an object with rows of numbers for ${names}.`,
      );
    }
    const rows = inputs.get(wanted[0].name)?.rows ?? Math.max(1, arrays[name]?.length ?? 0);
    inputs.set(name, matrixFrom(arrays, name, ...dimensions(shape, rows)));
  }
  return inputs;
}

/** `all` refuses arrays that leave a parameter out. */
export function parametersFrom(arrays: Arrays, { states }: Computation, all = false): Matrices {
  const names = states.map(({ name }) => name);
  const stray = Object.keys(arrays ?? {}).find((name) => !names.includes(name));
  if (stray !== undefined) throw new InputError(`There is no parameter ${quote(stray)}. The graph has ${list(names)}.`);
  const given = states.filter(({ name }) => all || holds(arrays, name));
  return new Map(given.map(({ name, shape }) => [name, matrixFrom(arrays, name, ...dimensions(shape, 1))]));
}

function holds(arrays: Arrays, name: string): boolean {
  return typeof arrays === "object" && arrays !== null && Object.hasOwn(arrays, name);
}

function matrixFrom(arrays: Arrays, name: string, rows: number, columns: number): Matrix {
  const given = arrays?.[name];
  const fault = (cause: string): InputError =>
    new InputError(`${quote(name)} ${cause}. Give ${rows} × ${columns} finite numbers, as a list of rows.`);
  if (!Array.isArray(given)) throw fault("is missing, or is not a list");
  if (given.length !== rows) throw fault(`has ${given.length} rows`);
  const matrix = zeros(rows, columns);
  for (const [i, row] of given.entries()) {
    if (row?.length !== columns || !Array.from(row).every(Number.isFinite)) throw fault(`has a bad row at index ${i}`);
    matrix.values.set(row, i * columns);
  }
  return matrix;
}
