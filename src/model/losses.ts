// What a classifier can be trained to minimise. Its gradient is derived, and the loss that is reported is this same graph.

import type { Operations, Value } from "../ir/values.js";

export interface Goal {
  readonly targets: Value;
  /** Each row's class weight, in every column. Null if all rows count alike. */
  readonly balance: Value | null;
  readonly emphasis: number;
}

/** Each gives the loss of a batch, summed over its rows. */
export const LOSSES = {
  square: (g, outputs, { targets, balance }) => weightedSquares(g, g.subtract(outputs, targets), [balance]),
  /** After Hui and Belkin (2021). With many classes, the plain square mostly teaches every output to say no. */
  weighted: (g, outputs, { targets, balance, emphasis }) =>
    weightedSquares(g, g.subtract(outputs, targets), [balance, g.polynomial(targets, [1, emphasis])]),
} satisfies Record<string, (g: Operations, outputs: Value, goal: Goal) => Value>;

export type Loss = keyof typeof LOSSES;

export const DEFAULT_LOSS: Loss = "square";

/** ½ Σ weights ⊙ error². */
function weightedSquares(g: Operations, error: Value, weights: readonly (Value | null)[]): Value {
  const slope = weights.reduce<Value>((product, weight) => (weight ? g.multiply(product, weight) : product), error);
  if (slope === error) return g.squaredError(error);
  // The product rule would compute the slope twice. The first term has it as its gradient, and the second halves its value.
  const fixed = g.stopGradient(slope);
  return g.weightedSum([g.dot(fixed, error), g.dot(fixed, g.stopGradient(error))], [1, -0.5]);
}
