// The verifier's rules on what a packing has put in a plan. A codec could loop for ever on a plan that breaks them.

import type { Instruction, Program } from "../ir/ckks.js";
import { analyse } from "../ir/graph.js";
import type { Plan } from "../ir/plan.js";
import { asInvalidPlan, check, isWithin, verifyPlan } from "../ir/verify.js";
import { codecOf, packingOf } from "./packings.js";

/** All rules that need no run: those of CKKS, and these. */
export function verifyRules(plan: Plan): void {
  verifyPlan(plan);
  try {
    check(packingOf(plan).fitsRing(plan), () => "its layout does not fit the ring");
    for (const [i, step] of plan.steps.entries()) verifyMasks(plan, `step ${i + 1}`, step);
    verifyMasks(plan, "the refresh", plan.refresh);
    verifyMasks(plan, "the inference", plan.inference.program);
  } catch (error) {
    throw asInvalidPlan(error);
  }
}

/** The first and last ciphertext of rows that a value was made from. */
interface Hull {
  readonly first: number;
  readonly last: number;
}

/**
 * A mask of empty lanes must count from the first row of a ciphertext that its operand was made from. A run on slots
 * shows another count only if its batch happens to end between the two.
 */
export function verifyMasks(plan: Plan, title: string, program: Program): void {
  const [packing, codec] = [packingOf(plan), codecOf(plan)];
  const only = (group: number): Hull => ({ first: group, last: group });
  const unite = (a: Hull, b: Hull): Hull => ({ first: Math.min(a.first, b.first), last: Math.max(a.last, b.last) });
  analyse<Instruction, Hull>(program, (node, args, id) => {
    const read = node.op === "input" ? codec.groupsOf(node.index).map(only) : [];
    const groups = [...args, ...read].reduce(unite, { first: Infinity, last: -Infinity });
    const mask = node.op === "multiplyPlain" ? node.plain.mask : null;
    check(mask === null || packing.maskFits(plan, mask), () => `%${id} of ${title} has a mask that is out of range`);
    if (mask?.firstSample === undefined) return groups;
    // A mask may also join a weight, ahead of its product with the rows.
    const { first, last } = groups.first <= groups.last ? groups : { first: 0, last: Infinity };
    const group = mask.firstSample / codec.lanes.count;
    check(
      isWithin(mask.firstSample, 0, plan.training.batch - 1) && isWithin(group, first, last),
      () => `%${id} of ${title} masks the rows of another ciphertext`,
    );
    return unite(groups, only(group));
  });
}
