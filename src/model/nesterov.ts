// The update rule of every model: Nesterov's momentum, with weight decay.

import type { GraphBuilder } from "../ir/define-graph.js";
import type { Value } from "../ir/values.js";
import type { Size } from "./forward.js";
import type { TrainSettings } from "./model.js";

/**
 * Momentum amplifies a velocity's bootstrap noise, so velocities are stored this much larger. Multiplying a ciphertext
 * by a whole number takes no level.
 */
const VELOCITY_GAIN = 4;

export interface Parameter {
  readonly name: string;
  readonly size: Size;
  readonly value: Value;
  /** Multiplies its gradient, and not its decay, so that all layers keep one rule and can share ciphertexts. */
  readonly boost: number;
}

/**
 * With G = rate·(dP + decay·P), the rule is V ← μV + G and P ← P - G - μV. Storing (1 + μ)V lets both updates add
 * the same (1 + μ)G, so the gradient, which comes last, meets no further product.
 */
export function nesterov(
  g: GraphBuilder,
  { momentum, decay }: TrainSettings,
  { name, size, value, boost }: Parameter,
  loss: Value,
): void {
  const velocity = momentum === 0 ? null : g.parameter(`${name}.velocity`, size, { initialBound: 0 });
  const gradient = g.gradient(loss, value);
  const decayed = decay === 0 ? g.scale(gradient, boost) : g.weightedSum([gradient, value], [boost, decay]);
  const step = g.timesRate(g.scale(decayed, 1 + momentum));
  if (velocity === null) {
    g.update(value, g.subtract(value, step));
    return;
  }
  g.update(value, g.weightedSum([value, step, velocity], [1, -1, -(momentum ** 2) / (1 + momentum) / VELOCITY_GAIN]));
  g.update(velocity, g.weightedSum([velocity, step], [momentum, VELOCITY_GAIN]));
}
