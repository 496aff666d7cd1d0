// How far a whole run leaves the weights from those of exact training. Noise adds up as a random walk, and the sine's
// curvature pulls one way each time. A plan cannot see the data, so this is the error of a typical training.

import { usualBound } from "../../ir/define-graph.js";
import { isVelocity, type Packed } from "../../ir/plan.js";
import { type StateSpec, valueCount } from "../../ir/tensor.js";
import type { RunNoise } from "../../packing/packing.js";
import { codecOf, packingOf } from "../../packing/packings.js";
import { sum } from "../../support/arrays.js";
import { curvatureError, lastingOfBootstrap, type NoiseSources, secretSize } from "./noise.js";

// These are set by measurement.
/** A small rate is rounded alike in every step, so the error does not add up. It is about this share of its bound. */
const RATE_ROUNDING = 1 / 16;
/** The root of the sum of a trained bias's squares. */
const TRAINED_BIAS_LENGTH = 0.4;
/** After many steps, the largest of n errors is this times ln(2n) times their rms. */
const LONG_RUN_TAIL = 0.6;
/** After this many steps, it is halfway there. */
const STEPS_TO_HALF_TAIL = 8;

/** -log2 of the largest error of any weight. */
export function runPrecision(plan: Packed, sources: NoiseSources, errorBits: number | null): number {
  const { computation } = plan;
  const steps = Math.max(1, plan.training.steps);
  const cycles = Math.ceil(steps / plan.steps.length);
  const { roundings, bootstraps, bootstrapsWeights, copiesOf } = packingOf(plan).runNoise(plan);

  const ofRate = RATE_ROUNDING * sources.roundingGain;
  const ofArithmetic = (secretSize(sources) * Math.hypot(roundings, ofRate)) / 2 ** sources.scaleBits;
  const ofBootstraps = lastingOfBootstrap(sources, errorBits) * bootstraps;
  const bends = bootstrapsWeights && errorBits === null;
  const pull = bends ? curvatureError(sources, trainedMagnitude(plan, copiesOf) * (sources.range ?? 1)) * cycles : 0;
  const rms = Math.hypot(ofArithmetic, ofBootstraps, pull);
  return -Math.log2(rms * largestOverRms(sum(computation.states.map(valueCount)), steps));
}

/** The size (rms) of the state's slots. */
function trainedMagnitude(plan: Packed, copiesOf: RunNoise["copiesOf"]): number {
  const squares = plan.computation.states.map((state) => {
    const variance = state.initialBound ** 2 / 3 + learnedVariance(state);
    return copiesOf(state.name) * valueCount(state) * variance;
  });
  return Math.sqrt(sum(squares) / (Math.ceil(plan.state.length / 2) * codecOf(plan).statePeriod));
}

/** Training adds about as much to a matrix as the usual first weights hold. */
function learnedVariance(state: StateSpec): number {
  const { name, shape } = state;
  if (isVelocity(name)) return 0;
  if (shape.kind === "matrix") return usualBound([shape.inputs, shape.units]) ** 2 / 3;
  return TRAINED_BIAS_LENGTH ** 2 / valueCount(state);
}

/** Errors start out normal. Training then magnifies some more than others, which makes their tail exponential. */
function largestOverRms(count: number, steps: number): number {
  const logCount = Math.log(2 * count);
  const share = steps / (steps + STEPS_TO_HALF_TAIL);
  return (1 - share) * Math.sqrt(2 * logCount) + share * LONG_RUN_TAIL * logCount;
}
