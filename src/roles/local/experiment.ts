// What `simulate` and `run` share: the data in batches, the starting weights, and the scoring at the end.

import { type Dataset, type LoadedData, loadData } from "../../data/dataset.js";
import { type Score, score } from "../../data/metrics.js";
import type { Arrays } from "../../data/named-arrays.js";
import { inputsFrom, parametersFrom, toArrays } from "../../data/named-arrays.js";
import { type Data, ownersOf, sourceOf } from "../../data/read/rows.js";
import { ownGraphOf } from "../../data/weights/forward.js";
import { loadWeights, parametersOf, toWeightsFile, type WeightsFile } from "../../data/weights/weights.js";
import { select } from "../../ir/graph.js";
import type { Matrices, Matrix } from "../../ir/matrix.js";
import type { Computation } from "../../ir/tensor.js";
import { layersOf } from "../../model/layers.js";
import type { Model } from "../../model/model.js";
import { initialState, shuffleIntoBatches } from "../../runtime/schedule.js";
import { evaluate } from "../../runtime/tensors.js";
import { sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import type { Trainee } from "../trainee.js";
import type { ClearRun } from "./clear-training.js";

export interface TableOptions extends Observer {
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

export interface GraphOptions extends Observer {
  /** Rows for each input; or a list of those, one for each owner. */
  readonly data: Arrays | readonly Arrays[];
  /** How many steps to run. The rate schedule stays that of the plan. */
  readonly steps?: number;
  /** Parameters to start from. The others start as they were declared. */
  readonly init?: Arrays;
}

/** Those for tables if the trainee has a model, and otherwise those for arrays. */
export type ExperimentOptions = TableOptions | GraphOptions;

export interface Experiment extends ClearRun {
  /** Null for arrays. */
  readonly table: Table | null;
}

interface Table {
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

export interface GraphOutcome extends Figures {
  readonly parameters: Record<string, number[][]>;
}

export async function prepareExperiment(trainee: Trainee, options: ExperimentOptions): Promise<Experiment> {
  const { computation, model } = trainee;
  const { owners, given, table } = model
    ? await fromTables(computation, model, options as TableOptions)
    : fromArrays(computation, options as GraphOptions);
  const batches = owners.flatMap((inputs) => shuffleIntoBatches(inputs, model?.train ?? trainee.training()));
  const training = trainee.training(batches.length);
  const start = initialState(computation.states, training.seed, given);
  return { computation, training, batches, start, steps: options.steps ?? training.steps, table };
}

interface Material {
  readonly owners: readonly Matrices[];
  /** Parameters to start from. */
  readonly given: Matrices | undefined;
  readonly table: Table | null;
}

async function fromTables(computation: Computation, model: Model, options: TableOptions): Promise<Material> {
  // A forward pass that no weights file can hold is better refused now than after the training.
  ownGraphOf(computation, layersOf(model));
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
  return { owners: data.owners.map(inputsOf), given, table: { model, data } };
}

function fromArrays(computation: Computation, { data, init }: GraphOptions): Material {
  const owners = [data].flat().map((owner) => inputsFrom(owner, computation, "training"));
  if (owners.length === 0) throw new InputError("There is no training data. Give rows for each input.");
  return { owners, given: init && parametersFrom(init, computation), table: null };
}

export function inputsOf({ features, targets }: Dataset): Matrices {
  return new Map(Object.entries({ features, targets }));
}

function outputsOf({ graph }: Computation, state: Matrices, features: Matrix, exit = "output"): Matrix {
  const [outputs] = evaluate(select(graph, [exit]), new Map([...state, ["features", features]]), 0).values();
  return outputs;
}

export function testScore({ table, computation }: Experiment, state: Matrices, exit?: string): Score | null {
  const test = table?.data.test;
  return test ? score(table.data.schema, outputsOf(computation, state, test.features, exit), test) : null;
}

/** The state without its velocities. */
export function weightsOf(state: Matrices): Matrices {
  return new Map([...state].filter(([name]) => !name.endsWith(".velocity")));
}

function figuresOf({ batches, steps }: ClearRun, { seconds, difference }: Trained): Figures {
  return {
    rows: sum(batches.map(({ samples }) => samples)),
    steps,
    secondsPerStep: steps === 0 ? 0 : seconds / steps,
    peakBytes: process.resourceUsage().maxRSS * 1024,
    precisionBits: difference === 0 ? null : -Math.log2(difference),
  };
}

export function conclude(experiment: Experiment, trained: Trained, noiseBits?: number): Outcome | GraphOutcome {
  const [figures, { table, computation }] = [figuresOf(experiment, trained), experiment];
  if (!table) return { ...figures, parameters: toArrays(trained.state) };
  return {
    ...figures,
    features: table.model.network.inputs,
    test: testScore(experiment, trained.state),
    weights: toWeightsFile(table.model, table.data.schema, trained.state, { noiseBits, computation }),
  };
}
