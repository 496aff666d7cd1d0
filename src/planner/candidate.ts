// What the search compares: a layout, with every choice that is left to the planner, and its price.

import type { Parameters, RotationKey } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { GB } from "../model/model.js";
import type { Layout } from "../packing/packing.js";
import { codecOf } from "../packing/packings.js";
import { sum } from "../support/arrays.js";
import type { ParameterChoice } from "./choose-parameters.js";
import { keyTowers, peakBytes, workingTowers } from "./cost/memory.js";
import { secondsOf, startSecondsOf } from "./cost/time.js";
import type { Cycle } from "./cycle.js";

/** The choices that fix a step's CKKS graph. */
export interface Variant {
  readonly layout: Layout;
  readonly hoist: boolean;
  readonly iterations: 1 | 2;
  /** Whether the state keeps the levels that scoring takes. */
  readonly scored: boolean;
}

export interface Candidate extends ParameterChoice, Price {
  readonly variant: Variant;
  /** Its place among the lowering's refreshes. */
  readonly refresh: number;
}

export interface Price {
  readonly stepsPerCycle: number;
  readonly secondsPerStep: number;
  /** A run takes this once. The search leaves it out, so that a plan does not depend on how long it runs. */
  readonly startSeconds: number;
  readonly peakBytes: number;
}

/** The depths to which a step that needs bootstraps inside is cut. */
export const CUT_DEPTHS = [11, 8, 5];

/** No cut first. Keys that exist allow others only if their bootstrap holds every lane. */
export function cutDepthsOn(plan: Plan): (number | null)[] {
  const { lanes } = codecOf(plan);
  return [null, ...(plan.parameters.bootstrap.slots >= lanes.count * lanes.slots ? CUT_DEPTHS : [])];
}

/** `keys` are all the rotation keys, and `bootstrapSeconds` is the time of one bootstrap. */
export function priceOf(
  cycle: Cycle,
  parameters: Parameters,
  beside: { readonly keys: readonly RotationKey[]; readonly bootstrapSeconds: number; readonly clearBytes: number },
): Price {
  const works = [...cycle.steps.programs, cycle.refresh].map(({ work }) => work);
  const bootstraps = sum(works.map((work) => work.bootstraps));
  const seconds = bootstraps * beside.bootstrapSeconds + sum(works.map((work) => secondsOf(work, parameters)));
  const stepsPerCycle = cycle.steps.programs.length;
  const working = workingTowers(parameters, cycle.held);
  return {
    stepsPerCycle,
    secondsPerStep: seconds / stepsPerCycle,
    startSeconds: startSecondsOf(parameters, working),
    peakBytes: beside.clearBytes + peakBytes(parameters, keyTowers(parameters, beside.keys), working, cycle.maskTowers),
  };
}

/** `timeScale` is a machine's time over the reference's. It tells of the arithmetic, and the start waits for memory. */
export function runSeconds({ startSeconds, secondsPerStep }: Price, steps: number, timeScale = 1): number {
  return startSeconds + steps * secondsPerStep * timeScale;
}

/** The most steps whose run takes no longer. */
export function stepsWithin({ startSeconds, secondsPerStep }: Price, seconds: number, timeScale = 1): number {
  return Math.max(0, Math.floor((seconds - startSeconds) / (secondsPerStep * timeScale)));
}

/** A gigabyte must save this share of the time. Less is within the model's error, and goes on making and loading keys. */
const WORTH_OF_A_GB = 0.01;

function costOf({ secondsPerStep, peakBytes }: Price): number {
  return secondsPerStep * (1 + (WORTH_OF_A_GB * peakBytes) / GB);
}

/** Of the front and this candidate, those that no other beats in both cost and memory, the fastest first. */
export function withCandidate(front: readonly Candidate[], candidate: Candidate): readonly Candidate[] {
  const beats = (a: Price, b: Price): boolean => a.peakBytes <= b.peakBytes && costOf(a) <= costOf(b);
  if (front.some((other) => beats(other, candidate))) return front;
  return front
    .filter((other) => !beats(candidate, other))
    .concat(candidate)
    .sort((a, b) => a.secondsPerStep - b.secondsPerStep);
}
