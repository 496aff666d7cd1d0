// How to tell weights that have diverged from weights that are learning.

import type { Matrices, Matrix } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import { largest, rootMeanSquare } from "../support/arrays.js";
import { NoisyRefresh } from "./noisy-refresh.js";

/** No weight of a network that is learning comes near this. */
const LARGEST_WEIGHT = 1000;
/** Targets are zeros and ones, or standardised. One far row may score high, but not the rows as a whole. */
const LARGEST_SCORE = { ofOne: 100, rms: 10 };
/** A refresh that moves a weight this far no longer returns the model that it was given. */
export const LARGEST_CURVATURE_ERROR = 2 ** -7;

/** How far the worst weight may fall short of the plan's rms precision before something is done about it. */
export const TOLERATED_SHORTFALL_BITS = 5;

/** Says which weights are beyond all reason, if any are. NaN counts. */
export function overgrownWeights(state: Matrices): string | null {
  for (const [name, { values }] of state) {
    for (let i = 0; i < values.length; i++) {
      if (!(Math.abs(values[i]) <= LARGEST_WEIGHT)) return `${name} grew past ${LARGEST_WEIGHT}`;
    }
  }
  return null;
}

/** An overflow leaves random weights. If they are few, they may all be small enough for no single score to stand out. */
export function scoresAreOvergrown({ values }: Matrix): boolean {
  return largest(values.map(Math.abs)) > LARGEST_SCORE.ofOne || rootMeanSquare(values) > LARGEST_SCORE.rms;
}

/** Whether the plan's refresh would return this state much as it is. Its sine turns larger values into smaller ones. */
export function survivesRefresh(plan: Plan, state: Matrices): boolean {
  return !overgrownWeights(state) && curvatureErrorOn(plan, state) <= LARGEST_CURVATURE_ERROR;
}

/** The furthest that one refresh bends any weight of this state. */
export function curvatureErrorOn(plan: Plan, state: Matrices): number {
  const refresh = new NoisyRefresh(plan);
  refresh.apply(state);
  return refresh.worstCurvatureError;
}
