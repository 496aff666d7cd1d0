// The key holder's last step. It needs the secret folder, and no evaluation key.

import { largest } from "../arrays.js";
import { decodeOutputs, type Predictions } from "../data/metrics.js";
import { predictionsCsv } from "../data/predictions-csv.js";
import { toWeightsFile, type WeightsFile, writeWeights } from "../data/weights.js";
import { InputError } from "../errors.js";
import { requireWritable, writeWhole } from "../files.js";
import { noiseBitsOf } from "../ir/plan.js";
import { decryptStored } from "./decrypt-stored.js";
import type { Observer } from "./observer.js";
import { openKeys } from "./open-keys.js";

export interface DecryptOptions extends Observer {
  /** Also writes what was decrypted: weights as JSON, predictions as CSV. */
  readonly output?: string;
}

/** `steps` is how long the weights were trained. */
export type Decrypted = { readonly steps: number } & (
  | { readonly kind: "weights"; readonly weights: WeightsFile }
  | { readonly kind: "predictions"; readonly predictions: Predictions }
);

/** Targets are zeros and ones, or standardised. */
const LARGEST_SCORE = 100;

/** `source` is a run's folder, one of its checkpoints, or the result of a prediction. */
export async function decrypt(secretFolder: string, source: string, options: DecryptOptions = {}): Promise<Decrypted> {
  const { output, onNote } = options;
  const keys = await openKeys(secretFolder, "secret", options);
  const encoding = await keys.encoding();
  if (!encoding) throw new InputError(`${secretFolder} is for a graph, which gives arrays. Use the API.`);
  if (output !== undefined) await requireWritable(output);
  const plaintext = await decryptStored(keys, source, options);

  if (plaintext.kind === "state") {
    const weights = toWeightsFile(encoding, encoding.schema, plaintext.state, noiseBitsOf(keys.plan));
    if (output !== undefined) await writeWeights(output, weights);
    return { kind: "weights", steps: plaintext.step, weights };
  }
  if (largest(plaintext.outputs.values.map(Math.abs)) > LARGEST_SCORE) {
    onNote?.("Warning: some scores are far too large, so training may have diverged. Decrypt the run to find out.");
  }
  if (output !== undefined) await writeWhole(output, predictionsCsv(encoding.schema, plaintext.outputs));
  return { kind: "predictions", steps: plaintext.step, predictions: decodeOutputs(encoding.schema, plaintext.outputs) };
}
