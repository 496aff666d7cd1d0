// A trained graph as an ONNX model. With a weights file's encoding, it takes raw rows and gives labels or values.

import type { Schema } from "../../data/encode/schema.js";
import type { AnswerOptions } from "../../data/predictions.js";
import { checkAnswerOptions } from "../../data/predictions.js";
import type { WeightsFile } from "../../data/weights/format.js";
import type { Predictor } from "../../data/weights/forward.js";
import { outputWidth, predictorOf, throughExit } from "../../data/weights/forward.js";
import type { Matrices } from "../../ir/matrix.js";
import { decodeValues, predictedClass, probabilities, secondAbove, weightedClass } from "./answers.js";
import { encodeInputs } from "./encoding.js";
import { DataType, OnnxGraph, ROWS, type Value } from "./graph.js";
import { type InputOptions, inputNames } from "./inputs.js";
import { emitOperations } from "./operations.js";

/** Rounding stays `margin` bits above the noise, which is never taken to be finer than `finestNoise` bits. */
const ROUNDING = { margin: 4, finestNoise: 16 };

/** `exit` counts the classifiers from 1; the default is the last. Layers that it does not need are left out. */
export function toOnnx(
  weights: WeightsFile,
  options: AnswerOptions & InputOptions & { exit?: number } = {},
): Uint8Array {
  const { schema } = weights;
  checkAnswerOptions(schema, options);
  const { graph: forward, parameters } = throughExit(predictorOf(weights), options.exit);
  const { inputs, outputs } = signatureOf(schema, options);
  const graph = new OnnxGraph([...inputs, ...outputs]);
  const features = encodeInputs(graph, schema, options);
  const [raw] = emitOperations(graph, forward, rounded(parameters, roundingBits(weights)), () => features);
  const columns: Record<string, string> = options.matrix ? { columns: JSON.stringify(inputNames(schema, {})) } : {};

  if (schema.task === "regress") {
    const { targets } = schema;
    const values = decodeValues(graph, raw, targets);
    graph.output(outputs[0], values, DataType.DOUBLE, [ROWS, targets.length], "Each target in its own units.");
    return graph.serialise({ ...columns, targets: JSON.stringify(targets.map(({ name }) => name)) });
  }
  const { classes, answerWeights } = schema.label;
  const width = outputWidth(forward);
  const { threshold } = options;
  const chances = (): Value => probabilities(graph, raw, width, weights.emphasis ?? 0, schema.label);
  const likeliest = (): Value =>
    answerWeights ? weightedClass(graph, chances(), answerWeights) : predictedClass(graph, raw, width);
  const chosen = threshold === undefined ? likeliest() : secondAbove(graph, chances(), threshold);
  const label = graph.op("Gather", [graph.strings("classes", classes), chosen]);
  graph.output(outputs[0], label, DataType.STRING, [ROWS], "The predicted class.");
  graph.output(outputs[1], raw, DataType.FLOAT, [ROWS, width], "The raw outputs, which are not probabilities.");
  if (options.probabilities)
    graph.output(outputs[2], chances(), DataType.FLOAT, [ROWS, classes.length], "The probability of each class.");
  return graph.serialise({ ...columns, classes: JSON.stringify(classes) });
}

/** A graph with no encoding. Its inputs and outputs keep their names, and are rows of floats. */
export function graphToOnnx({ graph: forward, parameters }: Predictor, bits: number | null): Uint8Array {
  const inputs = forward.nodes.flatMap((node) => (node.op === "input" ? node.name : []));
  const graph = new OnnxGraph([...inputs, ...forward.results.map(({ name }) => name)]);
  const input = (name: string, width: number): Value => graph.input(name, DataType.FLOAT, [ROWS, width], "");
  const values = emitOperations(graph, forward, rounded(parameters, bits), input);
  for (const [i, result] of forward.results.entries()) {
    graph.output(result.name, values[i], DataType.FLOAT, [ROWS, outputWidth({ ...forward, results: [result] })], "");
  }
  return graph.serialise({});
}

/** Inputs are named as their columns, and an output gives way to a column of its name. */
export function signatureOf(
  schema: Schema,
  options: AnswerOptions & InputOptions = {},
): { inputs: string[]; outputs: string[] } {
  const inputs = inputNames(schema, options);
  const free = (name: string): string => (inputs.includes(name) ? free(`${name}_`) : name);
  return {
    inputs,
    outputs: (schema.task === "classify"
      ? ["label", "scores", ...(options.probabilities ? ["probabilities"] : [])]
      : ["values"]
    ).map(free),
  };
}

/**
 * Decrypted weights are rounded to multiples of 2^-bits, since an exact decryption gives the key away to whoever has
 * the ciphertext (Li and Micciancio, 2021). Null for weights that were never encrypted.
 */
export function roundingBits({ noiseBits }: { readonly noiseBits?: number }): number | null {
  return noiseBits === undefined ? null : Math.min(Math.floor(noiseBits), ROUNDING.finestNoise) - ROUNDING.margin;
}

function rounded(parameters: Matrices, bits: number | null): Matrices {
  if (bits === null) return parameters;
  // Adding zero turns -0 into 0, whose sign would be that of the noise.
  const round = (value: number): number => Math.round(value * 2 ** bits) / 2 ** bits + 0;
  return new Map(Array.from(parameters, ([name, matrix]) => [name, { ...matrix, values: matrix.values.map(round) }]));
}
