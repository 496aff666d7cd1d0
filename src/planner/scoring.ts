// The program that scores a plan's checkpoints on one batch. It is made when it is wanted, from the plan alone.

import type { CkksGraph, Program } from "../ir/ckks.js";
import type { GridGraph } from "../ir/grid.js";
import { refreshedLevel } from "../ir/parameters.js";
import type { Draft } from "../ir/plan.js";
import { errorBitsOf, OUTPUT_LEVEL, type Plan } from "../ir/plan.js";
import { inputWidth, type OutputLayout, type ScoreForm } from "../ir/totals.js";
import { expandInputs } from "../passes/ckks/interleave-inputs.js";
import { sourcesOf, Tiler, tileOutputs, tileTotals } from "../passes/ckks/tile.js";
import { cutDepth } from "../passes/grid/cut-depth.js";
import { layoutOfLast, scoreOutputs } from "../passes/grid/score-outputs.js";
import { arrangeOne, lower, schedule } from "../passes/pipeline.js";
import { largest } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { formatCount } from "../support/format.js";
import { lackOf, lackOfPieces, type Needs, needsOf } from "./needs.js";
import { cutDepthsOn } from "./search.js";

export interface Scoring {
  readonly program: Program;
  readonly layout: OutputLayout;
}

export function planScoring(plan: Plan, form: ScoreForm): Scoring {
  const { forward } = lower(plan.computation);
  let first: string | undefined;
  for (const limit of cutDepthsOn(plan)) {
    for (const hoist of [true, false]) {
      const graph = scoringGraph(plan, forward, form, { hoist, limit });
      if (!graph) continue;
      const needs = needsOf(graph, OUTPUT_LEVEL, plan);
      const short = largest(needs.stateLevels.map((level, i) => level - plan.state[i].level));
      const lack = short > 0 ? `the weights lack ${formatCount(short, "level")}` : lackOf(needs, plan);
      const levels = graph.results.map(() => OUTPUT_LEVEL);
      if (!lack)
        return { program: schedule(graph, levels, refreshedLevel(plan.parameters)), layout: layoutOfLast(forward) };
      first ??= lack;
    }
  }
  throw new InputError(
    `This run cannot be scored under encryption: ${first ?? "the uploads lack the targets in its layout"}. ` +
      (form === "totals" ? "Try --pairs, which needs less, or use `predict`." : "Use `predict`, or make new keys."),
  );
}

/** What new keys and uploads must allow for. Null if they cannot. */
export function scoringNeeds(plan: Draft, forward: GridGraph, hoist: boolean, limit: number | null): Needs | null {
  const graph = scoringGraph(plan, forward, "totals", { hoist, limit });
  return graph && needsOf(graph, OUTPUT_LEVEL, plan);
}

function scoringGraph(
  plan: Draft,
  forward: GridGraph,
  form: ScoreForm,
  { hoist, limit }: { readonly hoist: boolean; readonly limit: number | null },
): CkksGraph | null {
  const { tile, training, computation, inputs } = plan;
  const balanced = inputWidth(computation, "balance") !== undefined;
  const whole = arrangeOne(scoreOutputs(forward, form, balanced), tile, plan.noise.paired ? "auto" : "paper");
  const grid = limit === null ? whole : cutDepth(whole, limit - OUTPUT_LEVEL, tile, training.batch);
  if (!grid) return null;
  const choices = { tile, hoist, errorBits: errorBitsOf(plan) };
  const sources = sourcesOf(plan.state.map(({ pieces }) => pieces));
  const tiler = new Tiler(grid, sources, training.batch, choices);
  const graph = form === "pairs" ? tileOutputs(tiler).graph : tileTotals(tiler);
  const pieces = Array.from(sources.inputs.values(), ({ piece }) => piece);
  return lackOfPieces(pieces, inputs) ? null : expandInputs(graph, pieces, inputs, choices);
}
