// The key holder's last step. It needs the secret folder, and no evaluation key.

import { toArrays } from "../../data/named-arrays.js";
import type { AnswerOptions } from "../../data/predictions.js";
import { checkAnswerOptions, decodeOutputs, type Predictions } from "../../data/predictions.js";
import { predictionsCsv } from "../../data/predictions-csv.js";
import { toWeightsFile, type WeightsFile } from "../../data/weights/weights.js";
import { noiseBitsOf } from "../../ir/plan.js";
import { scoresAreOvergrown } from "../../runtime/divergence.js";
import { PRIVATE, requireWritable, writeWhole } from "../../store/files.js";
import { writeWeights } from "../../store/weights-file.js";
import { InputError, requirePath } from "../../support/errors.js";
import { checkOptions } from "../../support/options.js";
import { openKeys } from "../open-keys.js";
import { decryptStored } from "./decrypt-stored.js";
import type { SecretOptions } from "./with-secret.js";

export interface DecryptOptions extends SecretOptions, AnswerOptions {
  /** Also writes what was decrypted: weights and arrays as JSON, predictions as CSV. */
  readonly output?: string;
}

/** `steps` is how long the weights were trained. */
export type Decrypted = { readonly steps: number } & (
  | { readonly kind: "weights"; readonly weights: WeightsFile }
  | { readonly kind: "predictions"; readonly predictions: Predictions }
  /** A compiled graph's parameters, or one of its outputs. */
  | { readonly kind: "arrays"; readonly arrays: Record<string, number[][]> }
);

/** `source` is a run's folder, one of its checkpoints, extracted weights, or the result of a prediction. */
export async function decrypt(secretFolder: string, source: string, options: DecryptOptions = {}): Promise<Decrypted> {
  requirePath(source, "What is to be decrypted");
  checkOptions(options);
  const { output, onNote } = options;
  const keys = await openKeys(secretFolder, "secret", options);
  const encoding = await keys.encoding();
  checkAnswerOptions(encoding?.schema, options);
  if (output !== undefined) await requireWritable(output);
  const plaintext = await decryptStored(keys, encoding, source, options);

  if (!encoding) {
    const arrays = toArrays(
      plaintext.kind === "state" ? plaintext.state : new Map([[plaintext.name, plaintext.outputs]]),
    );
    const file = { format: "blindgrad-arrays", version: 1, arrays };
    if (output !== undefined) await writeWhole(output, `${JSON.stringify(file)}\n`, PRIVATE);
    return { kind: "arrays", steps: plaintext.step, arrays };
  }
  if (plaintext.kind === "state") {
    if (options.probabilities || options.threshold !== undefined) {
      throw new InputError(
        `${source} holds weights, not predictions. Ask \`predict --weights\` or \`export\` for probabilities or a threshold.`,
      );
    }
    const weights = toWeightsFile(plaintext.architecture ?? encoding, encoding.schema, plaintext.state, {
      noiseBits: noiseBitsOf(plaintext.plan, plaintext.step),
      computation: plaintext.plan.computation,
    });
    if (output !== undefined) await writeWeights(output, weights);
    return { kind: "weights", steps: plaintext.step, weights };
  }
  if (scoresAreOvergrown(plaintext.outputs)) {
    onNote?.("Warning: some scores are far too large, so training may have diverged. Decrypt the run to find out.");
  }
  const answering = { ...options, emphasis: plaintext.emphasis };
  if (output !== undefined)
    await writeWhole(output, predictionsCsv(encoding.schema, plaintext.outputs, answering), PRIVATE);
  return {
    kind: "predictions",
    steps: plaintext.step,
    predictions: decodeOutputs(encoding.schema, plaintext.outputs, answering),
  };
}
