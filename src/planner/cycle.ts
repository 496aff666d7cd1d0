// A training cycle: some steps, then a refresh. Levels run backwards from the refresh, so a longer cycle is a shorter
// one with a step put in front, and the planner can grow it one step at a time.

import { largest, sum } from "../arrays.js";
import type { CkksGraph, Program } from "../ir/ckks.js";
import type { RotationKey } from "../ir/parameters.js";
import { bootstrapLevel, schedule, sourceLevels, type Tiled } from "../passes/pipeline.js";
import { mergeKeys, rotationsOf } from "../passes/rotation-keys.js";
import { type Footprint, footprint, programWork, type Work } from "./work.js";

export interface Costed {
  readonly program: Program;
  readonly work: Work;
  readonly footprint: Footprint;
  readonly rotations: readonly RotationKey[];
}

/** Steps in running order, with the levels at which the first one takes the state. */
export interface Steps {
  readonly programs: readonly Costed[];
  readonly stateLevels: readonly number[];
  readonly inputLevels: readonly number[];
}

export interface Cycle {
  readonly steps: Steps;
  readonly refresh: Costed;
  readonly refreshedLevel: number;
  readonly rotations: readonly RotationKey[];
  readonly held: Omit<Footprint, "masks">;
  readonly maskResidues: number;
}

function costed(program: Program): Costed {
  return { program, work: programWork(program), footprint: footprint(program), rotations: rotationsOf(program) };
}

/** No steps yet: the state is wanted where the refresh takes it. */
export function noSteps(tiled: Tiled, refresh: CkksGraph): Steps {
  const anyLevel = tiled.state.map(() => 0);
  return { programs: [], stateLevels: sourceLevels(refresh, anyLevel, "state", anyLevel.length), inputLevels: [] };
}

export function withStepInFront(tiled: Tiled, later: Steps, refresh: CkksGraph): Steps {
  const { step, state, inputs } = tiled;
  const stateLevels = sourceLevels(step, later.stateLevels, "state", state.length);
  const refreshedLevel = Math.max(bootstrapLevel(step, later.stateLevels), bootstrapLevel(refresh, stateLevels));
  return {
    programs: [costed(schedule(step, later.stateLevels, refreshedLevel)), ...later.programs],
    stateLevels,
    inputLevels: sourceLevels(step, later.stateLevels, "input", inputs.length),
  };
}

export function closeCycle(steps: Steps, refreshGraph: CkksGraph): Cycle {
  const inStep = steps.programs[0].program.nodes.map(({ op, level }) => (op === "bootstrap" ? level : 0));
  const refreshedLevel = Math.max(largest(inStep), bootstrapLevel(refreshGraph, steps.stateLevels));
  const refresh = costed(schedule(refreshGraph, steps.stateLevels, refreshedLevel));
  const footprints = [...steps.programs, refresh].map((each) => each.footprint);
  return {
    steps,
    refresh,
    refreshedLevel,
    rotations: mergeKeys(refresh.rotations, ...steps.programs.map(({ rotations }) => rotations)),
    held: {
      peak: largest(footprints.map(({ peak }) => peak)),
      besideBootstrap: largest(footprints.map(({ besideBootstrap }) => besideBootstrap)),
    },
    maskResidues: sum(new Map(footprints.flatMap(({ masks }) => [...masks])).values()),
  };
}
