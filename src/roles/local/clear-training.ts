// Training on float64 tensors, exactly or with a plan's noise, watching for divergence.

import { hasBootstraps } from "../../ir/ckks.js";
import { type Matrices, type Matrix, named } from "../../ir/matrix.js";
import type { Training } from "../../ir/plan.js";
import { ACTIVATION_RANGE } from "../../ir/plan.js";
import type { Computation } from "../../ir/tensor.js";
import type { Compilation } from "../../planner/compile.js";
import type { CycleRunner } from "../../runtime/cycles.js";
import { runCycles } from "../../runtime/cycles.js";
import { LARGEST_CURVATURE_ERROR, overgrownWeights, TOLERATED_SHORTFALL_BITS } from "../../runtime/divergence.js";
import type { ClearMixture } from "../../runtime/mixing.js";
import { NoisyRefresh } from "../../runtime/noisy-refresh.js";
import type { ClearBatch } from "../../runtime/schedule.js";
import { evaluateAll } from "../../runtime/tensors.js";
import { DivergenceError } from "../../support/errors.js";
import { twoDigits } from "../../support/format.js";
import { eventLoopYielder, type Observer, progressReporter } from "../../support/observer.js";

export interface ClearRun {
  readonly computation: Computation;
  readonly training: Training;
  readonly batches: readonly ClearBatch[];
  /** The same by their owners, if every step draws on all of those. */
  readonly mixture?: ClearMixture;
  readonly start: Matrices;
  readonly steps: number;
}

/** A run's batches, in the terms of a `Course`. */
export function courseOf({ batches, mixture }: ClearRun): {
  batches: number;
  mixed: boolean;
  at(batch: number): ClearBatch;
} {
  return { batches: batches.length, mixed: !!mixture, at: (batch) => mixture?.batchAt(batch) ?? batches[batch] };
}

/** `inputs` holds the batch and the state before the step; `results` the new state, and the outputs before the update. */
export type StepListener = (done: number, inputs: Matrices, results: Matrices) => void;

/** A safer rate is looked for by halving, each time for this many steps at most. */
const SEARCH = { halvings: 24, steps: 1000 };

/** Ends an attempt from within its cycle. */
class Divergence extends Error {
  constructor(
    readonly step: number,
    cause: string,
  ) {
    super(cause);
  }
}

/** With a compilation, each refresh adds its noise and every value must stay in its range. */
export async function trainInTheClear(
  run: ClearRun,
  noisy: Compilation | null,
  observer: Observer,
  listener?: StepListener,
): Promise<Matrices> {
  const ending = await attempt(run, noisy, observer, listener);
  if (!(ending instanceof Divergence)) return ending;
  const rate = await saferRate(run, noisy, ending.step, observer);
  const remedy =
    rate === null
      ? "No smaller rate helps: check `scale`, `clip` and the initial weights."
      : `Try \`rate ${rate}\` in the train block.`;
  throw new DivergenceError(
    `Training diverged at step ${ending.step} with rate ${run.training.rate}: ${ending.message}. ${remedy}`,
  );
}

/** Null if it diverges. */
export async function tryTraining(
  run: ClearRun,
  noisy: Compilation | null,
  observer: Observer,
): Promise<Matrices | null> {
  const ending = await attempt(run, noisy, observer);
  return ending instanceof Divergence ? null : ending;
}

async function saferRate(
  run: ClearRun,
  noisy: Compilation | null,
  failedAt: number,
  { signal }: Observer,
): Promise<number | null> {
  const steps = Math.min(run.steps, SEARCH.steps, 10 * failedAt + 200);
  for (let halvings = 1; halvings <= SEARCH.halvings; halvings++) {
    const rate = twoDigits(run.training.rate / 2 ** halvings);
    const ending = await attempt({ ...run, steps, training: { ...run.training, rate } }, noisy, { signal });
    // A rate that only just survives is a poor one.
    if (!(ending instanceof Divergence)) return twoDigits(rate / 2);
  }
  return null;
}

async function attempt(
  run: ClearRun,
  noisy: Compilation | null,
  observer: Observer,
  listener?: StepListener,
): Promise<Matrices | Divergence> {
  const {
    computation: { graph, states },
    training,
    steps,
  } = run;
  const [report, yieldIfDue] = [
    progressReporter(observer, noisy ? "Simulating with noise" : "Training in the clear"),
    eventLoopYielder(observer),
  ];
  const refresh = noisy && new NoisyRefresh(noisy.plan);
  const bootstrapsInside = noisy && hasBootstraps(noisy.plan.steps[0]);

  let state = run.start;
  const course = {
    training,
    stepsPerCycle: noisy?.plan.steps.length ?? 1,
    ...courseOf(run),
    from: 0,
    to: steps,
  };
  const runCycle: CycleRunner = async (cycle) => {
    for (const { number, position, batch, rate } of cycle) {
      const inputs = new Map([...state, ...course.at(batch).inputs()]);
      const values = evaluateAll(graph, inputs, rate);
      const results = new Map(graph.results.map(({ name, value }) => [name, values[value]]));
      state = new Map(states.map(({ name }) => [name, named(results, name)]));
      const cause = overgrownWeights(state);
      if (cause) throw new Divergence(number, cause);
      const isTooLarge = (value: Matrix, id: number): boolean =>
        graph.nodes[id].shape.kind === "batch" && meanSize(value) > ACTIVATION_RANGE / 4;
      if (bootstrapsInside && values.some(isTooLarge)) {
        throw new Divergence(number, "the activations grew too large for the bootstraps inside a step");
      }
      if (refresh && position === cycle.length - 1) {
        state = refresh.apply(state);
        if (refresh.worstCurvatureError > LARGEST_CURVATURE_ERROR) {
          throw new Divergence(number, "the weights grew too large for a bootstrap");
        }
      }
      listener?.(number, inputs, new Map([...results, ...state]));
      report(number, steps);
      await yieldIfDue();
    }
  };
  try {
    // Released model files keep their weights to the last bit, in which the cosine of encrypted runs may differ.
    await runCycles({ ...course, cosine: (done, period) => Math.cos((Math.PI * done) / period) }, runCycle);
  } catch (error) {
    if (error instanceof Divergence) return error;
    throw error;
  }

  const bits = -Math.log2(refresh?.worstCurvatureError ?? 0);
  if (noisy && bits < noisy.limits.precision - TOLERATED_SHORTFALL_BITS) {
    observer.onNote?.(
      `Warning: the weights grow larger than the plan expects, and a bootstrap keeps only ${bits.toFixed(0)} bits of some. ` +
        "A higher `range` or `precision`, a lower `rate` or some `decay` would help.",
    );
  }
  return state;
}

/** No coefficient of a ciphertext's polynomial is larger than the mean size of its slots. */
function meanSize({ values }: Matrix): number {
  return values.reduce((total, value) => total + Math.abs(value), 0) / values.length;
}
