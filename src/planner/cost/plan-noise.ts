// A finished plan's noise, worked out from its parameters and programs. It takes none of the plan's own figures on trust.

import { primeBitsOf } from "../../ir/parameters.js";
import type { Packed } from "../../ir/plan.js";
import { errorBitsOf, type Plan } from "../../ir/plan.js";
import type { RefreshShape } from "../../packing/packing.js";
import { packingOf } from "../../packing/packings.js";
import { bootstrapError, lastingNoise, type NoiseSources, roundingGainOf } from "./noise.js";
import { runPrecision } from "./run-precision.js";

/** A rate tells of the data's gradients, and those are the same whatever rate is tried later. So the keys' rate counts. */
export function noiseSourcesOf(
  { parameters, steps, training }: Plan,
  { period, valuesPerSlot }: RefreshShape,
): NoiseSources {
  const { logRing, scaleBits, correction, depth, bootstrap, parties } = parameters;
  const [widths, stages] = [primeBitsOf(parameters), bootstrap.toSlots.length];
  return {
    logRing,
    scaleBits,
    correction,
    parties,
    slots: bootstrap.slots,
    period,
    valuesPerSlot,
    sineBits: widths[depth - stages],
    stages,
    toSlotsBits: widths[depth],
    roundingGain: roundingGainOf(steps[0], training, logRing),
  };
}

/** `keys` is the plan that the keys were made for. */
export function withNoise(plan: Plan, keys: Plan): Plan {
  const shape = packingOf(plan).refreshShape(plan, keys);
  const { noise, precisionBits } = noiseFigures(plan, noiseSourcesOf(keys, shape), errorBitsOf(keys));
  return {
    ...plan,
    noise: { ...shape.fields, ...noise },
    predicted: { ...plan.predicted, precisionBits },
  };
}

export function noiseFigures(
  plan: Packed,
  sources: NoiseSources,
  errorBits: number | null,
): { noise: Pick<Plan["noise"], "bits" | "lasting" | "gain">; precisionBits: number } {
  return {
    noise: {
      bits: Number((-Math.log2(bootstrapError(sources, errorBits))).toFixed(1)),
      lasting: Number(lastingNoise(sources, errorBits).toPrecision(4)),
      gain: 2 ** (errorBits ?? 0),
    },
    precisionBits: Number(runPrecision(plan, sources, errorBits).toFixed(1)),
  };
}
