// The work that starts from a model, which reads tables, or from a compiled plan, which takes arrays.

import { curvesHtml } from "../codegen/curves.js";
import { type Arrays, parametersFrom } from "../data/named-arrays.js";
import { writeWeights } from "../data/weights.js";
import { requireWritable, writeWhole } from "../files.js";
import type { Model } from "../ir/model.js";
import type { Compilation } from "../planner/compile.js";
import type { ExperimentOptions, Outcome } from "../workflows/experiment.js";
import type { GraphOptions, GraphOutcome } from "../workflows/graph-experiment.js";
import { type KeyFolders, type KeygenOptions, makeKeys, keygen as modelKeygen } from "../workflows/keygen.js";
import type { Observer } from "../workflows/observer.js";
import { warnIfInsecure } from "../workflows/open-keys.js";
import { checkOptions, refuseModelOptions } from "../workflows/options.js";
import { type EncryptedFigures, type RunOutcome, runGraph, run as runModel } from "../workflows/run.js";
import { type Mode, type SimulationOutcome, simulateGraph, simulate as simulateModel } from "../workflows/simulate.js";
import { type Compiled, compilationOf } from "./compile.js";
import { checkedModel } from "./model.js";

export interface RunOptions extends ExperimentOptions {
  /** Also writes the weights to this file. */
  readonly output?: string;
}

export interface SimulateOptions extends RunOptions {
  /** `noisy` unless given. */
  readonly mode?: Mode;
  /** Draws the learning curves in this file. */
  readonly html?: string;
}

export interface GraphKeygenOptions extends Observer {
  /** Gets the folders `secret`, `public` and `server`. */
  readonly output: string;
  /** Parameters to start from. The others start as they were declared. */
  readonly init?: Arrays;
}

const FOR_TRAINING_MODELS = ["output", "html", "holdout", "test"];

/** Trains in the clear, as a rehearsal. Needs no OpenFHE. */
export function simulate(model: Model, options: SimulateOptions): Promise<SimulationOutcome>;
export function simulate(compiled: Compiled, options: GraphOptions & { readonly mode?: Mode }): Promise<GraphOutcome>;
export async function simulate(subject: Model | Compiled, options: SimulateOptions | GraphOptions): Promise<object> {
  checkOptions(options, "data");
  const compilation = admittedPlan(subject, options, ...FOR_TRAINING_MODELS);
  if (compilation) return simulateGraph(compilation, options as GraphOptions);
  const own = options as SimulateOptions;
  if (own.html !== undefined) await requireWritable(own.html);
  const outcome = await onModel(subject, own, (model) => simulateModel(model, { ...own, compare: true }));
  if (own.html !== undefined)
    await writeWhole(own.html, curvesHtml((subject as Model).name, outcome.mode, outcome.epochs));
  return outcome;
}

/** Trains under encryption with every role in this process, and frees all native memory before it returns. */
export function run(model: Model, options: RunOptions): Promise<RunOutcome>;
export function run(compiled: Compiled, options: GraphOptions): Promise<GraphOutcome & EncryptedFigures>;
export async function run(subject: Model | Compiled, options: RunOptions | GraphOptions): Promise<object> {
  checkOptions(options, "data");
  const compilation = admittedPlan(subject, options, ...FOR_TRAINING_MODELS);
  if (compilation) return runGraph(compilation, options as GraphOptions);
  return onModel(subject, options, (model) => runModel(model, options as RunOptions));
}

/** Makes the keys, in a folder each for the key holder, the data owners and the server. */
export function keygen(model: Model, options: KeygenOptions): Promise<KeyFolders>;
export function keygen(compiled: Compiled, options: GraphKeygenOptions): Promise<KeyFolders>;
export async function keygen(
  subject: Model | Compiled,
  options: KeygenOptions | GraphKeygenOptions,
): Promise<KeyFolders> {
  checkOptions(options, "output");
  const plan = admittedPlan(subject, options, "data", "schema")?.plan;
  if (!plan) return modelKeygen(admitted(subject, options), options as KeygenOptions);
  const { init } = options as GraphKeygenOptions;
  return makeKeys(plan, null, init && parametersFrom(init, plan.computation), options);
}

async function onModel<O extends Outcome>(
  subject: Model | Compiled,
  options: Observer & { readonly output?: string },
  work: (model: Model) => Promise<O>,
): Promise<O> {
  const model = admitted(subject, options);
  if (options.output !== undefined) await requireWritable(options.output);
  const outcome = await work(model);
  if (options.output !== undefined) await writeWeights(options.output, outcome.weights);
  return outcome;
}

function admitted(subject: Model | Compiled, observer: Observer): Model {
  const model = checkedModel(subject as Model);
  warnIfInsecure(model.crypto, observer);
  return model;
}

function admittedPlan(subject: Model | Compiled, options: Observer, ...refused: string[]): Compilation | undefined {
  const compilation = compilationOf(subject);
  if (!compilation) return undefined;
  refuseModelOptions(options, ...refused);
  warnIfInsecure(compilation.plan.parameters, options);
  return compilation;
}
