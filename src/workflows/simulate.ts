// Training in the clear.

import { InputError } from "../errors.js";
import { largestDifference, type Matrices } from "../ir/matrix.js";
import type { Model } from "../ir/model.js";
import type { Plan } from "../ir/plan.js";
import { verifyPlan } from "../ir/verify.js";
import { type Compilation, compileModel } from "../planner/compile.js";
import { CipherState, encryptOnDemand } from "../runtime/cipher-state.js";
import { SlotBackend } from "../runtime/slots.js";
import { trainCiphertexts } from "../runtime/train.js";
import { type ClearRun, type StepListener, trainInTheClear } from "./clear-training.js";
import { type EpochFigures, recordEpochs } from "./curves.js";
import {
  conclude,
  type ExperimentOptions,
  type Outcome,
  prepareExperiment,
  type Trained,
  weightsOf,
} from "./experiment.js";
import { concludeGraphRun, type GraphOptions, type GraphOutcome, prepareGraphRun } from "./graph-experiment.js";
import { breather, type Observer, pace } from "./observer.js";

const MODES = ["exact", "noisy", "slots"] as const;
export type Mode = (typeof MODES)[number];

interface Manner extends Observer {
  /** `noisy` unless given. */
  readonly mode?: Mode;
  /** Also makes the exact run beside a noisy one, for `precisionBits`. It doubles the time. */
  readonly compare?: boolean;
}

export interface SimulationOutcome extends Outcome {
  readonly mode: Mode;
  readonly epochs: readonly EpochFigures[];
}

export async function simulate(model: Model, options: ExperimentOptions & Manner): Promise<SimulationOutcome> {
  const experiment = await prepareExperiment(model, options);
  const { epochs, listener } = recordEpochs(experiment);
  const trained = await rehearse(experiment, () => compileModel(model, experiment.batches.length), options, listener);
  return { ...conclude(experiment, trained), mode: options.mode ?? "noisy", epochs };
}

export async function simulateGraph(compilation: Compilation, options: GraphOptions & Manner): Promise<GraphOutcome> {
  const run = prepareGraphRun(compilation.plan, options);
  return concludeGraphRun(run, await rehearse(run, () => compilation, { ...options, compare: true }));
}

async function rehearse(
  run: ClearRun,
  compile: () => Compilation,
  manner: Manner,
  listener?: StepListener,
): Promise<Trained> {
  const { mode = "noisy" } = manner;
  if (!MODES.includes(mode)) throw new InputError(`There is no mode ${mode}. Give one of ${MODES.join(", ")}.`);
  const compilation = mode === "exact" ? null : compile();

  let started = performance.now();
  const tensors = await trainInTheClear(run, mode === "noisy" ? compilation : null, manner, listener);
  let state = tensors;
  if (compilation && mode === "slots") {
    started = performance.now();
    state = await trainOnSlots(compilation.plan, run, manner);
  }
  const seconds = (performance.now() - started) / 1000;
  const exact = mode === "noisy" && manner.compare ? await trainInTheClear(run, null, manner) : tensors;
  return { state, seconds, difference: largestDifference(weightsOf(exact), state) };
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
