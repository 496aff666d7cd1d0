// From raw outputs to labels, probabilities and values: the graph's counterpart of data/predictions.ts and
// data/probabilities.ts.

import { SCORE_CUT } from "../../data/encode/encode.js";
import type { Label, Target } from "../../data/encode/schema.js";
import { EDGE, LEAST_SHARE } from "../../data/probabilities.js";
import { DataType, type OnnxGraph, type Value } from "./graph.js";

/** A tie goes to the earlier class. */
export function predictedClass(graph: OnnxGraph, scores: Value, width: number): Value {
  if (width > 1) return graph.op("ArgMax", [scores], { axis: 1, keepdims: 0 });
  const second = graph.cast(graph.op("Greater", [scores, graph.scalar("cut", SCORE_CUT)]), DataType.INT64);
  return graph.op("Squeeze", [second, graph.integers("axis", [1])]);
}

export function secondAbove(graph: OnnxGraph, chances: Value, threshold: number): Value {
  const second = graph.op("Gather", [chances, graph.integers("second", [1], [])], { axis: 1 });
  return graph.cast(graph.op("Greater", [second, graph.scalar("threshold", threshold)]), DataType.INT64);
}

export function weightedClass(graph: OnnxGraph, chances: Value, weights: number[]): Value {
  return graph.op("ArgMax", [graph.op("Mul", [chances, graph.floats("balance", weights)])], { axis: 1, keepdims: 0 });
}

export function probabilities(
  graph: OnnxGraph,
  scores: Value,
  width: number,
  k: number,
  { weights, softmax }: Label,
): Value {
  const own = softmax
    ? graph.op("Softmax", [linear(graph, scores, [softmax], [0])], { axis: 1 })
    : (width > 2 ? ofManyClasses : width === 2 ? ofTwoScores : ofOneScore)(graph, scores, k);
  const shares = weights ? graph.op("Div", [own, graph.floats("balance", weights)]) : own;
  return graph.op("Div", [shares, graph.op("ReduceSum", [shares, graph.integers("axis", [1])])]);
}

function ofManyClasses(graph: OnnxGraph, scores: Value, k: number): Value {
  return graph.op("Max", [unemphasised(graph, clamped(graph, scores, 0), k), graph.scalar("least", LEAST_SHARE)]);
}

function ofOneScore(graph: OnnxGraph, score: Value, k: number): Value {
  return linear(graph, unemphasised(graph, squeezed(graph, score), k), [-1, 1], [1, 0]);
}

function ofTwoScores(graph: OnnxGraph, scores: Value, k: number): Value {
  const half = graph.op("MatMul", [scores, graph.floats("lead", [-0.5, 0.5], [2, 1])]);
  const lead = linear(graph, squeezed(graph, linear(graph, half, [1], [0.5])), [2], [-1]);
  const radicand = linear(graph, graph.op("Mul", [lead, lead]), [(k * (1 + k / 2)) ** 2], [(1 + k) ** 2]);
  const quotient = graph.op("Div", [lead, linear(graph, graph.op("Sqrt", [radicand]), [1], [1 + k])]);
  return linear(graph, quotient, [-((1 + k / 2) ** 2), (1 + k / 2) ** 2], [0.5, 0.5]);
}

function unemphasised(graph: OnnxGraph, scores: Value, k: number): Value {
  return graph.op("Div", [scores, linear(graph, scores, [-k], [1 + k])]);
}

function squeezed(graph: OnnxGraph, score: Value): Value {
  const inside = clamped(graph, score, EDGE);
  const beyond = graph.op("Sub", [score, inside]);
  return graph.op("Add", [
    inside,
    graph.op("Div", [beyond, linear(graph, graph.op("Abs", [beyond]), [1 / EDGE], [1])]),
  ]);
}

function clamped(graph: OnnxGraph, scores: Value, margin: number): Value {
  return graph.op("Clip", [scores, graph.scalar("least", margin), graph.scalar("most", 1 - margin)]);
}

/** value · factors + constants. Two of each make two columns of one. */
function linear(graph: OnnxGraph, value: Value, factors: number[], constants: number[]): Value {
  const scaled = graph.op("Mul", [value, graph.floats("factors", factors)]);
  return graph.op("Add", [scaled, graph.floats("constants", constants)]);
}

export function decodeValues(graph: OnnxGraph, outputs: Value, targets: readonly Target[]): Value {
  const each = (name: string, figure: (target: Target) => number): Value => graph.doubles(name, targets.map(figure));
  const spread = graph.op("Mul", [
    graph.cast(outputs, DataType.DOUBLE),
    each("deviations", ({ deviation }) => deviation),
  ]);
  const values = graph.op("Add", [spread, each("means", ({ mean }) => mean)]);
  if (targets.every(({ logUnit }) => !logUnit)) return values;
  // Runtimes have Sinh only for float32. A target with no transform passes through it as zero.
  const logs = graph.op("Mul", [values, each("logged", ({ logUnit }) => (logUnit ? 1 : 0))]);
  const raised = graph.cast(graph.op("Sinh", [graph.cast(logs, DataType.FLOAT)]), DataType.DOUBLE);
  const undone = graph.op("Mul", [raised, each("units", ({ logUnit = 0, smearing = 1 }) => logUnit * smearing)]);
  return graph.op("Add", [undone, graph.op("Sub", [values, logs])]);
}
