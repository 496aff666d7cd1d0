// The driver: takes a graph through every pass, with the choices that the search made, and assembles the plan.
// `PASSES` in passes/pipeline.ts names them in this order.

import { bootstrapRotations } from "../ir/bootstrap.js";
import type { CkksGraph } from "../ir/ckks.js";
import { refreshedLevel } from "../ir/parameters.js";
import type { Draft, Inference, Plan, Training } from "../ir/plan.js";
import { OUTPUT_LEVEL } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { CryptoSettings } from "../model/model.js";
import { placeBootstraps } from "../passes/ckks/place-bootstraps.js";
import { mergeKeys } from "../passes/ckks/rotation-keys.js";
import { arrange, cut, lower, schedule, type Tiled, type Trace, tileUp } from "../passes/pipeline.js";
import { sum } from "../support/arrays.js";
import { ciphertextBytes, keyBytes } from "./cost/memory.js";
import { noiseFigures } from "./cost/plan-noise.js";
import { closeCycle, forwardNeeds, higherLevels, noSteps, withStepInFront } from "./cycle.js";
import type { Needs } from "./needs.js";
import { scoringNeeds } from "./scoring.js";
import type { Candidate } from "./search.js";

/** Everything that fixes a plan. */
export interface Recipe {
  readonly name: string;
  readonly source: Computation;
  readonly training: Training;
  readonly limits: Pick<CryptoSettings, "packing">;
  readonly chosen: Candidate;
  /** The plan of keys and uploads that exist already, and that the choices were made to fit. */
  readonly keys?: Plan;
}

/** `trace` is shown the graph after each pass. Of a cycle's steps, it sees the first. */
export function runPasses(recipe: Recipe, trace?: Trace): { plan: Plan; tiledStep: CkksGraph } {
  const { training, chosen, keys } = recipe;
  const { layout, parameters, errorBits, stepsPerCycle } = chosen;
  const { tile, shareRows } = layout;
  const choices = { tile, shareRows, hoist: layout.hoist, errorBits };

  const lowered = lower(recipe.source, trace);
  const arranged = arrange(lowered, tile, recipe.limits.packing, trace);
  const grids = (layout.cutDepth !== null && cut(arranged, layout.cutDepth, tile, training.batch)) || arranged;
  trace?.("cut-depth", { kind: "grid", graph: grids.step });
  const tiled = tileUp(grids, lowered, training.batch, choices, layout.upload, trace);
  const refresh = placeBootstraps(tiled.state.length, chosen.packing, choices);
  trace?.("place-bootstraps", { kind: "ckks", graph: refresh });

  // Levels run backwards from the refresh, so the first step is scheduled last.
  let steps = noSteps({ ...forwardNeeds(tiled, layout.scored), refreshedLevel: refreshedLevel(parameters) }, refresh);
  for (let left = stepsPerCycle; left > 0; left--) {
    steps = withStepInFront(tiled, steps, refresh, left === 1 ? trace : undefined);
  }
  const cycle = closeCycle(steps, refresh);
  const [{ program: firstStep }] = steps.programs;
  const inputLevels = higherLevels(steps.inputLevels, steps.forward.inputLevels);
  const programs = {
    name: recipe.name,
    computation: lowered.computation,
    training,
    tile,
    ...(shareRows && { shareRows }),
    inputs: keys?.inputs ?? tiled.inputs.map((input, i) => ({ ...input, level: inputLevels[i] })),
    state: tiled.state.map((pieces, i) => ({ pieces, level: cycle.stateLevels[i] })),
    steps: steps.programs.map(({ program }) => program),
    refresh: cycle.refresh.program,
    inference: inferenceOf(tiled, refreshedLevel(parameters)),
    parameters,
    rotationKeys: keys?.rotationKeys ?? mergeKeys(cycle.rotations, bootstrapRotations(parameters)),
    levelsPerStep: layout.levelsPerStep,
  };
  const { noise, precisionBits } = noiseFigures(programs, chosen.sources, errorBits);
  const draft = { ...programs, noise: { ...chosen.packing, ...noise } };
  const spare = layout.scored && !keys ? scoringNeeds(draft, lowered.forward, layout.hoist, layout.cutDepth) : null;
  const { inputs, rotationKeys } = withRoomFor(spare, draft);
  trace?.("rotation-keys", { kind: "leveled", graph: firstStep, findings: rotationKeys });
  trace?.("choose-parameters", { kind: "leveled", graph: firstStep, findings: [parameters] });

  const predicted = {
    secondsPerStep: Number(chosen.secondsPerStep.toPrecision(4)),
    peakBytes: chosen.peakBytes,
    keyBytes: keyBytes(parameters, rotationKeys),
    uploadBytesPerRow: Math.ceil(sum(inputs.map(({ level }) => ciphertextBytes(parameters, level))) / training.batch),
    precisionBits,
  };
  return { plan: { ...draft, inputs, rotationKeys, predicted }, tiledStep: tiled.step };
}

/** Uploads and keys with the levels for these needs too, if the chain has them. */
function withRoomFor(needs: Needs | null, draft: Draft): Pick<Plan, "inputs" | "rotationKeys"> {
  const spare = needs && needs.refreshedLevel <= refreshedLevel(draft.parameters) ? needs : null;
  return {
    inputs: draft.inputs.map((input, i) => ({ ...input, level: Math.max(input.level, spare?.inputLevels[i] ?? 0) })),
    rotationKeys: mergeKeys(draft.rotationKeys, spare?.rotations ?? []).sort((a, b) => a.by - b.by),
  };
}

function inferenceOf({ forward, outputs }: Tiled, refreshed: number): Inference {
  const program = schedule(
    forward,
    outputs.map(() => OUTPUT_LEVEL),
    refreshed,
  );
  const inputs = program.nodes.flatMap((node) => (node.op === "input" ? { index: node.index, level: node.level } : []));
  return { program, inputs, outputs };
}
