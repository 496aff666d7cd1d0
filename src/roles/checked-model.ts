// Models that a program hands in.

import { printModel as modelText, parseModel } from "../dsl/index.js";
import type { Model } from "../model/model.js";
import { InputError } from "../support/errors.js";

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
