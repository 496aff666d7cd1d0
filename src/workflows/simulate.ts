// Training in the clear.

import { largestDifference, type Matrices } from "../ir/matrix.js";
import type { Model } from "../ir/model.js";
import type { Plan } from "../ir/plan.js";
import { verifyPlan } from "../ir/verify.js";
import { compileModel } from "../planner/compile.js";
import { CipherState, encryptOnDemand } from "../runtime/cipher-state.js";
import { SlotBackend } from "../runtime/slots.js";
import { trainCiphertexts } from "../runtime/train.js";
import { trainInTheClear } from "./clear-training.js";
import { type EpochFigures, recordEpochs } from "./curves.js";
import {
  conclude,
  type Experiment,
  type ExperimentOptions,
  type Outcome,
  prepareExperiment,
  weightsOf,
} from "./experiment.js";
import { breather, type Observer, pace } from "./observer.js";

export const MODES = ["exact", "noisy", "slots"] as const;
export type Mode = (typeof MODES)[number];

export interface SimulateOptions extends ExperimentOptions {
  /** `noisy` unless given. */
  readonly mode?: Mode;
  /** Also makes the exact run beside a noisy one, for `precisionBits`. It doubles the time. */
  readonly compare?: boolean;
}

export interface SimulationOutcome extends Outcome {
  readonly mode: Mode;
  readonly epochs: readonly EpochFigures[];
}

export async function simulate(model: Model, options: SimulateOptions): Promise<SimulationOutcome> {
  const { mode = "noisy" } = options;
  const experiment = await prepareExperiment(model, options);
  const compilation = mode === "exact" ? null : compileModel(model, experiment.batches.length);
  const { epochs, listener } = recordEpochs(experiment);

  let started = performance.now();
  const tensors = await trainInTheClear(experiment, mode === "noisy" ? compilation : null, options, listener);
  let state = tensors;
  if (compilation && mode === "slots") {
    started = performance.now();
    state = await trainOnSlots(compilation.plan, experiment, options);
  }
  const seconds = (performance.now() - started) / 1000;
  const exact = mode === "noisy" && options.compare ? await trainInTheClear(experiment, null, options) : tensors;
  return { ...conclude(experiment, state, seconds, largestDifference(weightsOf(exact), state)), mode, epochs };
}

async function trainOnSlots(plan: Plan, { batches, start, steps }: Experiment, observer: Observer): Promise<Matrices> {
  verifyPlan(plan);
  const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
  const state = await CipherState.encrypt(plan, backend, start);
  const report = pace(observer, "Training on slot vectors");
  await trainCiphertexts(state, {
    batches: batches.length,
    batch: (index) => encryptOnDemand(plan, backend, batches[index]),
    from: 0,
    to: steps,
    onStep: (done) => report(done, steps),
    onRefresh: breather(observer),
  });
  return state.decrypt();
}
