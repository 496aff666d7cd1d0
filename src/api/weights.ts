// Putting decrypted weights to work.

import { list } from "../data/messages.js";
import { decodeOutputs, type Predictions } from "../data/metrics.js";
import { predictionsCsv } from "../data/predictions-csv.js";
import { type Data, sourceOf } from "../data/rows.js";
import { loadWeights, type WeightsFile } from "../data/weights.js";
import { requireWritable, writeWhole } from "../files.js";
import type { Observer } from "../workflows/observer.js";
import { checkOptions } from "../workflows/options.js";
import { predictInTheClear as outputsFor } from "../workflows/predict-clear.js";

export interface WeightsOptions extends Observer {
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
  const outputs = await outputsFor(file, sourceOf(options.data), options);
  if (options.output !== undefined) await writeWhole(options.output, predictionsCsv(file.schema, outputs));
  return decodeOutputs(file.schema, outputs);
}

/** The model with its encoding, for any ONNX runtime. Weights from a decryption are rounded well above their noise. */
export async function exportOnnx(weights: WeightsFile | string, options: WeightsOptions = {}): Promise<Uint8Array> {
  checkOptions(options);
  const { output, onNote } = options;
  if (output !== undefined) await requireWritable(output);
  const file = await loadWeights(weights);
  const { roundingBits, signatureOf, toOnnx } = await import("../codegen/onnx/index.js");
  const bytes = toOnnx(file, options);
  if (output !== undefined) await writeWhole(output, bytes);

  const [{ inputs, outputs }, bits] = [signatureOf(file.schema), roundingBits(file)];
  onNote?.(`The model takes ${list(inputs)} and gives ${list(outputs)}.`);
  if (bits !== null)
    onNote?.(`The weights are rounded to multiples of 2^-${bits}, since their noise could give the key away.`);
  return bytes;
}
