// The program that scores a plan's checkpoints on one batch. It is made when it is wanted, from the plan alone.

import type { Program } from "../ir/ckks.js";
import { refreshedLevel } from "../ir/parameters.js";
import type { Draft } from "../ir/plan.js";
import { errorBitsOf, OUTPUT_LEVEL, type Plan } from "../ir/plan.js";
import type { ScoreForm } from "../ir/totals.js";
import { packingOf } from "../packing/packings.js";
import { schedule } from "../passes/pipeline.js";
import { largest } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { formatCount } from "../support/format.js";
import { cutDepthsOn } from "./candidate.js";
import { lackOf, type Needs, needsOf } from "./needs.js";

export function planScoring(plan: Plan, form: ScoreForm): Program {
  let first: string | undefined;
  for (const cutDepth of cutDepthsOn(plan)) {
    for (const hoist of [true, false]) {
      const graph = packingOf(plan).scoring(plan, form, { hoist, errorBits: errorBitsOf(plan) }, cutDepth);
      if (!graph) continue;
      const needs = needsOf(graph, OUTPUT_LEVEL, plan);
      const short = largest(needs.stateLevels.map((level, i) => level - plan.state[i].level));
      const lack = short > 0 ? `the weights lack ${formatCount(short, "level")}` : lackOf(needs, plan);
      const levels = graph.results.map(() => OUTPUT_LEVEL);
      if (!lack) return schedule(graph, levels, refreshedLevel(plan.parameters));
      first ??= lack;
    }
  }
  throw new InputError(
    `This run cannot be scored under encryption: ${first ?? "the uploads lack the targets in its layout"}. ` +
      (form === "totals" ? "Try --pairs, which needs less, or use `predict`." : "Use `predict`, or make new keys."),
  );
}

/** What new keys and uploads must allow for. Null if they cannot. */
export function scoringNeeds(plan: Draft, hoist: boolean, cutDepth: number | null): Needs | null {
  const graph = packingOf(plan).scoring(plan, "totals", { hoist, errorBits: errorBitsOf(plan) }, cutDepth);
  return graph && needsOf(graph, OUTPUT_LEVEL, plan);
}
