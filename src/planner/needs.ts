// What a graph asks of keys, uploads and a state, and whether those of a plan will do.

import type { CkksGraph } from "../ir/ckks.js";
import { type RotationKey, refreshedLevel } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { rotationsOf } from "../passes/ckks/rotation-keys.js";
import { bootstrapLevel, schedule, sourceLevels } from "../passes/pipeline.js";
import { largest } from "../support/arrays.js";
import { formatCount } from "../support/format.js";
import { LEAST_STAGES } from "./bootstrap-shapes.js";

export interface Needs {
  readonly stateLevels: readonly number[];
  readonly inputLevels: readonly number[];
  readonly refreshedLevel: number;
  readonly rotations: readonly RotationKey[];
}

interface Sources {
  readonly state: readonly unknown[];
  readonly inputs: readonly unknown[];
}

/**
 * A refreshed level whose chain holds the inputs. They are fresh, so they may start among the levels of
 * SlotsToCoeffs, which have the scale of training.
 */
export function reachedBy(inputLevels: readonly number[]): number {
  return Math.max(0, largest(inputLevels) - LEAST_STAGES);
}

/** For all its results to end at `level`. */
export function needsOf(graph: CkksGraph, level: number, { state, inputs }: Sources): Needs {
  const levels = graph.results.map(() => level);
  const inputLevels = sourceLevels(graph, levels, "input", inputs.length);
  const refreshed = Math.max(bootstrapLevel(graph, levels), reachedBy(inputLevels));
  return {
    stateLevels: sourceLevels(graph, levels, "state", state.length),
    inputLevels,
    refreshedLevel: refreshed,
    rotations: rotationsOf(schedule(graph, levels, refreshed)),
  };
}

/** In words, the first thing that the plan's keys or uploads lack. */
export function lackOf(needs: Omit<Needs, "stateLevels">, plan: Plan): string | null {
  const chain = needs.refreshedLevel - refreshedLevel(plan.parameters);
  if (chain > 0) return `the keys lack ${formatCount(chain, "level")} between two bootstraps`;
  const upload = largest(needs.inputLevels.map((level, i) => level - plan.inputs[i].level));
  if (upload > 0) return `the uploads lack ${formatCount(upload, "level")}`;
  const keys = new Map(plan.rotationKeys.map(({ by, level }) => [by, level]));
  const missing = needs.rotations.find(({ by, level }) => level > (keys.get(by) ?? -1));
  return missing ? `the keys lack the rotation by ${missing.by} at level ${missing.level}` : null;
}
