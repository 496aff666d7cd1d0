// The work that starts from a model or a compiled plan. Both become a trainee, and all that follows is the same.

import type { Drawing } from "../data/epochs.js";
import { isFilePair } from "../data/read/rows.js";
import { WEIGHTS_FORMAT } from "../data/weights/format.js";
import type { Model } from "../model/model.js";
import { checkedModel } from "../roles/checked-model.js";
import type { GraphKeygenOptions, KeyFolders, KeygenOptions } from "../roles/key-holder/keygen.js";
import { makeKeys } from "../roles/key-holder/keygen.js";
import type {
  ExperimentOptions,
  GraphOptions,
  GraphOutcome,
  Outcome,
  TableOptions,
} from "../roles/local/experiment.js";
import type { EncryptedFigures, RunOutcome } from "../roles/local/run.js";
import { runEncrypted } from "../roles/local/run.js";
import type { Mode, SimulationOutcome } from "../roles/local/simulate.js";
import { simulateTraining } from "../roles/local/simulate.js";
import { warnIfInsecure } from "../roles/open-keys.js";
import { type InviteOptions, type InviteOutcome, makeInvitation } from "../roles/parties/invite.js";
import type { Trainee } from "../roles/trainee.js";
import { traineeOfModel } from "../roles/trainee.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { writeWeights } from "../store/weights-file.js";
import type { Observer } from "../support/observer.js";
import { checkOptions, refuseModelOptions } from "../support/options.js";
import type { Compiled } from "./compile.js";
import { compiledTrainee } from "./compiled.js";

export interface RunOptions extends TableOptions {
  /** Also writes the weights to this file. */
  readonly output?: string;
  /** Draws the learning curves in this file. */
  readonly html?: string;
}

export interface SimulateOptions extends RunOptions {
  /** `noisy` unless given. */
  readonly mode?: Mode;
}

/** Trains in the clear, as a rehearsal. Needs no OpenFHE. */
export function simulate(compiled: Compiled, options: GraphOptions & { readonly mode?: Mode }): Promise<GraphOutcome>;
export function simulate(model: Model | Compiled, options: SimulateOptions): Promise<SimulationOutcome>;
export async function simulate(subject: Model | Compiled, options: SimulateOptions | GraphOptions): Promise<object> {
  checkOptions(options, "data");
  return trainAndSave(subject, options, simulateTraining);
}

/** Trains under encryption with every role in this process, and frees all native memory before it returns. */
export function run(compiled: Compiled, options: GraphOptions): Promise<GraphOutcome & EncryptedFigures>;
export function run(model: Model | Compiled, options: RunOptions): Promise<RunOutcome>;
export async function run(subject: Model | Compiled, options: RunOptions | GraphOptions): Promise<object> {
  checkOptions(options, "data");
  return trainAndSave(subject, options, runEncrypted);
}

async function trainAndSave(
  subject: Model | Compiled,
  options: RunOptions | GraphOptions,
  train: (
    trainee: Trainee,
    options: ExperimentOptions & { draw: boolean },
  ) => Promise<{ outcome: Outcome | GraphOutcome; drawing: Drawing | null }>,
): Promise<object> {
  const trainee = traineeFor(subject, options, ["output", "html", "holdout", "group", "test", "schema"]);
  const { html, output } = options as RunOptions;
  for (const path of [html, output]) if (path !== undefined) await requireWritable(path);
  const { outcome, drawing } = await train(trainee, { ...options, draw: html !== undefined });
  if (output !== undefined && "weights" in outcome) await writeWeights(output, outcome.weights);
  if (html !== undefined && drawing) {
    const { curvesHtml } = await import("../codegen/curves.js");
    await writeWhole(html, curvesHtml(trainee.name, drawing));
  }
  return outcome;
}

/** Makes the keys, in a folder each for the key holder, the data owners and the server. */
export function keygen(compiled: Compiled, options: GraphKeygenOptions): Promise<KeyFolders>;
export function keygen(model: Model | Compiled, options: KeygenOptions): Promise<KeyFolders>;
export async function keygen(
  subject: Model | Compiled,
  options: KeygenOptions | GraphKeygenOptions,
): Promise<KeyFolders> {
  checkOptions(options, "output");
  return makeKeys(traineeFor(subject, options, ["data", "schema", "summary"]), options);
}

/** Starts joint keys. A compiled plan must have been made for as many `parties`. */
export async function invite(subject: Model | Compiled, options: InviteOptions): Promise<InviteOutcome> {
  checkOptions(options, "parties", "output");
  return makeInvitation(traineeFor(subject, options, ["data", "schema", "summary"]), options);
}

/** A compiled model works on tables if it is given anything of theirs, and otherwise on arrays, as a graph does. */
function traineeFor(subject: Model | Compiled, options: Observer & Given, onlyForTables: readonly string[]): Trainee {
  const compiled = compiledTrainee(subject);
  if (!compiled) {
    const model = checkedModel(subject as Model);
    warnIfInsecure(model.crypto, options);
    return traineeOfModel(model);
  }
  const model = speaksOfTables(options) ? compiled.model : null;
  if (!model) refuseModelOptions(options, ...onlyForTables);
  warnIfInsecure(compiled.compile().plan.parameters, options);
  return { ...compiled, model };
}

type Given = {
  readonly data?: unknown;
  readonly schema?: unknown;
  readonly summary?: unknown;
  readonly init?: unknown;
};

/** A row of a table holds cells, where arrays hold lists of rows. */
function speaksOfTables({ data, schema, summary, init }: Given): boolean {
  if (data === undefined)
    return (schema ?? summary) !== undefined || typeof init === "string" || Object(init).format === WEIGHTS_FORMAT;
  if (!Array.isArray(data)) return typeof data === "string" || isFilePair(data);
  return data.length > 0 && !(Array.isArray(Object(data[0]).features) || Array.isArray(Object(data[0]).targets));
}
