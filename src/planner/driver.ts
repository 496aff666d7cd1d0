// The driver: takes a graph through every pass, with the choices that the search made, and assembles the plan.
// First come the passes on the tensor graph, then those of the layout's packing, and then those on the CKKS graph.

import { bootstrapRotations } from "../ir/bootstrap.js";
import { refreshedLevel } from "../ir/parameters.js";
import type { Draft, Inference, Plan, Training } from "../ir/plan.js";
import { batchesPerCiphertext, OUTPUT_LEVEL } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { Lowering } from "../packing/packing.js";
import { mergeKeys } from "../passes/ckks/rotation-keys.js";
import { deriveGradients, schedule, type Trace } from "../passes/pipeline.js";
import { sum } from "../support/arrays.js";
import type { Candidate } from "./candidate.js";
import { ciphertextBytes, keyBytes } from "./cost/memory.js";
import { noiseFigures } from "./cost/plan-noise.js";
import { closeCycle, forwardNeeds, higherLevels, noSteps, withStepInFront } from "./cycle.js";
import type { Needs } from "./needs.js";
import { scoringNeeds } from "./scoring.js";

/** Everything that fixes a plan. */
export interface Recipe {
  readonly name: string;
  readonly source: Computation;
  readonly training: Training;
  readonly chosen: Candidate;
  /** The plan of keys and uploads that exist already, and that the choices were made to fit. */
  readonly keys?: Plan;
}

/** `trace` is shown the graph after each pass. Of a cycle's steps, it sees the first. */
export function runPasses(recipe: Recipe, trace?: Trace): { plan: Plan; lowering: Lowering } {
  const { training, chosen, keys } = recipe;
  const { variant, parameters, errorBits, stepsPerCycle } = chosen;
  const { layout, hoist, scored } = variant;

  const computation = deriveGradients(recipe.source, trace);
  const lowering = layout.lower({ hoist, errorBits }, trace);
  const { graph: refresh, fields: refreshFields } = lowering.refreshes[chosen.refresh];
  trace?.("place-bootstraps", { kind: "ckks", graph: refresh });

  // Levels run backwards from the refresh, so the first step is scheduled last.
  let steps = noSteps(
    lowering,
    { ...forwardNeeds(lowering, scored), refreshedLevel: refreshedLevel(parameters) },
    refresh,
  );
  for (let left = stepsPerCycle; left > 0; left--) {
    steps = withStepInFront(lowering, steps, refresh, left === 1 ? trace : undefined);
  }
  const cycle = closeCycle(steps, refresh);
  const [{ program: firstStep }] = steps.programs;
  const inputLevels = higherLevels(steps.inputLevels, steps.forward.inputLevels);
  const programs = {
    name: recipe.name,
    computation,
    training,
    ...lowering.fields,
    inputs: keys?.inputs ?? lowering.inputs.map((input, i) => ({ ...input, level: inputLevels[i] })),
    state: lowering.state.map((held, i) => ({ ...held, level: cycle.stateLevels[i] })),
    steps: steps.programs.map(({ program }) => program),
    refresh: cycle.refresh.program,
    inference: inferenceOf(lowering, refreshedLevel(parameters)),
    parameters,
    rotationKeys: keys?.rotationKeys ?? mergeKeys(cycle.rotations, bootstrapRotations(parameters)),
    levelsPerStep: layout.levelsPerStep,
  };
  const { noise, precisionBits } = noiseFigures(programs, chosen.sources, errorBits);
  const draft = { ...programs, noise: { ...refreshFields, ...noise } };
  const spare = scored && !keys ? scoringNeeds(draft, hoist, layout.cutDepth) : null;
  const { inputs, rotationKeys } = withRoomFor(spare, draft);
  trace?.("rotation-keys", { kind: "leveled", graph: firstStep, findings: rotationKeys });
  trace?.("choose-parameters", { kind: "leveled", graph: firstStep, findings: [parameters] });

  const predicted = {
    secondsPerStep: Number(chosen.secondsPerStep.toPrecision(4)),
    peakBytes: chosen.peakBytes,
    keyBytes: keyBytes(parameters, rotationKeys),
    uploadBytesPerRow: Math.ceil(
      sum(inputs.map(({ level }) => ciphertextBytes(parameters, level))) / training.batch / batchesPerCiphertext(draft),
    ),
    precisionBits,
  };
  return { plan: { ...draft, inputs, rotationKeys, predicted }, lowering };
}

/** Uploads and keys with the levels for these needs too, if the chain has them. */
function withRoomFor(needs: Needs | null, draft: Draft): Pick<Plan, "inputs" | "rotationKeys"> {
  const spare = needs && needs.refreshedLevel <= refreshedLevel(draft.parameters) ? needs : null;
  return {
    inputs: draft.inputs.map((input, i) => ({ ...input, level: Math.max(input.level, spare?.inputLevels[i] ?? 0) })),
    rotationKeys: mergeKeys(draft.rotationKeys, spare?.rotations ?? []).sort((a, b) => a.by - b.by),
  };
}

function inferenceOf({ forward, outputs }: Lowering, refreshed: number): Inference {
  const program = schedule(
    forward,
    outputs.map(() => OUTPUT_LEVEL),
    refreshed,
  );
  const inputs = program.nodes.flatMap((node) => (node.op === "input" ? { index: node.index, level: node.level } : []));
  return { program, inputs, outputs };
}
