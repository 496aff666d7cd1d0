import { chooseExit } from "../ir/layers.js";
import type { StoredLayer, WeightsFile } from "./weights-format.js";

/** The hidden layers that lead to a classifier, and then that classifier. Exits count from 1; the default is the last. */
export function layersToExit({ layers }: WeightsFile, exit?: number): StoredLayer[] {
  const exits = layers.filter(({ activation }) => !activation).map(({ name }) => name);
  const chosen = chooseExit(exits, exit);
  const end = layers.findIndex(({ name }) => name === chosen);
  return [...layers.slice(0, end).filter(({ activation }) => activation), layers[end]];
}
