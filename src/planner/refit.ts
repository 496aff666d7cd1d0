// Another training on keys and uploads that exist. Their parameters, packing and layout of rows stay, and the search is
// only for a schedule that fits them.

import { hasBootstraps } from "../ir/ckks.js";
import { refreshedLevel } from "../ir/parameters.js";
import { errorBitsOf, type Plan, type Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { defaultPrecision } from "../model/defaults.js";
import type { CryptoSettings } from "../model/model.js";
import type { Layout } from "../packing/packing.js";
import { packingOf } from "../packing/packings.js";
import { deriveGradients } from "../passes/pipeline.js";
import { InputError } from "../support/errors.js";
import type { Candidate, Variant } from "./candidate.js";
import { cutDepthsOn, priceOf } from "./candidate.js";
import { clearDataBytes } from "./cost/memory.js";
import { bootstrapError } from "./cost/noise.js";
import { noiseSourcesOf, withNoise } from "./cost/plan-noise.js";
import { secondsOf } from "./cost/time.js";
import { bootstrapWork } from "./cost/workload.js";
import { closeCycle, forwardNeeds, higherLevels, noSteps, withStepInFront } from "./cycle.js";
import type { Recipe } from "./driver.js";
import { runPasses } from "./driver.js";
import { lackOf } from "./needs.js";

/** Another arrangement of the same weights changes a bootstrap's precision by less than this. */
const TOLERATED_LOSS_BITS = 2;

/** The same programs, which hold the rate as a symbol, on another course. */
export function retrained(plan: Plan, training: Training, keys: Plan): Plan {
  return withNoise({ ...plan, training }, keys);
}

export function refit(keys: Plan, name: string, source: Computation, training: Training, crypto: CryptoSettings): Plan {
  const computation = deriveGradients(source);
  const plan =
    JSON.stringify(computation.graph) === JSON.stringify(keys.computation.graph)
      ? retrained({ ...keys, name, computation }, training, keys)
      : rescheduled(keys, computation, { name, source, training });
  const ofKeys = withNoise(keys, keys).noise.bits - TOLERATED_LOSS_BITS;
  const wanted = crypto.precision ?? Math.min(Math.floor(ofKeys), defaultPrecision(training.steps));
  // A plan's own figure is rounded to a tenth.
  if (plan.noise.bits + 0.05 < wanted) {
    throw doesNotFit(
      `the keys lack precision, since a bootstrap keeps ${plan.noise.bits} bits of the ${wanted} wanted`,
    );
  }
  return plan;
}

export function doesNotFit(lack: string): InputError {
  return new InputError(
    `This model does not fit the keys: ${lack}. Keep closer to the model that they were made for, or make new keys.`,
  );
}

function rescheduled(keys: Plan, computation: Computation, about: Pick<Recipe, "name" | "source" | "training">): Plan {
  const layouts = packingOf(keys).layoutsOn(keys, computation);
  if (typeof layouts === "string") throw doesNotFit(layouts);
  const lacks: string[] = [];
  for (const variants of variantsOn(keys, layouts)) {
    const candidates = variants.flatMap((variant) => [...candidatesOn(keys, computation, variant, lacks)]);
    const [chosen] = candidates.sort((a, b) => a.secondsPerStep - b.secondsPerStep);
    if (chosen) return withNoise(runPasses({ ...about, chosen, keys }).plan, keys);
  }
  throw doesNotFit(lacks.find((lack) => !lack.includes("rotation")) ?? lacks[0]);
}

/** The better kinds first. Each comes with and without hoisting, since the keys were made for only one of those. */
function* variantsOn(keys: Plan, whole: readonly Layout[]): Generator<Variant[]> {
  const iterations = keys.noise.gain > 1 ? 2 : 1;
  for (const cutDepth of cutDepthsOn(keys)) {
    const layouts = cutDepth === null ? whole : whole.flatMap((layout) => layout.cutTo(cutDepth) ?? []);
    for (const scored of [true, false])
      yield layouts.flatMap((layout) => [true, false].map((hoist) => ({ layout, hoist, iterations, scored })));
  }
}

/** Adds to `lacks` why each other schedule fails. */
function* candidatesOn(keys: Plan, computation: Computation, variant: Variant, lacks: string[]): Generator<Candidate> {
  const [{ parameters }, { layout, hoist, scored }, errorBits] = [keys, variant, errorBitsOf(keys)];
  const lowering = layout.lower({ hoist, errorBits });
  const forward = { ...forwardNeeds(lowering, scored), refreshedLevel: refreshedLevel(parameters) };
  const mostSteps =
    layout.cutDepth !== null || hasBootstraps(lowering.step) || layout.oneStepCycles ? 1 : parameters.depth;
  const beside = {
    keys: keys.rotationKeys,
    bootstrapSeconds: secondsOf(bootstrapWork(parameters), parameters),
    clearBytes: clearDataBytes(computation),
  };

  for (const [refresh, shape] of lowering.refreshes.entries()) {
    const sources = noiseSourcesOf(keys, shape);
    const bootstrapBits = -Math.log2(bootstrapError(sources, errorBits));
    let steps = noSteps(lowering, forward, shape.graph);
    for (let count = 1; count <= mostSteps; count++) {
      steps = withStepInFront(lowering, steps, shape.graph);
      const cycle = closeCycle(steps, shape.graph);
      const lack = lackOf({ ...cycle, inputLevels: higherLevels(steps.inputLevels, forward.inputLevels) }, keys);
      if (lack) {
        lacks.push(lack);
        break;
      }
      yield { parameters, sources, errorBits, bootstrapBits, variant, refresh, ...priceOf(cycle, parameters, beside) };
    }
  }
}
