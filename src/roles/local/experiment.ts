// What `simulate` and `run` share: the data in batches, the starting weights, and the scoring at the end.

import { type Dataset, type LoadedData, loadData, weighingAnswers } from "../../data/dataset.js";
import type { Schema } from "../../data/encode/schema.js";
import { forTraining } from "../../data/encode/schema.js";
import type { Assessment } from "../../data/metrics.js";
import { assess, type Score, score } from "../../data/metrics.js";
import type { Arrays } from "../../data/named-arrays.js";
import { inputsFrom, parametersFrom, toArrays } from "../../data/named-arrays.js";
import { type Data, ownersOf, sourceOf } from "../../data/read/rows.js";
import { warningsAbout } from "../../data/verdict.js";
import { loadWeights, parametersOf, sizedFor, toWeightsFile, type WeightsFile } from "../../data/weights/weights.js";
import { select } from "../../ir/graph.js";
import type { Matrices, Matrix } from "../../ir/matrix.js";
import { isVelocity } from "../../ir/plan.js";
import type { Computation } from "../../ir/tensor.js";
import { type ColumnRef, type Model, weighsLoss } from "../../model/model.js";
import { ClearMixture } from "../../runtime/mixing.js";
import { batchOrder, initialState, shuffleIntoBatches } from "../../runtime/schedule.js";
import { evaluate } from "../../runtime/tensors.js";
import { range, sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import type { Observer } from "../../support/observer.js";
import { schemaFor, schemaFrom, withOwnersFor } from "../schema-source.js";
import type { Trainee } from "../trainee.js";
import { requireStorable } from "../trainee.js";
import { type ClearRun, tryTraining } from "./clear-training.js";

export interface TableOptions extends Observer {
  /** The training rows; or a list of those, one for each owner. */
  readonly data: Data | readonly Data[];
  readonly test?: Data;
  /** The fraction of the rows to keep back for testing. */
  readonly holdout?: number;
  /** A column, such as a patient's id. Rows with one value there are all held out, or none is. */
  readonly group?: ColumnRef;
  /** How many steps to run. The plan, with its rate schedule, stays that of the model. */
  readonly steps?: number;
  /** An encoding in place of the model's data block, or its path, which may be the public folder of some keys. */
  readonly schema?: Schema | string;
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
  /** With the widths of the data. */
  readonly trainee: Trainee;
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
  /** Those of them that some step took. */
  readonly rowsUsed: number;
  readonly steps: number;
  readonly secondsPerStep: number;
  readonly peakBytes: number;
  /** -log2 of the largest difference of any weight from the exact run; null if there is none. */
  readonly precisionBits: number | null;
}

export interface Outcome extends Figures {
  readonly features: number;
  readonly test: Assessment | null;
  readonly weights: WeightsFile;
}

export interface GraphOutcome extends Figures {
  readonly parameters: Record<string, number[][]>;
}

export async function prepareExperiment(trainee: Trainee, options: ExperimentOptions): Promise<Experiment> {
  const { computation, model: written } = trainee;
  if (!written) {
    const { data, init, steps } = options as GraphOptions;
    const owners = [data].flat().map((owner) => inputsFrom(owner, computation, "training"));
    if (owners.length === 0) throw new InputError("There is no training data. Give rows for each input.");
    return { ...runOf(trainee, owners, init && parametersFrom(init, computation), steps), trainee, table: null };
  }

  const { data: rows, test: testRows, holdout, group, init: path, steps, onNote } = options as TableOptions;
  // A forward pass that no weights file can hold is better refused now than after the training.
  requireStorable(trainee);
  const { schema: source } = options as TableOptions;
  if (source !== undefined && path !== undefined) {
    throw new InputError("--init keeps the schema of its weights, and --schema gives another. Give only one.");
  }
  const agreed = source === undefined ? undefined : await schemaFrom(source);
  const model = agreed ? withOwnersFor(written, agreed) : written;
  const init = path === undefined ? undefined : await loadWeights(path);
  const given = init && parametersOf(sizedFor(model, init), init);
  const test = testRows === undefined ? undefined : sourceOf(testRows, "test");
  const data = await loadData(init ? sizedFor(model, init) : model, {
    data: ownersOf(rows),
    test,
    holdout,
    group,
    schema: agreed ? schemaFor(model, agreed, onNote) : init && forTraining(init.schema),
  });
  for (const note of data.notes) onNote?.(note);
  const experiment = experimentOn(trainee.sizedAs(data.model), data, given, steps);
  return init || agreed ? experiment : withBalanceThatTrains(experiment, options);
}

/**
 * A heavy class can make a run diverge that trains well without weights. Its weights then go to the answers. Only a
 * rehearsal can tell, and a run that passes it stays as it was written.
 */
export async function withBalanceThatTrains(experiment: Experiment, observer: Observer): Promise<Experiment> {
  const { trainee, table, steps } = experiment;
  const { signal, onNote } = observer;
  if (!table || trainee.planned || table.model.data.weigh || !weighsLoss(table.model.data)) return experiment;
  if (await tryTraining(experiment, null, { signal })) return experiment;
  const data = weighingAnswers(table.data);
  const unweighted = experimentOn(trainee.sizedAs(data.model), data, undefined, steps);
  if (!(await tryTraining(unweighted, null, { signal }))) return experiment;
  onNote?.(
    "With `balance` in the loss, training diverges, so its weights act on the answers instead. " +
      "Write `weigh answers` in the data block, for `plan` to agree.",
  );
  return unweighted;
}

/** `trainee` must have the widths of the data. `given` are parameters to start from. */
export function experimentOn(trainee: Trainee, data: LoadedData, given?: Matrices, steps?: number): Experiment {
  const table = { model: trainee.model ?? data.model, data };
  const mixed = data.model.train.owners === "mixed";
  return { ...runOf(trainee, data.owners.map(inputsOf), given, steps, mixed), trainee, table };
}

function runOf(
  trainee: Trainee,
  owners: readonly Matrices[],
  given: Matrices | undefined,
  steps?: number,
  mixed = false,
): ClearRun {
  const { computation, model } = trainee;
  const byOwner = owners.map((inputs) => shuffleIntoBatches(inputs, model?.train ?? trainee.training()));
  const batches = byOwner.flat();
  const training = trainee.training(batches.length);
  const start = initialState(computation.states, training.seed, given);
  const mixture = mixed && owners.length > 1 ? new ClearMixture(byOwner, training.batch) : undefined;
  return { computation, training, batches, mixture, start, steps: steps ?? training.steps };
}

export function inputsOf({ features, targets, balance }: Dataset): Matrices {
  return new Map(Object.entries({ features, targets, ...(balance && { balance }) }));
}

export function outputsOf({ graph }: Computation, state: Matrices, features: Matrix, exit = "output"): Matrix {
  const [outputs] = evaluate(select(graph, [exit]), new Map([...state, ["features", features]]), 0).values();
  return outputs;
}

export function testScore({ table, computation }: Experiment, state: Matrices, exit?: string): Score | null {
  const test = table?.data.test;
  return test
    ? score(table.data.schema, outputsOf(computation, state, test.features, exit), test, table.model.train.emphasis)
    : null;
}

export function testAssessment({ table, computation }: Experiment, state: Matrices): Assessment | null {
  const test = table?.data.test;
  return test
    ? assess(table.data.schema, outputsOf(computation, state, test.features), test, table.model.train.emphasis)
    : null;
}

/** The state without its velocities. */
export function weightsOf(state: Matrices): Matrices {
  return new Map([...state].filter(([name]) => !isVelocity(name)));
}

function figuresOf({ batches, mixture, steps, training }: ClearRun, { seconds, difference }: Trained): Figures {
  const used = range(Math.min(steps, batches.length)).map(batchOrder(training.seed, batches.length));
  return {
    rows: sum(batches.map(({ samples }) => samples)),
    rowsUsed: mixture?.rowsUsedIn(steps) ?? sum(used.map((batch) => batches[batch].samples)),
    steps,
    secondsPerStep: steps === 0 ? 0 : seconds / steps,
    peakBytes: process.resourceUsage().maxRSS * 1024,
    precisionBits: difference === 0 ? null : -Math.log2(difference),
  };
}

export function conclude(
  experiment: Experiment,
  trained: Trained,
  { onNote }: Observer,
  noiseBits?: number,
): Outcome | GraphOutcome {
  const [figures, { table, computation }] = [figuresOf(experiment, trained), experiment];
  if (!table) return { ...figures, parameters: toArrays(trained.state) };
  const test = testAssessment(experiment, trained.state);
  if (test) for (const line of warningsAbout(test, table.data.schema)) onNote?.(line);
  return {
    ...figures,
    features: table.model.network.inputs,
    test,
    weights: toWeightsFile(table.model, table.data.schema, trained.state, { noiseBits, computation }),
  };
}
