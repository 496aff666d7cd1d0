// From a row's scores to its probabilities, which are the one ranking of rows: AUC, thresholds and ONNX all follow them.
//
// The square loss is least where a score is its class's probability. An emphasis k moves that point to
// (1 + k)p / (1 + kp), and class weights multiply the odds. This undoes both.

import { sum } from "../support/arrays.js";
import { classWeightsOf, type Schema, softmaxOf } from "./encode/schema.js";

/** Keeps a row whose scores are all below zero from having no probabilities. */
export const LEAST_SHARE = 1e-6;
/** Of two classes, all scores beyond this distance from 0 or 1 are squeezed into it, in their order. */
export const EDGE = 0.001;

export function probabilitiesOf(schema: Schema, scores: readonly number[], emphasis: number): number[] {
  const [gain, highest] = [softmaxOf(schema), Math.max(...scores)];
  const own = gain
    ? scores.map((score) => Math.exp(gain * (score - highest)))
    : scores.length > 2
      ? scores.map((score) => Math.max(LEAST_SHARE, unemphasised(clamp(score, 0), emphasis)))
      : ofTwoClasses(scores, emphasis);
  const shares = own.map((p, i) => p / (classWeightsOf(schema)?.[i] ?? 1));
  const total = sum(shares);
  return shares.map((share) => share / total);
}

/** Two scores need not add up to 1, and only their difference says which class leads. */
function ofTwoClasses(scores: readonly number[], k: number): number[] {
  if (scores.length === 1) {
    const second = unemphasised(squeezed(scores[0]), k);
    return [1 - second, second];
  }
  // The lead is (1 + k)m / ((1 + k/2)² - (km/2)²), where m is the difference of the probabilities.
  const lead = 2 * squeezed((1 + scores[1] - scores[0]) / 2) - 1;
  const m = (2 * lead * (1 + k / 2) ** 2) / (1 + k + Math.hypot(1 + k, lead * k * (1 + k / 2)));
  return [(1 - m) / 2, (1 + m) / 2];
}

function unemphasised(score: number, k: number): number {
  return score / (1 + k - k * score);
}

/** Between 0 and 1. Clipping would make ties of all rows that lie beyond. */
function squeezed(score: number): number {
  const inside = clamp(score, EDGE);
  return inside + (EDGE * (score - inside)) / (EDGE + Math.abs(score - inside));
}

function clamp(score: number, margin: number): number {
  return Math.max(margin, Math.min(1 - margin, score));
}
