// Model files from data: a first one, and a better one.

import { checkedChoices } from "../data/profile/choices.js";
import { parseModel } from "../dsl/index.js";
import { rewriteModel } from "../dsl/rewrite.js";
import { readSource } from "../dsl/source.js";
import type { InitOptions, InitSource } from "../roles/owner/init.js";
import { init, requireAbsent } from "../roles/owner/init.js";
import type { SearchOptions } from "../roles/owner/tune/tune.js";
import { tune } from "../roles/owner/tune/tune.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { InputError, requirePath } from "../support/errors.js";
import { checkOptions } from "../support/options.js";

export interface DraftOptions extends InitOptions {
  /** Also writes the text to this file, which must not exist unless `force` is set. */
  readonly output?: string;
  readonly force?: boolean;
}

/** What `init` writes: the text of a commented model file that suits the table or images at a path, some rows, or some summaries. */
export async function draftModel(source: InitSource, options: DraftOptions = {}): Promise<string> {
  if (typeof source !== "object" || source === null) requirePath(source, "The data");
  checkOptions(options);
  const [{ output, force }, checked] = [options, checkedChoices(options)];
  if (options.minutes !== undefined) requireMinutes(options.minutes);
  if (output !== undefined) await requireWritable(output);
  if (output !== undefined && !force) await requireAbsent(output);
  const text = await init(source, checked);
  if (output !== undefined) await writeWhole(output, text);
  return text;
}

export interface TuneOptions extends SearchOptions {
  /** Also writes the text to this file, which may be the model's own. */
  readonly output?: string;
}

/** What `tune` writes: the text of the model file at `path`, with the best settings that were found. */
export async function tuneModel(path: string, options: TuneOptions): Promise<string> {
  requirePath(path, "The model file");
  checkOptions(options, "data", "minutes");
  const { output, minutes, trials = 0 } = options;
  requireMinutes(minutes);
  if (!(Number.isInteger(trials) && trials >= 0)) throw new InputError(`\`trials\` is ${trials}. Give a whole number.`);
  if (output !== undefined) await requireWritable(output);
  const written = readSource(path);
  const text = rewriteModel(written, await tune(parseModel(written, path), options));
  if (output !== undefined) await writeWhole(output, text);
  return text;
}

function requireMinutes(minutes: number): void {
  if (!(Number.isFinite(minutes) && minutes > 0))
    throw new InputError(`\`minutes\` is ${minutes}. Give a number above 0.`);
}
