// The version of a plan, and of every file under its keys: the first that has all that the plan uses. An older
// blindgrad then says to upgrade, where it would otherwise meet something that it does not know.

import type { Instruction } from "../ir/ckks.js";
import { chainVersion } from "../ir/parameters.js";
import type { Plan, RateSchedule } from "../ir/plan.js";
import { outputLevelOf } from "../ir/plan.js";
import { packingOf } from "../packing/packings.js";
import { largest } from "../support/arrays.js";

const OP_VERSIONS: Readonly<Record<Instruction["op"], number>> = {
  input: 1,
  state: 1,
  add: 1,
  multiply: 1,
  multiplyPlain: 1,
  relinearize: 1,
  rescale: 1,
  rotate: 1,
  conjugate: 1,
  timesI: 1,
  bootstrap: 1,
  dot: 3,
  decompose: 3,
  timesMonomial: 3,
};

const SCHEDULE_VERSIONS: Readonly<Record<RateSchedule["kind"], number>> = {
  constant: 1,
  cosine: 1,
  restarts: 1,
  warmup: 2,
};

export function planVersion(plan: Plan): number {
  const programs = [...plan.steps, plan.refresh, plan.inference.program];
  return largest([
    chainVersion(plan.parameters),
    packingOf(plan).version(plan),
    SCHEDULE_VERSIONS[plan.training.schedule.kind],
    plan.pairedBatches || plan.parameters.parties ? 3 : 1,
    plan.shareRows === undefined ? 1 : 2,
    outputLevelOf(plan) === 0 ? 1 : 2,
    ...programs.map(({ nodes }) => largest(nodes.map(({ op }) => OP_VERSIONS[op]))),
  ]);
}
