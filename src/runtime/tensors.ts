// The float64 back end: a tensor graph, evaluated as written. It is the reference for the other two.

import { analyse } from "../ir/graph.js";
import { type Matrices, type Matrix, zeros } from "../ir/matrix.js";
import { timesTransposed, transpose } from "../ir/matrix-product.js";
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
