// The driver: takes a graph through every pass, with the choices that the search made, and assembles the plan.
// `PASSES` in passes/pipeline.ts names them in this order.

import { bootstrapRotations } from "../ir/bootstrap.js";
import type { CkksGraph } from "../ir/ckks.js";
import { refreshedLevel } from "../ir/parameters.js";
import type { Inference, Plan, Training } from "../ir/plan.js";
import { type Computation, dimensions } from "../ir/tensor.js";
import { laneSlots } from "../ir/tile.js";
import type { CryptoSettings } from "../model/model.js";
import { placeBootstraps } from "../passes/ckks/place-bootstraps.js";
import { mergeKeys } from "../passes/ckks/rotation-keys.js";
import { arrange, cut, lower, type Tiled, type Trace, tileUp } from "../passes/pipeline.js";
import { sum } from "../support/arrays.js";
import { ciphertextBytes, keyBytes } from "./cost/memory.js";
import { lastingNoise, type RunSize, runPrecision } from "./cost/noise.js";
import { closeCycle, forwardNeeds, higherLevels, noSteps, scheduleForward, withStepInFront } from "./cycle.js";
import type { Candidate } from "./search.js";

/** Everything that fixes a plan. */
export interface Recipe {
  readonly name: string;
  readonly source: Computation;
  readonly training: Training;
  readonly limits: Pick<CryptoSettings, "packing">;
  readonly chosen: Candidate;
}

/** `trace` is shown the graph after each pass. Of a cycle's steps, it sees the first. */
export function runPasses(recipe: Recipe, trace?: Trace): { plan: Plan; tiledStep: CkksGraph } {
  const { training, chosen } = recipe;
  const { layout, parameters, errorBits, stepsPerCycle } = chosen;
  const { tile } = layout;
  const choices = { tile, hoist: layout.hoist, errorBits };

  const lowered = lower(recipe.source, trace);
  const arranged = arrange(lowered, tile, recipe.limits.packing, trace);
  const grids = (layout.cutDepth !== null && cut(arranged, layout.cutDepth, tile, training.batch)) || arranged;
  trace?.("cut-depth", { kind: "grid", graph: grids.step });
  const tiled = tileUp(grids, lowered, training.batch, choices, layout.compactUpload, trace);
  const refresh = placeBootstraps(tiled.state.length, chosen.packing, choices);
  trace?.("place-bootstraps", { kind: "ckks", graph: refresh });

  // Levels run backwards from the refresh, so the first step is scheduled last.
  let steps = noSteps(forwardNeeds(tiled), refresh);
  for (let left = stepsPerCycle; left > 0; left--) {
    steps = withStepInFront(tiled, steps, refresh, left === 1 ? trace : undefined);
  }
  const cycle = closeCycle(steps, refresh);
  const [{ program: firstStep }] = steps.programs;
  const rotationKeys = mergeKeys(cycle.rotations, bootstrapRotations(parameters)).sort((a, b) => a.by - b.by);
  trace?.("rotation-keys", { kind: "leveled", graph: firstStep, findings: rotationKeys });
  trace?.("choose-parameters", { kind: "leveled", graph: firstStep, findings: [parameters] });

  const { computation } = lowered;
  const inputLevels = higherLevels(steps.inputLevels, steps.forward.inputLevels);
  const uploadBytes = sum(inputLevels.map((level) => ciphertextBytes(parameters, level)));
  const plan: Plan = {
    name: recipe.name,
    computation,
    training,
    tile,
    inputs: tiled.inputs.map((input, i) => ({ ...input, level: inputLevels[i] })),
    state: tiled.state.map((pieces, i) => ({ pieces, level: cycle.stateLevels[i] })),
    steps: steps.programs.map(({ program }) => program),
    refresh: cycle.refresh.program,
    inference: inferenceOf(tiled, refreshedLevel(parameters)),
    parameters,
    rotationKeys,
    levelsPerStep: layout.levelsPerStep,
    noise: {
      ...chosen.packing,
      bits: Number(chosen.bootstrapBits.toFixed(1)),
      lasting: Number(lastingNoise(chosen.sources, errorBits).toPrecision(4)),
      gain: 2 ** (errorBits ?? 0),
    },
    predicted: {
      secondsPerStep: Number(chosen.secondsPerStep.toPrecision(4)),
      peakBytes: chosen.peakBytes,
      keyBytes: keyBytes(parameters, rotationKeys),
      uploadBytesPerRow: Math.ceil(uploadBytes / training.batch),
      precisionBits: Number(
        runPrecision(chosen.sources, errorBits, runSize(computation, training, chosen, tiled)).toFixed(1),
      ),
    },
  };
  return { plan, tiledStep: tiled.step };
}

function inferenceOf(tiled: Tiled, refreshed: number): Inference {
  const program = scheduleForward(tiled, refreshed);
  const inputs = program.nodes.flatMap((node) => (node.op === "input" ? { index: node.index, level: node.level } : []));
  return { program, inputs, outputs: tiled.outputs };
}

/** Training about doubles the weights' first size, and the stored velocities are much like the weights. */
function runSize({ states }: Computation, training: Training, chosen: Candidate, tiled: Tiled): RunSize {
  const counts = states.map(({ shape }) => dimensions(shape, 1).reduce((a, b) => a * b));
  const energy = sum(states.map(({ initialBound }, i) => (counts[i] * (2 * initialBound) ** 2) / 3));
  const slots = Math.ceil(tiled.state.length / 2) * laneSlots(chosen.layout.tile);
  return {
    cycles: Math.ceil(training.steps / chosen.stepsPerCycle),
    weights: sum(counts),
    magnitude: Math.sqrt(energy / slots),
  };
}
