// Training in the clear.

import type { EpochFigures } from "../../data/epochs.js";
import { largestDifference, type Matrices } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import { verifyPlan } from "../../ir/verify.js";
import { CipherState, encryptOnDemand } from "../../runtime/cipher-state.js";
import { SlotBackend } from "../../runtime/slots.js";
import { trainCiphertexts } from "../../runtime/train.js";
import { InputError } from "../../support/errors.js";
import { breather, type Observer, pace } from "../../support/observer.js";
import type { Trainee } from "../trainee.js";
import { type ClearRun, trainInTheClear } from "./clear-training.js";
import { recordEpochs } from "./curves.js";
import type { GraphOutcome } from "./experiment.js";
import { conclude, type ExperimentOptions, type Outcome, prepareExperiment, weightsOf } from "./experiment.js";

const MODES = ["exact", "noisy", "slots"] as const;
export type Mode = (typeof MODES)[number];

interface SimulationSettings extends Observer {
  /** `noisy` unless given. */
  readonly mode?: Mode;
  /** Also makes the exact run beside a noisy one, for `precisionBits`. It doubles the time. */
  readonly compare?: boolean;
}

export interface SimulationOutcome extends Outcome {
  readonly mode: Mode;
  readonly epochs: readonly EpochFigures[];
}

export async function simulateTraining(
  trainee: Trainee,
  options: ExperimentOptions & SimulationSettings,
): Promise<SimulationOutcome | GraphOutcome> {
  const { mode = "noisy" } = options;
  const experiment = await prepareExperiment(trainee, options);
  if (!MODES.includes(mode)) throw new InputError(`There is no mode ${mode}. Give one of ${MODES.join(", ")}.`);
  const compilation = mode === "exact" ? null : trainee.compile(experiment.batches.length);
  const curves = experiment.table && recordEpochs(experiment, experiment.table.data.schema, trainee.source);

  let started = performance.now();
  const tensors = await trainInTheClear(experiment, mode === "noisy" ? compilation : null, options, curves?.listener);
  let state = tensors;
  if (compilation && mode === "slots") {
    started = performance.now();
    state = await trainOnSlots(compilation.plan, experiment, options);
  }
  const seconds = (performance.now() - started) / 1000;
  const exact = mode === "noisy" && options.compare ? await trainInTheClear(experiment, null, options) : tensors;
  const outcome = conclude(experiment, { state, seconds, difference: largestDifference(weightsOf(exact), state) });
  return "parameters" in outcome ? outcome : { ...outcome, mode, epochs: curves?.epochs ?? [] };
}

async function trainOnSlots(plan: Plan, { batches, start, steps }: ClearRun, observer: Observer): Promise<Matrices> {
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
