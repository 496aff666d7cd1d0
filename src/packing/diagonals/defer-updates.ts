// Halves what a refresh must bootstrap. A weight and its velocity move by multiples of one gradient, so the weight's move
// can be had from the new velocity instead: P' = Q + weight · V', where Q needs only the old state. The step then leaves Q
// at the weights' own level, the refresh bootstraps V' alone and adds it, and the weights never pass through a bootstrap.

import type { Computation } from "../../ir/tensor.js";
import { groupBy, sum } from "../../support/arrays.js";
import type { Family, Update } from "./extract-updates.js";
import { extractUpdates } from "./extract-updates.js";

/** Of a family of a weight and its velocity, in that order: the weight's next value is `rest` + `weight` · V'. */
interface Deferral {
  readonly weight: number;
  readonly rest: Update;
}

/** Null if the family has no such form. */
function deferralOf({ updates }: Family): Deferral | null {
  if (updates.length !== 2) return null;
  const [own, velocity] = updates;
  const weight = own.gradients[0] / velocity.gradients[0];
  if (
    !Number.isFinite(weight) ||
    weight === 0 ||
    own.gradients.some((times, i) => times !== weight * velocity.gradients[i])
  )
    return null;
  const terms = [...own.states, ...velocity.states.map((term) => ({ ...term, factor: -weight * term.factor }))];
  const states = groupBy(terms, ({ member, rate }) => `${member} ${rate}`)
    .map((alike) => ({ ...alike[0], factor: sum(alike.map(({ factor }) => factor)) }))
    .filter(({ factor }) => factor !== 0);
  // Any product with the weights would cost them a level at each step, and nothing would give it back.
  const keepsLevel = states.every(({ member, factor, rate }) => member === 1 || (factor === 1 && rate === 0));
  return keepsLevel ? { weight, rest: { states, gradients: own.gradients.map(() => 0) } } : null;
}

/** What the step computes of a family whose update is deferred. */
export function deferUpdates(family: Family): Family {
  const deferral = deferralOf(family);
  return deferral ? { ...family, updates: [deferral.rest, family.updates[1]], deferred: deferral.weight } : family;
}

/** For each weight whose update is deferred, its velocity and the multiple of it that the refresh adds. */
export function deferredWeights(computation: Computation): { name: string; velocity: string; weight: number }[] {
  return extractUpdates(computation).flatMap((family) => {
    const deferral = deferralOf(family);
    return deferral ? { name: family.members[0], velocity: family.members[1], weight: deferral.weight } : [];
  });
}
