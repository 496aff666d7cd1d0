// A tensor graph's forward pass as ONNX operators, in float32.

import { analyse } from "../../ir/graph.js";
import { type Matrices, named } from "../../ir/matrix.js";
import type { TensorGraph, TensorNode } from "../../ir/tensor.js";
import type { OnnxGraph, Value } from "./graph.js";

/** Gives the graph's results. `input` is asked once for each input. */
export function emitOperations(
  onnx: OnnxGraph,
  graph: TensorGraph,
  parameters: Matrices,
  input: (name: string, width: number) => Value,
): Value[] {
  const values = analyse<TensorNode, Value>(graph, (node, args) => {
    const [x, y] = args;
    switch (node.op) {
      case "input":
        return input(node.name, node.shape.kind === "batch" ? node.shape.width : 0);
      case "state": {
        const { rows, columns, values } = named(parameters, node.name);
        return onnx.floats(node.name, Array.from(values), node.shape.kind === "matrix" ? [rows, columns] : [columns]);
      }
      case "matmul":
        return onnx.op("MatMul", [x, node.transposed ? onnx.op("Transpose", [y]) : y]);
      case "add":
        return args.map((arg, i) => times(onnx, arg, node.weights[i])).reduce((a, b) => onnx.op("Add", [a, b]));
      case "multiply":
        return onnx.op("Mul", [x, y]);
      case "polynomial":
        return polynomial(onnx, x, node.coefficients);
      case "stopGradient":
        return x;
      case "outer":
      case "sumBatch":
      case "timesRate":
      case "squaredError":
      case "dot":
      case "gradient":
        throw new Error(`An output cannot depend on ${node.op}.`);
    }
  });
  return graph.results.map(({ value }) => values[value]);
}

function times(onnx: OnnxGraph, value: Value, factor: number): Value {
  return factor === 1 ? value : onnx.op("Mul", [value, onnx.scalar("factor", factor)]);
}

/** By Horner's rule. */
function polynomial(onnx: OnnxGraph, x: Value, coefficients: readonly number[]): Value {
  const plus = (value: Value, term: number): Value =>
    term === 0 ? value : onnx.op("Add", [value, onnx.scalar("coefficient", term)]);
  const [highest, next, ...rest] = coefficients.toReversed();
  return rest.reduce((total, term) => plus(onnx.op("Mul", [total, x]), term), plus(times(onnx, x, highest), next));
}
