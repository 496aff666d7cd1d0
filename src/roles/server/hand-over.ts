// `train --scores --extract`: the server's whole part in one call, on keys that are loaded once.

import { requireWritable } from "../../store/files.js";
import { InputError } from "../../support/errors.js";
import { checkOptions } from "../../support/options.js";
import { extract } from "./extract.js";
import { score } from "./score.js";
import type { ServerKeys } from "./server-keys.js";
import { type TrainOptions, type TrainOutcome, train } from "./train.js";
import { openLabelled } from "./uploads.js";

export async function trainAndHandOver(server: ServerKeys, options: TrainOptions): Promise<TrainOutcome> {
  checkOptions(options, "data", "output");
  const { output: run, scores, extract: weights, onNote, onProgress, signal } = options;
  if (weights !== undefined) await requireWritable(weights, "weights");
  if (scores !== undefined) await requireWritable(scores, "scores");
  const holdouts = scores === undefined ? [] : await holdoutsIn(server, options);

  const outcome = await train(server, options);
  if (weights !== undefined) await extract(server.folder, { run, output: weights });
  if (scores !== undefined)
    await score(server, { runs: [run], data: holdouts, output: scores, onNote, onProgress, signal });
  return outcome;
}

async function holdoutsIn({ folder }: ServerKeys, { data, withHoldouts }: TrainOptions): Promise<string[]> {
  const holdouts = (await openLabelled([data].flat(), folder)).filter(({ details }) => details.holdout);
  if (holdouts.length > 0 && !withHoldouts) return holdouts.map(({ file }) => file.path);
  throw new InputError(
    "--scores needs rows that are not trained on. Give the uploads from `encrypt --holdout` among --data, and no --with-holdouts.",
  );
}
