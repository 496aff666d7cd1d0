// From raw outputs to labels, probabilities and values: the graph's counterpart of data/predictions.ts.

import { SCORE_CUT } from "../../data/encode/encode.js";
import type { Target } from "../../data/encode/schema.js";
import { LEAST_SHARE } from "../../data/predictions.js";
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

export function probabilities(graph: OnnxGraph, scores: Value, width: number, k: number, weights?: number[]): Value {
  const one = graph.scalar("one", 1);
  const inside = graph.op("Clip", [scores, graph.scalar("zero", 0), one]);
  const divisor = graph.op("Sub", [
    graph.scalar("emphasis", 1 + k),
    graph.op("Mul", [inside, graph.scalar("emphasis", k)]),
  ]);
  const own = graph.op("Div", [inside, divisor]);
  const all = width > 1 ? own : graph.op("Concat", [graph.op("Sub", [one, own]), own], { axis: 1 });
  const positive = graph.op("Max", [all, graph.scalar("least", LEAST_SHARE)]);
  const shares = weights ? graph.op("Div", [positive, graph.floats("balance", weights)]) : positive;
  return graph.op("Div", [shares, graph.op("ReduceSum", [shares, graph.integers("axis", [1])])]);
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
  const undone = graph.op("Mul", [raised, each("units", ({ logUnit }) => logUnit ?? 0)]);
  return graph.op("Add", [undone, graph.op("Sub", [values, logs])]);
}
