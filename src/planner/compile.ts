// Model or tensor graph → plan: searches the smallest ring that works, and builds the best candidate in full.

import { sum } from "../arrays.js";
import { InputError } from "../errors.js";
import { bootstrapRotations } from "../ir/bootstrap.js";
import type { CkksGraph } from "../ir/ckks.js";
import { type CryptoSettings, GB, LEAST_PRECISION, type Model } from "../ir/model.js";
import { refreshedLevel, SECURE_MODULUS_BITS } from "../ir/parameters.js";
import type { Inference, Plan, Training } from "../ir/plan.js";
import { type Computation, dimensions } from "../ir/tensor.js";
import { laneSlots } from "../ir/tile.js";
import { buildNetwork } from "../passes/build-network.js";
import { type Lowered, lower, type Tiled, tileUp } from "../passes/pipeline.js";
import { placeBootstraps } from "../passes/place-bootstraps.js";
import { mergeKeys } from "../passes/rotation-keys.js";
import { closeCycle, forwardNeeds, higherLevels, noSteps, scheduleForward, withStepInFront } from "./cycle.js";
import { defaultPrecision, resolveTraining } from "./defaults.js";
import { ciphertextBytes, keyBytes } from "./memory.js";
import { lastingNoise, type RunSize, runPrecision } from "./noise.js";
import { type Candidate, type Findings, type Limits, search } from "./search.js";
import { tilesToTry } from "./tiles.js";

export interface Compilation {
  readonly plan: Plan;
  /** One step, before levels are assigned. */
  readonly tiledStep: CkksGraph;
  readonly limits: Limits;
  readonly chosen: Candidate;
  /** The other plans that trade time for memory, the fastest first. */
  readonly alternatives: readonly Candidate[];
}

export function compileModel(model: Model, batchesPerEpoch?: number): Compilation {
  return compile(model.name, buildNetwork(model), resolveTraining(model, batchesPerEpoch), model.crypto);
}

/** The same with its gradients derived. Refuses what is too large to compile, without planning it. */
export function checkedComputation(source: Computation, batch: number, crypto: CryptoSettings): Computation {
  const { step, computation } = lower(source);
  tilesToTry(step, batch, { ...crypto, logRing: ringsToTry(crypto)[0] });
  return computation;
}

function ringsToTry({ logRing }: CryptoSettings): number[] {
  return logRing === null ? Object.keys(SECURE_MODULUS_BITS).map(Number) : [logRing];
}

export function compile(name: string, source: Computation, training: Training, crypto: CryptoSettings): Compilation {
  const lowered = lower(source);
  const precision = crypto.precision ?? defaultPrecision(training.steps);
  const failures: Findings[] = [];
  for (const logRing of ringsToTry(crypto)) {
    const limits = { ...crypto, logRing, precision };
    const findings = search(lowered, training, limits);
    const chosen = findings.front.find(({ peakBytes }) => peakBytes <= crypto.memoryBytes);
    if (chosen) {
      const alternatives = findings.front.filter((candidate) => candidate !== chosen);
      return { ...buildPlan(name, lowered, training, chosen), limits, chosen, alternatives };
    }
    failures.push(findings);
  }
  throw explainFailure(failures, training, precision, crypto.memoryBytes);
}

function buildPlan(
  name: string,
  lowered: Lowered,
  training: Training,
  chosen: Candidate,
): Pick<Compilation, "plan" | "tiledStep"> {
  const { layout, parameters, errorBits, stepsPerCycle } = chosen;
  const { computation } = lowered;
  const choices = { tile: layout.tile, hoist: layout.hoist, errorBits };
  const tiled = tileUp(layout.grids, lowered, training.batch, choices, layout.compactUpload);
  const refresh = placeBootstraps(tiled.state.length, chosen.packing, choices);
  let steps = noSteps(forwardNeeds(tiled), refresh);
  while (steps.programs.length < stepsPerCycle) steps = withStepInFront(tiled, steps, refresh);
  const cycle = closeCycle(steps, refresh);
  const rotationKeys = mergeKeys(cycle.rotations, bootstrapRotations(parameters)).sort((a, b) => a.by - b.by);

  const inputLevels = higherLevels(steps.inputLevels, steps.forward.inputLevels);
  const uploadBytes = sum(inputLevels.map((level) => ciphertextBytes(parameters, level)));
  const plan: Plan = {
    name,
    computation,
    training,
    tile: layout.tile,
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

/** A lower precision gets a narrower scale, which costs it up to this much. */
const NARROWER_SCALE_BITS = 0.05;

function explainFailure(
  failures: readonly Findings[],
  { rate }: Training,
  precision: number,
  memoryBytes: number,
): InputError {
  const peaks = failures.flatMap(({ front }) => front.map(({ peakBytes }) => peakBytes));
  if (peaks.length > 0) {
    const least = Math.ceil((10 * Math.min(...peaks)) / GB) / 10;
    return new InputError(
      `No plan fits in ${Number((memoryBytes / GB).toFixed(2))} GB: the smallest needs ${least} GB. ` +
        `Set \`memory ${least}GB\` in the crypto block, or make the model or the batch smaller.`,
    );
  }
  const most = Math.floor(Math.max(...failures.map(({ mostBits }) => mostBits)) - NARROWER_SCALE_BITS);
  if (most === -Infinity) {
    return new InputError(
      `The graph is ${failures[0].levels} levels deep, and no bootstrap inside it makes it fit. Only batches that the ` +
        "rate has not touched can be bootstrapped: apply timesRate last, and use fewer products of vectors and matrices.",
    );
  }
  if (failures.every(({ tinyRate }) => tinyRate)) {
    return new InputError(
      `No plan keeps ${precision} bits at a rate of ${rate}, since encryption rounds so small a number. ` +
        "Scale the data, so that a larger rate serves" +
        (most < LEAST_PRECISION ? "." : `, or set \`precision ${most}\` or less in the crypto block.`),
    );
  }
  return new InputError(
    `No plan keeps ${precision} bits through a bootstrap: the most is ${most}. ` +
      `Set \`precision ${most}\` or less in the crypto block.`,
  );
}
