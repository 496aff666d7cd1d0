// Training on float64 tensors, exactly or with a plan's noise, watching for divergence.

import { DivergenceError } from "../errors.js";
import { type Matrices, type Matrix, named } from "../ir/matrix.js";
import type { Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { ACTIVATION_RANGE } from "../passes/tile.js";
import type { Compilation } from "../planner/compile.js";
import { LARGEST_BENDING, overgrownWeights } from "../runtime/divergence.js";
import { NoisyRefresh } from "../runtime/noisy-refresh.js";
import { batchOrder, type ClearBatch, rateAt } from "../runtime/schedule.js";
import { evaluateAll } from "../runtime/tensors.js";
import { breather, type Observer, pace } from "./observer.js";

export interface ClearRun {
  readonly computation: Computation;
  readonly training: Training;
  readonly batches: readonly ClearBatch[];
  readonly start: Matrices;
  readonly steps: number;
}

/** `results` holds the new state, and the outputs for `inputs` before the update. */
export type StepListener = (done: number, inputs: Matrices, results: Matrices) => void;

/** How far the worst weight may fall short of the plan's rms precision before the user hears of it. */
const TOLERATED_SHORTFALL_BITS = 5;

/** A safer rate is looked for by halving, each time for this many steps at most. */
const SEARCH = { halvings: 24, steps: 1000 };

type Ending = { readonly state: Matrices } | { readonly step: number; readonly cause: string };

/** With a compilation, each refresh adds its noise and every value must stay in its range. */
export async function trainInTheClear(
  run: ClearRun,
  noisy: Compilation | null,
  observer: Observer,
  listener?: StepListener,
): Promise<Matrices> {
  const ending = await attempt(run, noisy, observer, listener);
  if ("state" in ending) return ending.state;
  const rate = await saferRate(run, noisy, ending.step, observer);
  const remedy =
    rate === null
      ? "No smaller rate helps: check `scale`, `clip` and the initial weights."
      : `Try \`rate ${rate}\` in the train block.`;
  throw new DivergenceError(
    `Training diverged at step ${ending.step} with rate ${run.training.rate}: ${ending.cause}. ${remedy}`,
  );
}

async function saferRate(
  run: ClearRun,
  noisy: Compilation | null,
  failedAt: number,
  { signal }: Observer,
): Promise<number | null> {
  const steps = Math.min(run.steps, SEARCH.steps, 10 * failedAt + 200);
  for (let halvings = 1; halvings <= SEARCH.halvings; halvings++) {
    const rate = Number((run.training.rate / 2 ** halvings).toPrecision(2));
    const ending = await attempt({ ...run, steps, training: { ...run.training, rate } }, noisy, { signal });
    // A rate that only just survives is a poor one.
    if ("state" in ending) return Number((rate / 2).toPrecision(2));
  }
  return null;
}

async function attempt(
  run: ClearRun,
  noisy: Compilation | null,
  observer: Observer,
  listener?: StepListener,
): Promise<Ending> {
  const {
    computation: { graph, states },
    training,
    batches,
    steps,
  } = run;
  const order = batchOrder(training.seed, batches.length);
  const [report, breathe] = [
    pace(observer, noisy ? "Simulating with noise" : "Training in the clear"),
    breather(observer),
  ];
  const refresh = noisy && new NoisyRefresh(noisy.plan);
  const bootstrapsInside = noisy?.plan.steps[0].nodes.some(({ op }) => op === "bootstrap");

  let state = run.start;
  for (let step = 1; step <= steps; step++) {
    const inputs = batches[order(step - 1)].inputs();
    const values = evaluateAll(graph, new Map([...state, ...inputs]), rateAt(training, step - 1));
    const results = new Map(graph.results.map(({ name, value }) => [name, values[value]]));
    state = new Map(states.map(({ name }) => [name, named(results, name)]));
    const cause = overgrownWeights(state);
    if (cause) return { step, cause };
    if (
      bootstrapsInside &&
      values.some((value, id) => graph.nodes[id].shape.kind === "batch" && meanSize(value) > ACTIVATION_RANGE / 4)
    ) {
      return { step, cause: "the activations grew too large for the bootstraps inside a step" };
    }
    if (refresh && (step % refresh.plan.steps.length === 0 || step === steps)) {
      state = refresh.apply(state);
      if (refresh.worstBending > LARGEST_BENDING) return { step, cause: "the weights grew too large for a bootstrap" };
    }
    listener?.(step, inputs, new Map([...results, ...state]));
    report(step, steps);
    await breathe();
  }

  const bits = -Math.log2(refresh?.worstBending ?? 0);
  if (noisy && bits < noisy.limits.precision - TOLERATED_SHORTFALL_BITS) {
    observer.onNote?.(
      `Warning: the weights grow larger than the plan expects, and a bootstrap keeps only ${bits.toFixed(0)} bits of some. ` +
        "A higher `precision`, a lower `rate` or some `decay` would help.",
    );
  }
  return { state };
}

/** No coefficient of a ciphertext's polynomial is larger than the mean size of its slots. */
function meanSize({ values }: Matrix): number {
  return values.reduce((total, value) => total + Math.abs(value), 0) / values.length;
}
