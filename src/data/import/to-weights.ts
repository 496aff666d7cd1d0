// Imported layers → a model and its weights. They predict as the source does, in the form that training expects: inputs
// and targets of a usual size, and scores near 0 and 1. Those changes of scale go into the first and the last layer.

import { Matrix } from "ml-matrix";
import { defineModel } from "../../dsl/define.js";
import { fromRows, type Matrix as Numbers } from "../../ir/matrix.js";
import type { Activated } from "../../model/activations.js";
import { layersOf } from "../../model/layers.js";
import type { Model } from "../../model/model.js";
import { range, sum } from "../../support/arrays.js";
import { errorAt } from "../../support/messages.js";
import { Schema } from "../encode/schema.js";
import { toWeightsFile, type WeightsFile } from "../weights/weights.js";
import type { ImportedNetwork } from "./trace.js";
import type { Sums } from "./traced.js";

export interface NumberColumn {
  readonly name: string;
  readonly mean: number;
  readonly deviation: number;
}

export interface Naming {
  readonly name: string;
  readonly features: readonly NumberColumn[];
  /** A classifier's has only a name. */
  readonly labels: readonly NumberColumn[];
  /** Those of a table, in order. */
  readonly classes?: readonly string[];
}

/** A lead of this many logits becomes one of 1 in the scores, as between a sure class and the others. */
const SOFTMAX_GAIN = 8;

export function toModelAndWeights(
  network: ImportedNetwork,
  { name, features, labels, classes: ofTable }: Naming,
  file: string,
): { model: Model; weights: WeightsFile } {
  const { hidden } = network.output;
  const last = network.answer === "values" ? standardTargets(network.output, labels) : scoresOf(network);
  const [first, ...later] = [...hidden.map(({ sums }) => sums), last];
  const layers = [standardInputs(first, features), ...later];
  const outputs = last.bias.length;

  const classes = network.classes ?? ofTable ?? range(outputs).map(String);
  const hasSoftmax = network.answer === "softmax" || (network.answer === "sigmoid" && outputs === 2);
  const schema = Schema.safeParse({
    ...(network.answer === "values"
      ? { task: "regress", targets: labels }
      : { task: "classify", label: { name: labels[0].name, classes, ...(hasSoftmax && { softmax: SOFTMAX_GAIN }) } }),
    features: features.map((feature) => ({ kind: "number", ...feature })),
    scale: "standard",
    clip: null,
    missing: "mean",
  }).data;
  if (!schema || classes.length !== outputs)
    throw errorAt(
      { file },
      "its columns or classes are named twice, or do not fit its layers",
      "Export it again, or name the columns with --data",
    );

  const model = defineModel({
    name,
    input: features.length,
    dense: hidden.map(({ sums, polynomial }) => ({ units: sums.bias.length, ...activationOf(polynomial) })),
    output: outputs,
    data: { label: labels.map((label) => label.name), task: schema.task, clip: "none" },
    train: { learning: "backprop" },
  });
  const parameters = new Map<string, Numbers>(
    layersOf(model).flatMap((layer, i) => [
      [`${layer.name}.weights`, fromRows(layers[i].weights.to2DArray())],
      [`${layer.name}.bias`, fromRows([[...layers[i].bias]])],
    ]),
  );
  return { model, weights: toWeightsFile(model, schema, parameters) };
}

function activationOf(coefficients: readonly number[]): Partial<Activated> {
  const named = ({ "0,1,1": "polyrelu", "0,0,1": "square" } as const)[coefficients.join()];
  return named ? { activation: named } : { coefficients };
}

/** x = mean + deviation · z */
function standardInputs({ hidden, weights, bias }: Sums, features: readonly NumberColumn[]): Sums {
  const atMeans = Matrix.rowVector(features.map(({ mean }) => mean)).mmul(weights);
  const scaled = weights.clone().mulColumnVector(features.map(({ deviation }) => deviation));
  return { hidden, weights: scaled, bias: bias.map((each, i) => each + atMeans.get(0, i)) };
}

function standardTargets({ hidden, weights, bias }: Sums, targets: readonly NumberColumn[]): Sums {
  const scaled = weights.clone().divRowVector(targets.map(({ deviation }) => deviation));
  return { hidden, weights: scaled, bias: bias.map((each, i) => (each - targets[i].mean) / targets[i].deviation) };
}

/** Two classes may have one logit, or each its own sigmoid. Either way the sigmoid of z is the softmax of -z/2 and z/2. */
function scoresOf({ output: { hidden, weights, bias }, answer }: ImportedNetwork): Sums {
  const logits =
    bias.length === 1
      ? new Matrix([[-0.5, 0.5]])
      : Matrix.eye(bias.length).mul(answer === "sigmoid" && bias.length === 2 ? 0.5 : 1);
  const classes = logits.columns;
  const map = logits.mmul(Matrix.eye(classes).sub(1 / classes)).div(SOFTMAX_GAIN);
  const shifted = range(classes).map((j) => 1 / classes + sum(bias.map((each, i) => each * map.get(i, j))));
  return { hidden, weights: weights.mmul(map), bias: shifted };
}
