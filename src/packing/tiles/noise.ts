// How a run's errors reach the weights. With tiles, most of the rounding is that which the sum over the lanes gathers.

import { rescalingNoise } from "../../ir/parameters.js";
import { isVelocity } from "../../ir/plan.js";
import { shareCount } from "../../ir/shares.js";
import type { RunNoise } from "../packing.js";
import { laneSlots, otherAxis } from "./geometry.js";
import type { TilePlan } from "./plan.js";

/** Errors over that of one rescaling. The first two are set by measurement, and include what momentum makes of them. */
const ROUNDINGS = { ofLane: 9, ofUpdate: 3, ofEncryption: 16 };

export function runNoise(plan: TilePlan): RunNoise {
  const { tile, computation, parameters, training } = plan;
  const steps = Math.max(1, training.steps);
  // A velocity's error reaches its weight too, at about the same size.
  const hasMomentum = computation.states.some(({ name }) => isVelocity(name));
  const walkOf = (errors: number): number => Math.sqrt(hasMomentum ? 2 * errors - 1 : errors);

  // A weight is the mean of its copies, but the lanes of one tile all get the same sum.
  const copies = tile.slots / laneSlots(tile);
  const ofSum = ROUNDINGS.ofLane * Math.sqrt((tile.lanes - 1) * tile.lanes * shareCount(plan));
  const ofRun = Math.hypot(Math.hypot(ofSum, ROUNDINGS.ofUpdate) * walkOf(steps), ROUNDINGS.ofEncryption);
  return {
    roundings: (rescalingNoise(parameters.logRing) * ofRun) / Math.sqrt(copies),
    bootstraps: walkOf(Math.ceil(steps / plan.steps.length)),
    bootstrapsWeights: true,
    copiesOf(state) {
      const [{ axis, extent }] = plan.state.flatMap(({ pieces }) => pieces).filter(({ name }) => name === state);
      const across = otherAxis(axis);
      return extent[across] === null ? tile[across].size : 1;
    },
  };
}
