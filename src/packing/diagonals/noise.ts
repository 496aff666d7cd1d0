// How a run's errors reach the weights. With diagonals, the rounding of gradients counts for as much as the bootstraps do.

import { slotCount } from "../../ir/parameters.js";
import { shareCount } from "../../ir/shares.js";
import { groupBy, largest, sum } from "../../support/arrays.js";
import type { RunNoise } from "../packing.js";
import { deferUpdates } from "./defer-updates.js";
import type { Family, Update } from "./extract-updates.js";
import { extractUpdates } from "./extract-updates.js";
import type { DiagonalPlan } from "./plan.js";

/** The rounding in the tree's rounds and in the operands, over that of one rescaling of each diagonal. Set by measurement. */
const ALL_ROUNDINGS = 1.6;
/** Beyond this many steps, a weight's response to an error is taken to have settled. */
const SETTLED_STEPS = 1000;

export function runNoise(plan: DiagonalPlan): RunNoise {
  const { layout, computation, training } = plan;
  const steps = Math.max(1, training.steps);
  const rules = groupBy(extractUpdates(computation), ({ updates }) => JSON.stringify(updates)).map(([rule]) => rule);
  const ofGradients = rules.map(({ updates }) =>
    responseOf(
      updates,
      updates.map(({ gradients }) => gradients[0] ?? 0),
      steps,
    ),
  );
  const ofBootstraps = rules.map((rule) =>
    Math.hypot(...errorsOfRefresh(rule, !!layout.defersUpdates).map((error) => responseOf(rule.updates, error, steps))),
  );
  return {
    roundings: roundingOfStep(plan) * largest(ofGradients),
    bootstraps: largest(ofBootstraps) / Math.sqrt(plan.steps.length),
    bootstrapsWeights: !layout.defersUpdates || rules.some((rule) => deferUpdates(rule).deferred === undefined),
    copiesOf: () => 1,
  };
}

/** The rms error of one gradient, in units of the scale's last bit. */
function roundingOfStep(plan: DiagonalPlan): number {
  const { layout, parameters } = plan;
  // A rescaling leaves this in each coefficient under a uniform ternary secret. The sum over the lanes multiplies the
  // coefficients that it keeps by their number, and a weight is made of a lane's worth of those.
  const coefficient = Math.sqrt(2 ** parameters.logRing / 18);
  const lanes = slotCount(parameters) / layout.laneSlots;
  return ALL_ROUNDINGS * coefficient * lanes * Math.sqrt(layout.laneSlots * shareCount(plan));
}

/** For each member that is bootstrapped, what an error of 1 there leaves in all members. */
function errorsOfRefresh(family: Family, defersUpdates: boolean): number[][] {
  const { deferred } = defersUpdates ? deferUpdates(family) : family;
  if (deferred !== undefined) return [[deferred, 1]];
  return family.members.map((_, member) => family.members.map((_, other) => Number(member === other)));
}

/** The rms move of a family's first member, if each step adds this error with a random sign. Momentum carries it on. */
function responseOf(updates: readonly Update[], error: readonly number[], steps: number): number {
  let [state, squares] = [error, 0];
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
