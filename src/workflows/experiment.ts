// What `simulate` and `run` share: the data in batches, the starting weights, and the scoring at the end.

import { sum } from "../arrays.js";
import { type Dataset, type LoadedData, loadData } from "../data/dataset.js";
import { type Score, score } from "../data/metrics.js";
import { type Data, ownersOf, sourceOf } from "../data/rows.js";
import { loadWeights, parametersOf, toWeightsFile, type WeightsFile } from "../data/weights.js";
import { select } from "../ir/graph.js";
import type { Matrices, Matrix } from "../ir/matrix.js";
import type { Model } from "../ir/model.js";
import type { Computation } from "../ir/tensor.js";
import { buildNetwork } from "../passes/build-network.js";
import { checkedComputation } from "../planner/compile.js";
import { resolveTraining } from "../planner/defaults.js";
import { initialState, shuffleIntoBatches } from "../runtime/schedule.js";
import { evaluate } from "../runtime/tensors.js";
import type { ClearRun } from "./clear-training.js";
import type { Observer } from "./observer.js";

export interface ExperimentOptions extends Observer {
  /** The training rows; or a list of those, one for each owner. */
  readonly data: Data | readonly Data[];
  readonly test?: Data;
  /** The fraction of the rows to keep back for testing. */
  readonly holdout?: number;
  /** How many steps to run. The plan, with its rate schedule, stays that of the model. */
  readonly steps?: number;
  /** Weights to start from, or their path. Their encoding of the data is kept. */
  readonly init?: WeightsFile | string;
}

export interface Experiment extends ClearRun {
  readonly model: Model;
  readonly data: LoadedData;
}

export interface Trained {
  readonly state: Matrices;
  readonly seconds: number;
  /** The largest difference of any weight from the exact run. */
  readonly difference: number;
}

export interface Figures {
  readonly rows: number;
  readonly steps: number;
  readonly secondsPerStep: number;
  readonly peakBytes: number;
  /** -log2 of the largest difference of any weight from the exact run; null if there is none. */
  readonly precisionBits: number | null;
}

export interface Outcome extends Figures {
  readonly features: number;
  readonly test: Score | null;
  readonly weights: WeightsFile;
}

export async function prepareExperiment(model: Model, options: ExperimentOptions): Promise<Experiment> {
  const computation = checkedComputation(buildNetwork(model), model.train.batch, model.crypto);
  const init = options.init === undefined ? undefined : await loadWeights(options.init);
  const given = init && parametersOf(model, init);
  const test = options.test === undefined ? undefined : sourceOf(options.test, "test");
  const data = await loadData(model, {
    data: ownersOf(options.data),
    test,
    holdout: options.holdout,
    schema: init?.schema,
  });
  for (const note of data.notes) options.onNote?.(note);

  const batches = data.owners.flatMap((owner) => shuffleIntoBatches(inputsOf(owner), model.train));
  const training = resolveTraining(model, batches.length);
  return {
    model,
    data,
    computation,
    training,
    batches,
    start: initialState(computation.states, training.seed, given),
    steps: options.steps ?? training.steps,
  };
}

export function inputsOf({ features, targets }: Dataset): Matrices {
  return new Map(Object.entries({ features, targets }));
}

export function outputsOf({ graph }: Computation, state: Matrices, features: Matrix, exit = "output"): Matrix {
  const [outputs] = evaluate(select(graph, [exit]), new Map([...state, ["features", features]]), 0).values();
  return outputs;
}

export function testScore({ data, computation }: Experiment, state: Matrices, exit?: string): Score | null {
  return data.test && score(data.schema, outputsOf(computation, state, data.test.features, exit), data.test);
}

/** The state without its velocities. */
export function weightsOf(state: Matrices): Matrices {
  return new Map([...state].filter(([name]) => !name.endsWith(".velocity")));
}

export function figuresOf({ batches, steps }: ClearRun, { seconds, difference }: Trained): Figures {
  return {
    rows: sum(batches.map(({ samples }) => samples)),
    steps,
    secondsPerStep: steps === 0 ? 0 : seconds / steps,
    peakBytes: process.resourceUsage().maxRSS * 1024,
    precisionBits: difference === 0 ? null : -Math.log2(difference),
  };
}

export function conclude(experiment: Experiment, trained: Trained, noiseBits?: number): Outcome {
  const { model, data } = experiment;
  return {
    ...figuresOf(experiment, trained),
    features: model.network.inputs,
    test: testScore(experiment, trained.state),
    weights: toWeightsFile(model, data.schema, trained.state, noiseBits),
  };
}
