// Putting decrypted weights to work.

import type { InputOptions } from "../codegen/onnx/inputs.js";
import type { Assessment } from "../data/metrics.js";
import type { Arrays } from "../data/named-arrays.js";
import { parametersFrom } from "../data/named-arrays.js";
import type { AnswerOptions } from "../data/predictions.js";
import { checkAnswerOptions, decodeOutputs, type Predictions } from "../data/predictions.js";
import { predictionsCsv } from "../data/predictions-csv.js";
import { type Data, sourceOf } from "../data/read/rows.js";
import { loadWeights, type WeightsFile } from "../data/weights/weights.js";
import { select } from "../ir/graph.js";
import type { Plan } from "../ir/plan.js";
import { noiseBitsOf } from "../ir/plan.js";
import { chooseExit } from "../model/layers.js";
import { assessInTheClear, predictInTheClear as outputsFor } from "../roles/local/predict-clear.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { InputError } from "../support/errors.js";
import { list } from "../support/messages.js";
import type { Observer } from "../support/observer.js";
import { checkOptions, refuseModelOptions } from "../support/options.js";
import type { Compiled } from "./compile.js";
import { compilationOf } from "./compiled.js";

export interface WeightsOptions extends Observer, AnswerOptions {
  /** Which classifier answers, counted from 1. The last, unless given. */
  readonly exit?: number;
  /** Also writes the result to this file. */
  readonly output?: string;
}

/** A prediction for every row, in order. `weights` may be a path; `output` gets CSV. */
export async function predictInTheClear(
  weights: WeightsFile | string,
  options: WeightsOptions & { readonly data: Data },
): Promise<Predictions> {
  checkOptions(options, "data");
  if (options.output !== undefined) await requireWritable(options.output);
  const file = await loadWeights(weights);
  checkAnswerOptions(file.schema, options);
  const answering = { ...options, emphasis: file.emphasis };
  const outputs = await outputsFor(file, sourceOf(options.data), options);
  if (options.output !== undefined) await writeWhole(options.output, predictionsCsv(file.schema, outputs, answering));
  return decodeOutputs(file.schema, outputs, answering);
}

/** How good trained weights are on labelled rows. Warnings go to `onNote`. */
export async function scoreInTheClear(
  weights: WeightsFile | string,
  options: Observer & { readonly data: Data; readonly exit?: number },
): Promise<Assessment> {
  checkOptions(options, "data");
  return assessInTheClear(await loadWeights(weights), sourceOf(options.data), options);
}

/** Weights from a decryption are rounded well above their noise. */
export function exportOnnx(weights: WeightsFile | string, options?: WeightsOptions & InputOptions): Promise<Uint8Array>;
/** A graph's outputs. Nothing marks arrays as decrypted, so they are rounded unless `round` is false. */
export function exportOnnx(compiled: Compiled, options: WeightsOptions & GraphExport): Promise<Uint8Array>;
export async function exportOnnx(
  subject: WeightsFile | string | Compiled,
  options: WeightsOptions & InputOptions & Partial<GraphExport> = {},
): Promise<Uint8Array> {
  checkOptions(options);
  const { output, onNote } = options;
  if (output !== undefined) await requireWritable(output);
  const plan = compilationOf(subject)?.plan;
  const { bytes, inputs, outputs, bits } = plan
    ? await ofGraph(plan, options)
    : await ofWeights(subject as WeightsFile | string, options);
  if (output !== undefined) await writeWhole(output, bytes);

  onNote?.(`The model takes ${list(inputs)} and gives ${list(outputs)}.`);
  if (bits !== null) {
    onNote?.(`The weights are rounded to multiples of 2^-${bits}, since their noise could give the key away.`);
  }
  return bytes;
}

interface GraphExport {
  readonly parameters: Arrays;
  readonly round?: boolean;
}

interface Exported {
  readonly bytes: Uint8Array;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  /** What the parameters were rounded to. */
  readonly bits: number | null;
}

const onnx = () => import("../codegen/onnx/index.js");

async function ofWeights(weights: WeightsFile | string, options: WeightsOptions & InputOptions): Promise<Exported> {
  const [file, { roundingBits, signatureOf, toOnnx }] = [await loadWeights(weights), await onnx()];
  return { bytes: toOnnx(file, options), ...signatureOf(file.schema, options), bits: roundingBits(file) };
}

async function ofGraph(plan: Plan, options: WeightsOptions & Partial<GraphExport>): Promise<Exported> {
  checkOptions(options, "parameters");
  checkAnswerOptions(undefined, options);
  refuseModelOptions(options, "matrix", "integer", "boolean");
  const { computation } = plan;
  const chosen = chooseExit(computation.outputs, options.exit);
  const outputs = options.exit === undefined ? computation.outputs : [chosen];
  const graph = select(computation.graph, outputs);
  const parameters = parametersFrom(options.parameters ?? {}, computation);
  const lacking = graph.nodes.flatMap((node) => (node.op === "state" && !parameters.has(node.name) ? node.name : []));
  if (lacking.length > 0) throw new InputError(`The outputs read ${list(lacking)}. Give those in \`parameters\` too.`);

  const { graphToOnnx, roundingBits } = await onnx();
  const bits = options.round === false ? null : roundingBits({ noiseBits: noiseBitsOf(plan) });
  const inputs = graph.nodes.flatMap((node) => (node.op === "input" ? node.name : []));
  return { bytes: graphToOnnx({ graph, parameters }, bits), inputs, outputs, bits };
}
