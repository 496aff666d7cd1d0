// The ways to split a bootstrap's CoeffsToSlots and SlotsToCoeffs into stages. More stages are faster and need fewer keys, but
// each takes a level.

import type { BootstrapShape, FourierStage } from "../ir/parameters.js";
import { range } from "../support/arrays.js";
import { MEASURED_BUDGETS } from "./cost/fitted.js";

/** The stages of CoeffsToSlots, and of SlotsToCoeffs. */
export type LevelBudget = readonly [number, number];

/** Larger bootstraps need a ring that is too large to measure. Their figures are extrapolated. */
export const MOST_MEASURED_SLOTS = 2 ** 15;

const BABY_STEPS = [4, 8, 16, 32];
export const LEAST_STAGES = 2;
const MOST_STAGES = 5;
const LAYERS_A_STAGE = { least: 3, most: 6 };

/** The budgets worth measuring. SlotsToCoeffs runs on fewer primes, so more stages never pay there. */
export function levelBudgets(slots: number): LevelBudget[] {
  const layers = Math.log2(slots);
  const least = Math.max(LEAST_STAGES, Math.ceil(layers / LAYERS_A_STAGE.most));
  const most = Math.min(MOST_STAGES, Math.max(LEAST_STAGES, Math.ceil(layers / LAYERS_A_STAGE.least)));
  return range(most - least + 1).flatMap((up) => range(up + 1).map((down): LevelBudget => [least + up, least + down]));
}

export function bootstrapShape(slots: number, [up, down]: LevelBudget, babySteps: number): BootstrapShape {
  // The stage with the widest butterflies has half the diagonals of the others, so it takes the odd layers.
  const stages = (count: number): FourierStage[] =>
    range(count).map((i) => {
      const layers = Math.floor((Math.log2(slots) + count - 1 - i) / count);
      return { layers, babySteps: Math.min(babySteps, 2 ** layers) };
    });
  return { slots, toSlots: stages(up), toCoefficients: stages(down).reverse() };
}

/** The shapes that the planner may choose: those whose budget has been bootstrapped, and kept its precision. */
export function bootstrapShapes(slots: number): BootstrapShape[] {
  const proven = levelBudgets(slots).filter(
    (budget) => slots > MOST_MEASURED_SLOTS || MEASURED_BUDGETS[slots]?.includes(budget.join("+")),
  );
  return proven.flatMap((budget) => {
    const widest = 2 ** Math.ceil(Math.log2(slots) / budget[1]);
    const useful = BABY_STEPS.filter((babySteps, i) => i === 0 || babySteps <= widest);
    return useful.map((babySteps) => bootstrapShape(slots, budget, babySteps));
  });
}
