// Another training on keys and uploads that exist. Their parameters, tile and layout of rows stay, and the search is
// only for a schedule that fits them.

import { refreshedLevel } from "../ir/parameters.js";
import { errorBitsOf, type Plan, type Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { defaultPrecision } from "../model/defaults.js";
import type { CryptoSettings } from "../model/model.js";
import { placeBootstraps, type StatePacking } from "../passes/ckks/place-bootstraps.js";
import { depths } from "../passes/grid/depth.js";
import { arrange, cut, type Lowered, lower, tileUp } from "../passes/pipeline.js";
import { largest, powersOfTwo, sum } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { clearDataBytes, keyTowers, peakBytes } from "./cost/memory.js";
import { bootstrapError } from "./cost/noise.js";
import { noiseSourcesOf, withNoise } from "./cost/plan-noise.js";
import { secondsOf } from "./cost/time.js";
import { bootstrapWork } from "./cost/workload.js";
import { closeCycle, forwardNeeds, higherLevels, noSteps, withStepInFront } from "./cycle.js";
import type { Recipe } from "./driver.js";
import { runPasses } from "./driver.js";
import { lackOf, lackOfPieces } from "./needs.js";
import { type Candidate, cutDepthsOn, type Layout } from "./search.js";
import { refuseTooLarge } from "./tiles.js";

/** Another packing of the same weights changes a bootstrap's precision by less than this. */
const TOLERATED_LOSS_BITS = 2;

/** The same programs, which hold the rate as a symbol, on another course. */
export function retrained(plan: Plan, training: Training, keys: Plan): Plan {
  return withNoise({ ...plan, training }, keys);
}

export function refit(keys: Plan, name: string, source: Computation, training: Training, crypto: CryptoSettings): Plan {
  const lowered = lower(source);
  const { computation } = lowered;
  const plan =
    JSON.stringify(computation.graph) === JSON.stringify(keys.computation.graph)
      ? retrained({ ...keys, name, computation }, training, keys)
      : rescheduled(keys, lowered, { name, source, training });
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

function rescheduled(keys: Plan, lowered: Lowered, about: Pick<Recipe, "name" | "source" | "training">): Plan {
  const packing = keys.noise.paired ? "auto" : "paper";
  refuseTooLarge(lowered.step, keys.tile, keys.training.batch);
  const lacks: string[] = [];
  for (const layout of layoutsOn(keys, lowered, packing)) {
    const [chosen] = [...candidatesOn(keys, lowered, layout, lacks)].sort(
      (a, b) => a.secondsPerStep - b.secondsPerStep,
    );
    if (chosen) return withNoise(runPasses({ ...about, limits: { packing }, chosen, keys }).plan, keys);
  }
  throw doesNotFit(lacks.find((lack) => !lack.includes("rotation")) ?? lacks[0]);
}

/** The faster kinds first. */
function* layoutsOn(keys: Plan, lowered: Lowered, packing: CryptoSettings["packing"]): Generator<Layout> {
  const { tile, shareRows, training, noise, inputs } = keys;
  const whole = arrange(lowered, tile, packing);
  const levelsPerStep = largest(depths(whole.step, tile));
  for (const cutDepth of cutDepthsOn(keys)) {
    const grids = cutDepth === null ? whole : cut(whole, cutDepth, tile, training.batch);
    if (!grids) continue;
    for (const scored of [true, false]) {
      for (const hoist of [true, false]) {
        yield {
          tile,
          shareRows,
          grids,
          cutDepth,
          levelsPerStep,
          hoist,
          iterations: noise.gain > 1 ? 2 : 1,
          upload: inputs,
          scored,
        };
      }
    }
  }
}

/** Adds to `lacks` why each other schedule fails. */
function* candidatesOn(keys: Plan, lowered: Lowered, layout: Layout, lacks: string[]): Generator<Candidate> {
  const { parameters, tile } = keys;
  const errorBits = errorBitsOf(keys);
  const choices = { tile, shareRows: keys.shareRows, hoist: layout.hoist, errorBits };
  const tiled = tileUp(layout.grids, lowered, keys.training.batch, choices, layout.upload);
  const unread = lackOfPieces(tiled.pieces, keys.inputs);
  if (unread) throw doesNotFit(unread);
  const forward = { ...forwardNeeds(tiled, layout.scored), refreshedLevel: refreshedLevel(parameters) };
  const mostSteps = layout.cutDepth === null && keys.noise.paired ? parameters.depth : 1;

  for (const turns of powersOfTwo(keys.noise.turns).reverse()) {
    const packing: StatePacking = { paired: keys.noise.paired, turns };
    const refresh = placeBootstraps(tiled.state.length, packing, choices);
    const sources = noiseSourcesOf(keys, turns);
    let steps = noSteps(forward, refresh);
    for (let stepsPerCycle = 1; stepsPerCycle <= mostSteps; stepsPerCycle++) {
      steps = withStepInFront(tiled, steps, refresh);
      const cycle = closeCycle(steps, refresh);
      const lack = lackOf({ ...cycle, inputLevels: higherLevels(steps.inputLevels, forward.inputLevels) }, keys);
      if (lack) {
        lacks.push(lack);
        break;
      }
      const works = [...steps.programs, cycle.refresh].map(({ work }) => work);
      const bootstraps = sum(works.map((work) => work.bootstraps)) * secondsOf(bootstrapWork(parameters), parameters);
      const held = peakBytes(parameters, keyTowers(parameters, keys.rotationKeys), cycle.held, cycle.maskTowers);
      yield {
        parameters,
        sources,
        errorBits,
        bootstrapBits: -Math.log2(bootstrapError(sources, errorBits)),
        layout,
        packing,
        stepsPerCycle,
        secondsPerStep: (bootstraps + sum(works.map((work) => secondsOf(work, parameters)))) / stepsPerCycle,
        peakBytes: clearDataBytes(lowered.computation) + held,
      };
    }
  }
}
