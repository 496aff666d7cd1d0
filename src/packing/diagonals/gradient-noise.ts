// What the rounding of gradients does to the weights. With diagonals it counts for as much as the bootstraps do.

import { slotCount } from "../../ir/parameters.js";
import { groupBy, largest, sum } from "../../support/arrays.js";
import type { Update } from "./extract-updates.js";
import { extractUpdates } from "./extract-updates.js";
import type { DiagonalPlan } from "./plan.js";

/** The rounding in the tree's rounds and in the operands, over that of one rescaling of each diagonal. Set by measurement. */
const ALL_ROUNDINGS = 1.6;

/** The rms error of a weight at the end of the run, in units of the scale's last bit. */
export function gradientNoise({ layout, parameters, computation, training, shareRows }: DiagonalPlan): number {
  // A rescaling leaves this in each coefficient under a uniform ternary secret. The sum over the lanes multiplies the
  // coefficients that it keeps by their number, and a weight is made of a lane's worth of those.
  const coefficient = Math.sqrt(2 ** parameters.logRing / 18);
  const lanes = slotCount(parameters) / layout.laneSlots;
  const shares = Math.ceil(training.batch / (shareRows ?? training.batch));
  const ofStep = ALL_ROUNDINGS * coefficient * lanes * Math.sqrt(layout.laneSlots * shares);
  const rules = groupBy(extractUpdates(computation), ({ updates }) => JSON.stringify(updates));
  return ofStep * largest(rules.map(([{ updates }]) => responseOf(updates, Math.max(1, training.steps))));
}

/** Beyond this many steps, a weight's response to an error is taken to have settled. */
const SETTLED_STEPS = 1000;

/** The rms move of a family's first member, if each step's gradient is off by 1 at random. Momentum carries an error on. */
function responseOf(updates: readonly Update[], steps: number): number {
  let state = updates.map(({ gradients }) => gradients[0] ?? 0);
  let squares = 0;
  for (let step = 0; step < Math.min(steps, SETTLED_STEPS); step++) {
    squares += state[0] ** 2;
    const before = state;
    // Decay, which has the rate, would only damp it.
    state = updates.map(({ states }) =>
      sum(states.map(({ member, factor, rate }) => (rate === 0 ? factor * before[member] : 0))),
    );
  }
  return Math.sqrt(squares + Math.max(0, steps - SETTLED_STEPS) * state[0] ** 2);
}
