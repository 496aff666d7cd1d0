// A weights file as an ONNX model that takes raw rows and gives labels or values.

import { SCORE_CUT } from "../../data/encode.js";
import { layersToExit } from "../../data/exits.js";
import type { Schema } from "../../data/schema.js";
import type { StoredLayer, WeightsFile } from "../../data/weights-format.js";
import type { Activation } from "../../ir/model.js";
import { encodeInputs, inputNames } from "./encoding.js";
import { DataType, OnnxGraph, ROWS, type Value } from "./graph.js";

/** Rounding stays `margin` bits above the noise, which is never taken to be finer than `finestNoise` bits. */
const ROUNDING = { margin: 4, finestNoise: 16 };

const ACTIVATIONS: Record<Activation, (graph: OnnxGraph, z: Value) => Value> = {
  polyrelu: (graph, z) => graph.op("Add", [graph.op("Mul", [z, z]), z]),
  square: (graph, z) => graph.op("Mul", [z, z]),
};

/** `exit` counts the classifiers from 1; the default is the last. Layers that it does not need are left out. */
export function toOnnx(weights: WeightsFile, options: { exit?: number } = {}): Uint8Array {
  const { schema } = weights;
  const layers = layersToExit(weights, options.exit);
  const { inputs, outputs } = signatureOf(schema);
  const graph = new OnnxGraph([...inputs, ...outputs]);
  const round = rounder(roundingBits(weights));
  const raw = layers.reduce((flowing, layer) => dense(graph, flowing, layer, round), encodeInputs(graph, schema));

  if (schema.task === "regress") {
    const { targets } = schema;
    const [means, deviations] = [targets.map(({ mean }) => mean), targets.map(({ deviation }) => deviation)];
    const spread = graph.op("Mul", [graph.cast(raw, DataType.DOUBLE), graph.doubles("deviations", deviations)]);
    const values = graph.op("Add", [spread, graph.doubles("means", means)]);
    graph.output(outputs[0], values, DataType.DOUBLE, [ROWS, targets.length], "Each target in its own units.");
    return graph.serialise({ targets: JSON.stringify(targets.map(({ name }) => name)) });
  }
  const { classes } = schema.label;
  const width = layers[layers.length - 1].weights[0].length;
  const label = graph.op("Gather", [graph.strings("classes", classes), predictedClass(graph, raw, width)]);
  graph.output(outputs[0], label, DataType.STRING, [ROWS], "The predicted class.");
  graph.output(outputs[1], raw, DataType.FLOAT, [ROWS, width], "The raw outputs, which are not probabilities.");
  return graph.serialise({ classes: JSON.stringify(classes) });
}

/** Inputs are named as their columns, and an output gives way to a column of its name. */
export function signatureOf(schema: Schema): { inputs: string[]; outputs: string[] } {
  const inputs = inputNames(schema);
  const free = (name: string): string => (inputs.includes(name) ? free(`${name}_`) : name);
  return { inputs, outputs: (schema.task === "classify" ? ["label", "scores"] : ["values"]).map(free) };
}

/**
 * Decrypted weights are rounded to multiples of 2^-bits, since an exact decryption gives the key away to whoever has
 * the ciphertext (Li and Micciancio, 2021). Null for weights that were never encrypted.
 */
export function roundingBits({ noiseBits }: WeightsFile): number | null {
  return noiseBits === undefined ? null : Math.min(Math.floor(noiseBits), ROUNDING.finestNoise) - ROUNDING.margin;
}

function rounder(bits: number | null): (value: number) => number {
  // Adding zero turns -0 into 0, whose sign would be that of the noise.
  return bits === null ? (value) => value : (value) => Math.round(value * 2 ** bits) / 2 ** bits + 0;
}

function dense(graph: OnnxGraph, input: Value, layer: StoredLayer, round: (value: number) => number): Value {
  const { name, weights, bias, activation } = layer;
  const matrix = graph.floats(`${name}.weights`, weights.flat().map(round), [weights.length, weights[0].length]);
  const product = graph.op("MatMul", [input, matrix]);
  const z = bias ? graph.op("Add", [product, graph.floats(`${name}.bias`, bias.map(round))]) : product;
  return activation ? ACTIVATIONS[activation](graph, z) : z;
}

/** A tie goes to the earlier class. */
function predictedClass(graph: OnnxGraph, scores: Value, width: number): Value {
  if (width > 1) return graph.op("ArgMax", [scores], { axis: 1, keepdims: 0 });
  const second = graph.cast(graph.op("Greater", [scores, graph.scalar("cut", SCORE_CUT)]), DataType.INT64);
  return graph.op("Squeeze", [second, graph.integers("axis", [1])]);
}
