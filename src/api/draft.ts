// A model file from data.

import type { InitOptions } from "../roles/owner/init.js";
import { init, requireAbsent } from "../roles/owner/init.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { requirePath } from "../support/errors.js";
import { checkOptions } from "../support/options.js";

export interface DraftOptions extends InitOptions {
  /** Also writes the text to this file, which must not exist unless `force` is set. */
  readonly output?: string;
  readonly force?: boolean;
}

/** What `init` writes: the text of a commented model file that suits the table or images at `path`. */
export async function draftModel(path: string, options: DraftOptions = {}): Promise<string> {
  requirePath(path, "The data");
  checkOptions(options);
  const { output, force } = options;
  if (output !== undefined) await requireWritable(output);
  if (output !== undefined && !force) await requireAbsent(output);
  const text = await init(path, options);
  if (output !== undefined) await writeWhole(output, text);
  return text;
}
