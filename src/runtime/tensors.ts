// The float64 back end: a tensor graph, evaluated as written. It is the reference for the other two.

import { analyse } from "../ir/graph.js";
import { type Matrices, type Matrix, zeros } from "../ir/matrix.js";
import { dimensions, type TensorGraph, type TensorNode } from "../ir/tensor.js";

/** `bindings` holds the inputs and the state. */
export function evaluate(graph: TensorGraph, bindings: Matrices, rate: number): Map<string, Matrix> {
  const values = evaluateAll(graph, bindings, rate);
  return new Map(graph.results.map(({ name, value }) => [name, values[value]]));
}

export function evaluateAll(graph: TensorGraph, bindings: Matrices, rate: number): Matrix[] {
  return analyse<TensorNode, Matrix>(graph, (node, args) => {
    const [x, y] = args;
    const samples = args[node.args.findIndex((arg) => graph.nodes[arg].shape.kind === "batch")]?.rows ?? 0;
    const blank = (): Matrix => zeros(...dimensions(node.shape, samples));
    switch (node.op) {
      case "input":
      case "state": {
        const bound = bindings.get(node.name);
        if (!bound) throw new Error(`No value was given for ${node.name}.`);
        return bound;
      }
      case "matmul":
        return timesTransposed(x, node.transposed ? y : transpose(y));
      case "outer":
        return timesTransposed(transpose(x), transpose(y));
      case "sumBatch":
        return timesTransposed(
          { ...x, rows: 1, columns: x.rows, values: new Float64Array(x.rows).fill(1) },
          transpose(x),
        );
      case "add":
        return weightedSum(blank(), args, node.weights);
      case "multiply":
        return multiplyInto(accumulate(blank(), x, 1), y);
      case "polynomial":
        return polynomial(x, node.coefficients);
      case "timesRate":
        return weightedSum(blank(), [x], [rate]);
      case "stopGradient":
        return x;
      case "squaredError":
        return dot(x, x, 0.5);
      case "dot":
        return dot(x, y, 1);
      case "gradient":
        throw new Error("Gradients are derived before a graph is evaluated.");
    }
  });
}

/** Adds the terms to `total`, in place. Two full-sized terms share a pass, since memory is what limits the speed. */
function weightedSum(total: Matrix, terms: readonly Matrix[], weights: readonly number[]): Matrix {
  const out = total.values;
  for (let t = 0; t < terms.length; t++) {
    const [first, second] = [terms[t].values, terms[t + 1]?.values];
    if (first.length === out.length && second?.length === out.length) {
      addPair(out, first, weights[t], second, weights[t + 1]);
      t++;
    } else {
      accumulate(total, terms[t], weights[t]);
    }
  }
  return total;
}

function addPair(out: Float64Array, x: Float64Array, xWeight: number, y: Float64Array, yWeight: number): void {
  for (let i = 0; i < out.length; i++) out[i] = out[i] + xWeight * x[i] + yWeight * y[i];
}

/** total += weight · term, in place. A term of one row stands for every row. */
function accumulate(total: Matrix, { values }: Matrix, weight: number): Matrix {
  const out = total.values;
  for (let start = 0; start < out.length; start += values.length) {
    for (let i = 0; i < values.length; i++) out[start + i] += weight * values[i];
  }
  return total;
}

function multiplyInto(product: Matrix, { values }: Matrix): Matrix {
  const out = product.values;
  for (let start = 0; start < out.length; start += values.length) {
    for (let i = 0; i < values.length; i++) out[start + i] *= values[i];
  }
  return product;
}

function polynomial(x: Matrix, coefficients: readonly number[]): Matrix {
  const out = new Float64Array(x.values.length);
  for (const coefficient of coefficients.toReversed()) {
    for (let i = 0; i < out.length; i++) out[i] = out[i] * x.values[i] + coefficient;
  }
  return { ...x, values: out };
}

function dot(x: Matrix, y: Matrix, weight: number): Matrix {
  const total = x.values.reduce((sum, value, i) => sum + value * y.values[i], 0);
  return { rows: 1, columns: 1, values: Float64Array.of(weight * total) };
}

function transpose({ rows, columns, values }: Matrix): Matrix {
  const out = new Float64Array(values.length);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) out[j * rows + i] = values[i * columns + j];
  return { rows: columns, columns: rows, values: out };
}

/** left · rightᵀ, two rows by four at a time: eight running sums for six loads. An odd edge repeats its last row. */
function timesTransposed(left: Matrix, right: Matrix): Matrix {
  const product = zeros(left.rows, right.rows);
  // The inner loops get plain integers and arrays in a small function of their own, which V8 compiles far better.
  const [rows, n, m] = [left.rows | 0, left.columns | 0, right.rows | 0];
  for (let i = 0; i < rows; i += 2) {
    fillTwoRows(product.values, left.values, right.values, i, Math.min(i + 1, rows - 1), n, m);
  }
  return product;
}

/** Rows i0 and i1 of out = a · bᵀ, where b has m rows of n values. */
// biome-ignore format: one line a row of the block
function fillTwoRows(out: Float64Array, a: Float64Array, b: Float64Array, i0: number, i1: number, n: number, m: number): void {
  const p0 = i0 * n, p1 = i1 * n;
  for (let j0 = 0; j0 < m; j0 += 4) {
    const j1 = Math.min(j0 + 1, m - 1), j2 = Math.min(j0 + 2, m - 1), j3 = Math.min(j0 + 3, m - 1);
    const q0 = j0 * n, q1 = j1 * n, q2 = j2 * n, q3 = j3 * n;
    let s00 = 0, s01 = 0, s02 = 0, s03 = 0,
        s10 = 0, s11 = 0, s12 = 0, s13 = 0;
    for (let k = 0; k < n; k++) {
      const a0 = a[p0 + k], a1 = a[p1 + k];
      const b0 = b[q0 + k], b1 = b[q1 + k], b2 = b[q2 + k], b3 = b[q3 + k];
      s00 += a0 * b0; s01 += a0 * b1; s02 += a0 * b2; s03 += a0 * b3;
      s10 += a1 * b0; s11 += a1 * b1; s12 += a1 * b2; s13 += a1 * b3;
    }
    out[i0 * m + j0] = s00; out[i0 * m + j1] = s01; out[i0 * m + j2] = s02; out[i0 * m + j3] = s03;
    out[i1 * m + j0] = s10; out[i1 * m + j1] = s11; out[i1 * m + j2] = s12; out[i1 * m + j3] = s13;
  }
}
