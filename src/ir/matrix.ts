/** Numbers in the clear, row after row. A vector is a matrix of one row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
}

/** Matrices by the name of the input, state or output that they belong to. */
export type Matrices = ReadonlyMap<string, Matrix>;

export function zeros(rows: number, columns: number): Matrix {
  return { rows, columns, values: new Float64Array(rows * columns) };
}

export function named(matrices: Matrices, name: string): Matrix {
  const matrix = matrices.get(name);
  if (!matrix) throw new Error(`No value was given for ${name}.`);
  return matrix;
}

export function selectRows(matrix: Matrix, rows: readonly number[]): Matrix {
  const { columns, values } = matrix;
  const selected = zeros(rows.length, columns);
  rows.forEach((row, i) => {
    selected.values.set(values.subarray(row * columns, (row + 1) * columns), i * columns);
  });
  return selected;
}

export function toRows({ rows, columns, values }: Matrix): number[][] {
  return Array.from({ length: rows }, (_, i) => Array.from(values.subarray(i * columns, (i + 1) * columns)));
}

export function fromRows(rows: readonly (readonly number[])[]): Matrix {
  return { rows: rows.length, columns: rows[0]?.length ?? 0, values: Float64Array.from(rows.flat()) };
}

/** The largest difference between two sets of matrices, over the names of the first. NaN if either holds one. */
export function largestDifference(first: Matrices, second: Matrices): number {
  let largest = 0;
  for (const [name, { values }] of first) {
    const other = second.get(name)?.values ?? [];
    for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i] - other[i]));
  }
  return largest;
}
