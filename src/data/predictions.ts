// From a network's raw outputs to labels, probabilities and values.

import { type Matrix, toRows } from "../ir/matrix.js";
import { InputError } from "../support/errors.js";
import { SCORE_CUT } from "./encode/encode.js";
import { answerWeightsOf, fitsOutputs, type Schema } from "./encode/schema.js";
import { predictedValue } from "./encode/targets.js";
import { probabilitiesOf } from "./probabilities.js";

export type Predictions =
  /** A label is null where a score is not finite. `scores` are the raw outputs; `probabilities` come if asked for. */
  | { task: "classify"; labels: (string | null)[]; scores: number[][]; probabilities?: number[][] }
  /** One value a target, in its own units. */
  | { task: "regress"; values: number[][] };

export interface AnswerOptions {
  /** Also gives each class's probability. */
  readonly probabilities?: boolean;
  /** Of two classes, answers the second if its probability is above this. */
  readonly threshold?: number;
}

/** `emphasis` is the k of `loss weighted k`, if the network was trained with that loss. */
export type DecodeOptions = AnswerOptions & { readonly emphasis?: number };

export function checkAnswerOptions(schema: Schema | undefined, { probabilities, threshold }: AnswerOptions): void {
  if (!probabilities && threshold === undefined) return;
  if (schema?.task !== "classify") {
    throw new InputError("Probabilities and a threshold are for a model's classes, and this has none. Leave them out.");
  }
  if (threshold === undefined) return;
  if (!(typeof threshold === "number" && threshold > 0 && threshold < 1)) {
    throw new InputError(
      `The threshold ${threshold} is not a probability. Give a number between 0 and 1, such as 0.3.`,
    );
  }
  const { length } = schema.label.classes;
  if (length > 2)
    throw new InputError(
      `A threshold divides two classes, and this model has ${length}. Ask for probabilities instead.`,
    );
}

export function decodeOutputs(schema: Schema, outputs: Matrix, answering: DecodeOptions = {}): Predictions {
  checkWidth(schema, outputs);
  const scores = toRows(outputs);
  if (schema.task === "regress") {
    return {
      task: "regress",
      values: scores.map((row) => schema.targets.map((target, i) => predictedValue(target, row[i]))),
    };
  }
  const { threshold, emphasis = 0 } = answering;
  const chancesOf = (row: readonly number[]): number[] => probabilitiesOf(schema, row, emphasis);
  const labels = scores.map((row) => {
    const predicted = predictedClass(schema, row, emphasis);
    if (predicted === null) return null;
    return schema.label.classes[threshold === undefined ? predicted : Number(chancesOf(row)[1] > threshold)];
  });
  return { task: "classify", labels, scores, ...(answering.probabilities && { probabilities: scores.map(chancesOf) }) };
}

/** A tie goes to the earlier class. */
export function predictedClass(schema: Schema, scores: readonly number[], emphasis: number): number | null {
  if (!scores.every(Number.isFinite)) return null;
  const weights = answerWeightsOf(schema);
  if (!weights && scores.length === 1) return scores[0] > SCORE_CUT ? 1 : 0;
  const merits = weights ? probabilitiesOf(schema, scores, emphasis).map((p, i) => p * weights[i]) : scores;
  return merits.reduce((best, value, i) => (value > merits[best] ? i : best), 0);
}

export function checkWidth(schema: Schema, { columns }: Matrix): void {
  if (!fitsOutputs(schema, columns)) throw new Error(`${columns} outputs a row do not fit the schema`);
}
