// What a classifier can be trained to minimise. Its gradient is derived, and the loss that is reported is this same graph.

import type { Operations, Value } from "../ir/values.js";

/** Each gives the loss of a batch, summed over its rows. */
export const LOSSES = {
  square: (g, outputs, targets) => g.squaredError(g.subtract(outputs, targets)),
} satisfies Record<string, (g: Operations, outputs: Value, targets: Value) => Value>;

export type Loss = keyof typeof LOSSES;

export const DEFAULT_LOSS: Loss = "square";
