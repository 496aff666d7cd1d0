// Training in the clear.

import { DivergenceError } from "../errors.js";
import { largestDifference, type Matrices } from "../ir/matrix.js";
import type { Model } from "../ir/model.js";
import { verifyPlan } from "../ir/verify.js";
import { compileModel } from "../planner/compile.js";
import { CipherState, encryptOnDemand } from "../runtime/cipher-state.js";
import { SlotBackend } from "../runtime/slots.js";
import { tensorStep, trainCiphertexts } from "../runtime/train.js";
import {
  conclude,
  type Experiment,
  type ExperimentOptions,
  type Outcome,
  prepareExperiment,
  weightsOf,
} from "./experiment.js";
import { breather, type Observer, pace } from "./observer.js";

export const MODES = ["exact", "slots"] as const;

export interface SimulateOptions extends ExperimentOptions {
  readonly mode?: (typeof MODES)[number];
}

export async function simulate(model: Model, options: SimulateOptions): Promise<Outcome> {
  const experiment = await prepareExperiment(model, options);
  let started = performance.now();
  const exact = await trainExactly(experiment, options);
  if (options.mode !== "slots") return conclude(experiment, exact, (performance.now() - started) / 1000, 0);

  started = performance.now();
  const state = await trainOnSlots(experiment, options);
  return conclude(experiment, state, (performance.now() - started) / 1000, largestDifference(weightsOf(exact), state));
}

export async function trainExactly(
  { computation, training, batches, start, steps }: Experiment,
  observer: Observer,
): Promise<Matrices> {
  const advance = tensorStep(computation, training, batches);
  const [report, breathe] = [pace(observer, "Training in the clear"), breather(observer)];
  let state = start;
  for (let step = 0; step < steps; step++) {
    state = advance(state, step);
    if (![...state.values()].every(({ values }) => values.every(Number.isFinite))) {
      throw new DivergenceError(`Training diverged at step ${step + 1}. Try \`rate ${training.rate / 4}\`.`);
    }
    report(step + 1, steps);
    await breathe();
  }
  return state;
}

async function trainOnSlots({ model, batches, start, steps }: Experiment, observer: Observer): Promise<Matrices> {
  const { plan } = compileModel(model, batches.length);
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
