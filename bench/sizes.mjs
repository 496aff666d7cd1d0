// A row of measurements.json, as the planner would see it.
import { VECTOR_PRIME_BITS, WIDEST_PRIME_BITS } from "../dist/ir/parameters.js";
import { bootstrapShape } from "../dist/planner/bootstrap-shapes.js";
import { chainOf } from "../dist/planner/choose-parameters.js";

export function sourcesOf(row) {
  return { ...row, stages: row.budget[0], period: row.slots, roundingGain: 0 };
}

export function parametersOf(row) {
  const widest = row.sineBits > VECTOR_PRIME_BITS ? WIDEST_PRIME_BITS : VECTOR_PRIME_BITS;
  const chain = chainOf(sourcesOf(row), row.refreshedLevel + row.budget[1], row.digits, widest);
  return { security: null, ...chain, bootstrap: bootstrapShape(row.slots, row.budget, row.babySteps) };
}
