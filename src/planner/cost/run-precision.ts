// How far a whole run leaves the weights from those of exact training. Noise adds up as a random walk, and the sine's
// curvature pulls one way each time. A plan cannot see the data, so this is the error of a typical training.

import { usualBound } from "../../ir/define-graph.js";
import { isVelocity, type Packed } from "../../ir/plan.js";
import { type Computation, dimensions, valueCount } from "../../ir/tensor.js";
import { codecOf, packingOf } from "../../packing/packings.js";
import { largest, sum } from "../../support/arrays.js";
import { curvatureError, lastingOfBootstrap, type NoiseSources, secretSize } from "./noise.js";

/** The typical move of a weight is that of a layer with this many inputs. */
const TYPICAL_INPUTS = 16;
/** After many steps, the largest of n errors is this times ln(2n) times their rms. Set by measurement, like the next. */
const LONG_RUN_TAIL = 0.6;
/** After this many steps, it is halfway there. */
const STEPS_TO_HALF_TAIL = 8;

/** -log2 of the largest error of any weight. */
export function runPrecision(plan: Packed, sources: NoiseSources, errorBits: number | null): number {
  const { computation } = plan;
  const steps = Math.max(1, plan.training.steps);
  const cycles = Math.ceil(steps / plan.steps.length);
  const { roundings, bootstraps, bootstrapsWeights } = packingOf(plan).runNoise(plan);

  // A velocity's error reaches its weight too, at about the same size.
  const ofRate = sources.roundingGain * relativeMove(computation) * Math.sqrt(2 * cycles - 1);
  const ofArithmetic = (secretSize(sources) * Math.hypot(roundings, ofRate)) / 2 ** sources.scaleBits;
  const ofBootstraps = lastingOfBootstrap(sources, errorBits) * bootstraps;
  const bends = bootstrapsWeights && errorBits === null;
  const pull = bends ? curvatureError(sources, trainedMagnitude(plan) * (sources.range ?? 1)) * cycles : 0;
  const rms = Math.hypot(ofArithmetic, ofBootstraps, pull);
  return -Math.log2(rms * largestOverRms(sum(computation.states.map(valueCount)), steps));
}

/** Weights and their moves shrink with the root of a layer's inputs. A small rate then tells of no large gradient. */
function relativeMove({ graph }: Computation): number {
  const inputs = largest(graph.nodes.map(({ op, shape }) => (op === "input" ? dimensions(shape, 1)[1] : 0)));
  return Math.min(1, Math.sqrt(TYPICAL_INPUTS / inputs));
}

/** The size (rms) of the state's slots. Training adds about as much to a matrix as the usual first weights hold. */
function trainedMagnitude(plan: Packed): number {
  const squares = plan.computation.states.map((state) => {
    const { name, shape, initialBound } = state;
    const learned = shape.kind === "matrix" && !isVelocity(name) ? usualBound([shape.inputs, shape.units]) : 0;
    return (valueCount(state) * (initialBound ** 2 + learned ** 2)) / 3;
  });
  return Math.sqrt(sum(squares) / (Math.ceil(plan.state.length / 2) * codecOf(plan).statePeriod));
}

/** Errors start out normal. Training then magnifies some more than others, which makes their tail exponential. */
function largestOverRms(count: number, steps: number): number {
  const logCount = Math.log(2 * count);
  const share = steps / (steps + STEPS_TO_HALF_TAIL);
  return (1 - share) * Math.sqrt(2 * logCount) + share * LONG_RUN_TAIL * logCount;
}
