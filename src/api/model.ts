// Models at the API's door.

import { printModel as modelText, parseModel } from "../dsl/index.js";
import { InputError, requirePath } from "../errors.js";
import { requireWritable, writeWhole } from "../files.js";
import type { Model } from "../ir/model.js";
import { type InitOptions, init, requireAbsent } from "../workflows/init.js";
import { checkOptions } from "../workflows/options.js";

/** The text of a model file that parses back to `model`. */
export function printModel(model: Model): string {
  try {
    return modelText(model);
  } catch {
    throw new InputError(
      "That is not a model. Use defineModel, parseModel or readModel; a graph needs `compile` first.",
    );
  }
}

/** A model is plain data, so a program may have changed it. It meets a model file's checks again. */
export function checkedModel(model: Model): Model {
  return parseModel(printModel(model), `the model ${JSON.stringify(model.name)}`);
}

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
