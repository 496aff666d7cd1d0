// Training in the clear.

import type { Drawing, EpochFigures } from "../../data/epochs.js";
import { largestDifference, type Matrices } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import { verifyRules } from "../../packing/verify-layout.js";
import { CipherState, encryptOnDemand } from "../../runtime/cipher-state.js";
import { SlotBackend } from "../../runtime/slots.js";
import { trainCiphertexts } from "../../runtime/train.js";
import { InputError } from "../../support/errors.js";
import { eventLoopYielder, type Observer, progressReporter } from "../../support/observer.js";
import type { Trainee } from "../trainee.js";
import { compileToHold } from "../weight-range.js";
import { type ClearRun, courseOf, trainInTheClear } from "./clear-training.js";
import { recorderOf } from "./curves.js";
import type { GraphOutcome } from "./experiment.js";
import { conclude, type ExperimentOptions, type Outcome, prepareExperiment, weightsOf } from "./experiment.js";

const MODES = ["exact", "noisy", "slots"] as const;
export type Mode = (typeof MODES)[number];

interface SimulationSettings extends Observer {
  /** `noisy` unless given. */
  readonly mode?: Mode;
  /** Also takes the figures for a page of curves. */
  readonly draw?: boolean;
}

export interface SimulationOutcome extends Outcome {
  readonly mode: Mode;
  readonly epochs: readonly EpochFigures[];
}

/** `drawing` is for the page of curves, and is null for arrays. */
export async function simulateTraining(
  trainee: Trainee,
  options: ExperimentOptions & SimulationSettings,
): Promise<{ outcome: SimulationOutcome | GraphOutcome; drawing: Drawing | null }> {
  const { mode = "noisy" } = options;
  const experiment = await prepareExperiment(trainee, options);
  if (!MODES.includes(mode)) throw new InputError(`There is no mode ${mode}. Give one of ${MODES.join(", ")}.`);
  const [{ batches }, recorder] = [experiment, recorderOf(experiment, options.draw)];
  const { listener } = recorder;

  let started = performance.now();
  const exact = await trainInTheClear(experiment, null, options, mode === "noisy" ? undefined : listener);
  let state = exact;
  if (mode !== "exact") {
    const compilation = compileToHold(experiment.trainee, batches.length, [experiment.start, exact], options);
    started = performance.now();
    state = await (mode === "noisy"
      ? trainInTheClear(experiment, compilation, options, listener)
      : trainOnSlots(compilation.plan, experiment, options));
  }
  const seconds = (performance.now() - started) / 1000;
  const outcome = conclude(
    experiment,
    { state, seconds, difference: largestDifference(weightsOf(exact), state) },
    options,
  );
  if ("parameters" in outcome) return { outcome, drawing: null };
  const drawing = recorder.drawing(`Simulated in the clear (${mode} mode). Nothing here was encrypted.`, state);
  return { outcome: { ...outcome, mode, epochs: recorder.epochs }, drawing };
}

async function trainOnSlots(plan: Plan, run: ClearRun, observer: Observer): Promise<Matrices> {
  const [{ start, steps }, course] = [run, courseOf(run)];
  verifyRules(plan);
  const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
  const state = await CipherState.encrypt(plan, backend, start);
  const report = progressReporter(observer, "Training on slot vectors");
  await trainCiphertexts(state, {
    ...course,
    batch: (index) => encryptOnDemand(plan, backend, course.at(index)),
    from: 0,
    to: steps,
    onStep: (done) => report(done, steps),
    onRefresh: eventLoopYielder(observer),
  });
  return state.decrypt();
}
