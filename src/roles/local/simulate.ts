// Training in the clear.

import type { Drawing, EpochFigures } from "../../data/epochs.js";
import type { RocPoint } from "../../data/metrics.js";
import { rocCurves } from "../../data/metrics.js";
import { warningsAbout } from "../../data/verdict.js";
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
import type { StepListener } from "./clear-training.js";
import { type ClearRun, trainInTheClear } from "./clear-training.js";
import { recordFigures } from "./curves.js";
import type { Experiment, GraphOutcome } from "./experiment.js";
import {
  conclude,
  type ExperimentOptions,
  type Outcome,
  outputsOf,
  prepareExperiment,
  weightsOf,
} from "./experiment.js";

const MODES = ["exact", "noisy", "slots"] as const;
/** Each point of a curve scores the test rows. */
const MOST_POINTS = 60;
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
  const { table, batches, steps } = experiment;
  const epochs = table && recordFigures(experiment, table.data.schema, batches.length);
  const points =
    table && options.draw ? recordFigures(experiment, table.data.schema, Math.ceil(steps / MOST_POINTS)) : null;
  const listener: StepListener = (...step) => {
    for (const recorder of [epochs, points]) recorder?.listener(...step);
  };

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
  const { test, weights } = outcome;
  const warnings = test ? [...warningsAbout(test, weights.schema)] : [];
  const drawing = points && { points: points.figures, test, warnings, roc: rocOf(experiment, state) };
  return { outcome: { ...outcome, mode, epochs: epochs?.figures ?? [] }, drawing };
}

/** Empty unless there are test rows of two classes. */
function rocOf({ table, computation }: Experiment, state: Matrices): RocPoint[] {
  const { schema, test } = table?.data ?? {};
  if (!test || schema?.task !== "classify" || schema.label.classes.length > 2) return [];
  return rocCurves(schema, outputsOf(computation, state, test.features), test.targets)[0];
}

async function trainOnSlots(plan: Plan, { batches, start, steps }: ClearRun, observer: Observer): Promise<Matrices> {
  verifyRules(plan);
  const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
  const state = await CipherState.encrypt(plan, backend, start);
  const report = progressReporter(observer, "Training on slot vectors");
  await trainCiphertexts(state, {
    batches: batches.length,
    batch: (index) => encryptOnDemand(plan, backend, batches[index]),
    from: 0,
    to: steps,
    onStep: (done) => report(done, steps),
    onRefresh: eventLoopYielder(observer),
  });
  return state.decrypt();
}
