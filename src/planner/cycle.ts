// A training cycle: some steps, then a refresh. Levels run backwards from the refresh, so a longer cycle is a shorter
// one with a step put in front, and the planner can grow it one step at a time.

import type { CkksGraph, Program } from "../ir/ckks.js";
import type { RotationKey } from "../ir/parameters.js";
import { OUTPUT_LEVEL } from "../ir/plan.js";
import type { Lowering } from "../packing/packing.js";
import { mergeKeys, rotationsOf } from "../passes/ckks/rotation-keys.js";
import type { Trace } from "../passes/pipeline.js";
import { bootstrapLevel, schedule, sourceLevels } from "../passes/pipeline.js";
import { largest, sum } from "../support/arrays.js";
import { type Footprint, footprint, programWork, type Workload } from "./cost/workload.js";
import type { Needs } from "./needs.js";
import { needsOf, reachedBy } from "./needs.js";

export interface Costed {
  readonly program: Program;
  readonly work: Workload;
  readonly footprint: Footprint;
  readonly rotations: readonly RotationKey[];
}

/** Steps in running order, with the levels at which the first one takes the state. */
export interface Steps {
  readonly programs: readonly Costed[];
  readonly stateLevels: readonly number[];
  readonly inputLevels: readonly number[];
  readonly forward: Needs;
}

export interface Cycle {
  readonly steps: Steps;
  /** Between cycles. */
  readonly stateLevels: readonly number[];
  readonly refresh: Costed;
  readonly refreshedLevel: number;
  readonly rotations: readonly RotationKey[];
  readonly held: Omit<Footprint, "masks">;
  readonly maskTowers: number;
}

function costed(program: Program): Costed {
  return { program, work: programWork(program), footprint: footprint(program), rotations: rotationsOf(program) };
}

/** What the forward pass asks of a plan, so that any checkpoint can predict. Squaring its error takes a level more. */
export function forwardNeeds(lowering: Lowering, scored: boolean): Needs {
  return needsOf(lowering.forward, OUTPUT_LEVEL + Number(scored), lowering);
}

/**
 * No steps yet: the state is wanted where the refresh takes it. What a refresh passes on without a bootstrap, it takes as
 * high as the next step needs it.
 */
export function noSteps({ step }: Lowering, forward: Needs, refresh: CkksGraph): Steps {
  const count = forward.stateLevels.length;
  const lowest = sourceLevels(refresh, Array(count).fill(0), "state", count);
  const needed = higherLevels(sourceLevels(step, lowest, "state", count), forward.stateLevels);
  const stateLevels = sourceLevels(refresh, needed, "state", count);
  return { programs: [], stateLevels, inputLevels: [], forward };
}

export function higherLevels(first: readonly number[], second: readonly number[]): number[] {
  return first.map((level, i) => Math.max(level, second[i]));
}

export function withStepInFront(lowering: Lowering, later: Steps, refresh: CkksGraph, trace?: Trace): Steps {
  const { step, state, inputs } = lowering;
  // A step may overwrite a state unread. It is kept at its level all the same, since a refresh may follow any step.
  const stateLevels = higherLevels(sourceLevels(step, later.stateLevels, "state", state.length), later.stateLevels);
  const inputLevels = sourceLevels(step, later.stateLevels, "input", inputs.length);
  const { forward } = later;
  const refreshedLevel = Math.max(
    bootstrapLevel(step, later.stateLevels),
    bootstrapLevel(refresh, higherLevels(stateLevels, forward.stateLevels)),
    forward.refreshedLevel,
    reachedBy(inputLevels),
  );
  return {
    forward,
    programs: [costed(schedule(step, later.stateLevels, refreshedLevel, trace)), ...later.programs],
    stateLevels,
    inputLevels,
  };
}

export function closeCycle(steps: Steps, refreshGraph: CkksGraph): Cycle {
  const inStep = steps.programs[0].program.nodes.map(({ op, level }) => (op === "bootstrap" ? level : 0));
  const { forward } = steps;
  const stateLevels = higherLevels(steps.stateLevels, forward.stateLevels);
  const refreshedLevel = largest([
    ...inStep,
    reachedBy(steps.inputLevels),
    bootstrapLevel(refreshGraph, stateLevels),
    forward.refreshedLevel,
  ]);
  const refresh = costed(schedule(refreshGraph, stateLevels, refreshedLevel));
  const footprints = [...steps.programs, refresh].map((each) => each.footprint);
  return {
    steps,
    stateLevels,
    refresh,
    refreshedLevel,
    rotations: mergeKeys(refresh.rotations, forward.rotations, ...steps.programs.map(({ rotations }) => rotations)),
    held: {
      peak: largest(footprints.map(({ peak }) => peak)),
      besideBootstrap: largest(footprints.map(({ besideBootstrap }) => besideBootstrap)),
    },
    maskTowers: sum(new Map(footprints.flatMap(({ masks }) => [...masks])).values()),
  };
}
