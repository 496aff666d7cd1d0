import { InputError } from "../errors.js";
import { list, quote } from "./messages.js";
import type { StoredLayer, WeightsFile } from "./weights-format.js";

/** The hidden layers that lead to a classifier, and then that classifier. Exits count from 1; the default is the last. */
export function layersToExit({ layers }: WeightsFile, exit?: number): StoredLayer[] {
  const exits = layers.filter(({ activation }) => !activation);
  const chosen = exits[(exit ?? exits.length) - 1];
  if (!chosen) {
    const choices = exits.map(({ name }, i) => `${i + 1} for ${quote(name)}`);
    throw new InputError(`The weights have no exit ${exit}. Give ${list(choices, String)}.`);
  }
  return [...layers.slice(0, layers.indexOf(chosen)).filter(({ activation }) => activation), chosen];
}
