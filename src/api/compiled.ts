// What stands behind each result of `compile`. Users hold only its public face.

import type { Compilation } from "../planner/compile.js";
import type { Trainee } from "../roles/trainee.js";

const trainees = new WeakMap<object, Trainee>();

export function register(compiled: object, trainee: Trainee): void {
  trainees.set(compiled, trainee);
}

/** Undefined for anything but a result of `compile`. */
export function compiledTrainee(subject: unknown): Trainee | undefined {
  return trainees.get(subject as object);
}

export function compilationOf(subject: unknown): Compilation | undefined {
  return compiledTrainee(subject)?.compile();
}
