// Every role in one process, on OpenFHE, beside the same run in the clear.

import type { Drawing } from "../../data/epochs.js";
import type { Assessment } from "../../data/metrics.js";
import { largestDifference, type Matrices } from "../../ir/matrix.js";
import { noiseBitsOf } from "../../ir/plan.js";
import { runSeconds } from "../../planner/candidate.js";
import type { Compilation } from "../../planner/compile.js";
import { CipherState, encryptOnDemand } from "../../runtime/cipher-state.js";
import { OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { trainCiphertexts } from "../../runtime/train.js";
import { verify } from "../../runtime/verify.js";
import { formatBytes, formatSeconds } from "../../support/format.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { timeScale } from "../calibrate.js";
import { requireMemory } from "../machine.js";
import type { Trainee } from "../trainee.js";
import { TrainingClock } from "../training-clock.js";
import { compileToHold } from "../weight-range.js";
import { type ClearRun, courseOf, trainInTheClear } from "./clear-training.js";
import { recorderOf } from "./curves.js";
import type { GraphOutcome } from "./experiment.js";
import {
  conclude,
  type ExperimentOptions,
  type Outcome,
  prepareExperiment,
  type Trained,
  testAssessment,
  weightsOf,
} from "./experiment.js";

export interface EncryptedFigures {
  readonly securityBits: number | null;
  /** The path of kernels that did the arithmetic. */
  readonly kernels: string;
  /** The furthest that any weight moved. `precisionBits` means little unless this is far above the error. */
  readonly largestMove: number;
  readonly keySeconds: number;
  /** The part of the training time that went into refreshing the weights. */
  readonly bootstrapShare: number;
  /** The process's peak memory after each refresh. */
  readonly peakBytesByCycle: readonly number[];
}

export interface RunOutcome extends Outcome, EncryptedFigures {
  /** The score of the same training in the clear. */
  readonly clearTest: Assessment | null;
}

const CAPTION =
  "The test figures and the ROC curve are of the weights that were trained under encryption. Nobody can watch such a " +
  "training, so the learning curves and the epochs are of the same steps in the clear.";

export async function runEncrypted(
  trainee: Trainee,
  options: ExperimentOptions & { readonly draw?: boolean },
): Promise<{ outcome: RunOutcome | (GraphOutcome & EncryptedFigures); drawing: Drawing | null }> {
  const experiment = await prepareExperiment(trainee, options);
  // Divergence shows here in seconds; under encryption it would show only at the end.
  const recorder = options.draw ? recorderOf(experiment, true) : null;
  const exact = await trainInTheClear(experiment, null, { signal: options.signal }, recorder?.listener);
  const compilation = compileToHold(experiment.trainee, experiment.batches.length, [experiment.start, exact], options);
  const { trained, figures } = await trainEncrypted(experiment, compilation, exact, options);
  const outcome = conclude(experiment, trained, options, noiseBitsOf(compilation.plan, experiment.steps));
  if ("parameters" in outcome) return { outcome: { ...outcome, ...figures }, drawing: null };
  const drawing = recorder?.drawing(CAPTION, trained.state) ?? null;
  return { outcome: { ...outcome, clearTest: testAssessment(experiment, exact), ...figures }, drawing };
}

async function trainEncrypted(
  experiment: ClearRun,
  compilation: Compilation,
  exact: Matrices,
  options: Observer,
): Promise<{ trained: Trained; figures: EncryptedFigures }> {
  const { signal, onNote } = options;
  const [{ steps, start }, course] = [experiment, courseOf(experiment)];
  const { plan } = compilation;
  requireMemory(plan);
  await trainInTheClear(experiment, compilation, { signal, onNote });
  await verify(plan);
  const predicted = runSeconds(compilation.chosen, steps, timeScale(plan.parameters, options));
  onNote?.(`Predicted: ${formatSeconds(predicted)} of training in ${formatBytes(plan.predicted.peakBytes)} of memory.`);

  const backend = await OpenFheBackend.open(plan.parameters, onNote);
  try {
    const keysStarted = performance.now();
    await backend.generateKeyPair();
    await backend.generateEvaluationKeys(plan.rotationKeys, progressReporter(options, "Making keys"), signal);
    const keySeconds = (performance.now() - keysStarted) / 1000;
    await backend.prepareBootstrap();
    const state = await CipherState.encrypt(plan, backend, start);

    const clock = new TrainingClock(plan, 0, steps, options);
    const peakBytesByCycle: number[] = [];
    let [lastStep, refreshing] = [0, 0];
    await trainCiphertexts(state, {
      ...course,
      batch(index) {
        const { samples, input } = encryptOnDemand(plan, backend, course.at(index));
        return { samples, input: (position) => clock.aside(backend.queue, () => input(position)) };
      },
      from: 0,
      to: steps,
      signal,
      onStep(done) {
        lastStep = clock.seconds;
        clock.stepped(done);
      },
      onRefresh(done) {
        refreshing += clock.seconds - lastStep;
        peakBytesByCycle.push(process.resourceUsage().maxRSS * 1024);
        clock.refreshed(done);
      },
    });
    const { seconds } = clock;

    const decrypted = await state.decrypt();
    const trained = { state: decrypted, seconds, difference: largestDifference(weightsOf(exact), decrypted) };
    const figures = {
      securityBits: plan.parameters.security,
      kernels: backend.describe().kernels,
      largestMove: largestDifference(weightsOf(exact), start),
      keySeconds,
      bootstrapShare: steps === 0 ? 0 : refreshing / seconds,
      peakBytesByCycle,
    };
    return { trained, figures };
  } finally {
    await backend.dispose();
  }
}
