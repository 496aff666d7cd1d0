// Products of matrices in the clear. They take most of a simulation's time.

import { type Matrix, zeros } from "./matrix.js";

export function transpose({ rows, columns, values }: Matrix): Matrix {
  const out = new Float64Array(values.length);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) out[j * rows + i] = values[i * columns + j];
  return { rows: columns, columns: rows, values: out };
}

/** So many numbers of the right operand stay in the cache while all of the left one passes. */
const NUMBERS_IN_CACHE = 2 ** 15;

/** left · rightᵀ, two rows by four at a time: eight running sums for six loads. An odd edge repeats its last row. */
export function timesTransposed(left: Matrix, right: Matrix): Matrix {
  const product = zeros(left.rows, right.rows);
  // The inner loops get plain integers and arrays in a small function of their own, which V8 compiles far better.
  const [rows, n, m] = [left.rows | 0, left.columns | 0, right.rows | 0];
  const block = 4 * Math.ceil(NUMBERS_IN_CACHE / (4 * n || 1));
  for (let from = 0; from < m; from += block) {
    const to = Math.min(m, from + block);
    for (let i = 0; i < rows; i += 2) {
      fillTwoRows(product.values, left.values, right.values, i, Math.min(i + 1, rows - 1), n, m, from, to);
    }
  }
  return product;
}

/** Part of rows i0 and i1 of out = a · bᵀ, where b has m rows of n values. Each `| 0` spares a check for overflow. */
// biome-ignore format: one line a row of the block
function fillTwoRows(
  out: Float64Array, a: Float64Array, b: Float64Array, i0: number, i1: number, n: number, m: number, from: number, to: number,
): void {
  const p0 = i0 * n | 0, p1 = i1 * n | 0;
  for (let j0 = from; j0 < to; j0 += 4) {
    const j1 = Math.min(j0 + 1, m - 1), j2 = Math.min(j0 + 2, m - 1), j3 = Math.min(j0 + 3, m - 1);
    const q0 = j0 * n | 0, q1 = j1 * n | 0, q2 = j2 * n | 0, q3 = j3 * n | 0;
    let s00 = 0, s01 = 0, s02 = 0, s03 = 0,
        s10 = 0, s11 = 0, s12 = 0, s13 = 0;
    for (let k = 0; k < n; k++) {
      const a0 = a[p0 + k | 0], a1 = a[p1 + k | 0];
      const b0 = b[q0 + k | 0], b1 = b[q1 + k | 0], b2 = b[q2 + k | 0], b3 = b[q3 + k | 0];
      s00 += a0 * b0; s01 += a0 * b1; s02 += a0 * b2; s03 += a0 * b3;
      s10 += a1 * b0; s11 += a1 * b1; s12 += a1 * b2; s13 += a1 * b3;
    }
    out[i0 * m + j0] = s00; out[i0 * m + j1] = s01; out[i0 * m + j2] = s02; out[i0 * m + j3] = s03;
    out[i1 * m + j0] = s10; out[i1 * m + j1] = s11; out[i1 * m + j2] = s12; out[i1 * m + j3] = s13;
  }
}
