// What a server hands over at the end: the weights, and no trace of the last batches.

import { requireWritable } from "../../store/files.js";
import { type KeyFolder, refuseSecret } from "../../store/key-folder.js";
import { openLatest, openStep } from "../../store/run-folder.js";
import { checkOptions } from "../../support/options.js";

export interface ExtractOptions {
  /** A run's folder, or one of its checkpoints. */
  readonly run: string;
  /** The step of the checkpoint to take from the run's folder. The latest, unless given. */
  readonly step?: number;
  /** The file to write. */
  readonly output: string;
}

export async function extract(keys: KeyFolder, options: ExtractOptions): Promise<{ readonly steps: number }> {
  checkOptions(options, "run", "output");
  await requireWritable(options.output, "weights");
  await refuseSecret(options.run);
  const { run, step } = options;
  const checkpoint = await (step === undefined ? openLatest(run, keys) : openStep(run, step, keys));
  await checkpoint.writeWeights(options.output);
  return { steps: checkpoint.details.step };
}
