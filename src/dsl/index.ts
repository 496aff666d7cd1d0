import { LIMITS } from "../ir/limits.js";
import type { Model } from "../model/model.js";
import { InputError, requirePath } from "../support/errors.js";
import { checkModel } from "./check.js";
import { ModelError } from "./diagnostics.js";
import { readSource, tooLarge } from "./source.js";

export { type Diagnostic, ModelError } from "./diagnostics.js";
export { printModel } from "./print.js";

/** Throws a ModelError that holds every fault in the text. `file` is only for messages. */
export function parseModel(text: string, file = "the model"): Model {
  if (typeof text !== "string") throw new InputError("parseModel takes the text of a model file. Give a string.");
  if (text.length > LIMITS.modelFileBytes) throw tooLarge(file);
  const source = text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  const { model, faults } = checkModel(source);
  if (faults.length > 0) throw new ModelError(file, source, faults);
  return model;
}

/** As parseModel; a file that cannot be read is an InputError. */
export function readModel(path: string): Model {
  requirePath(path, "The model file");
  return parseModel(readSource(path), path);
}
