// Plans are made for weights of a usual size. Where the weights are known to be larger, the compiler is asked again, and
// scales them further down before each bootstrap.

import type { Matrices } from "../ir/matrix.js";
import type { Compilation } from "../planner/compile.js";
import {
  curvatureErrorOn,
  LARGEST_CURVATURE_ERROR,
  overgrownWeights,
  TOLERATED_SHORTFALL_BITS,
} from "../runtime/divergence.js";
import { largest } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import type { Observer } from "../support/observer.js";
import type { Trainee } from "./trainee.js";

const WIDER = [2, 4, 8, 16, 32, 64];

/** The usual plan if it holds these states, or if no other does. */
export function compileToHold(
  trainee: Trainee,
  batches: number | undefined,
  states: readonly Matrices[],
  { onNote }: Observer,
): Compilation {
  const usual = trainee.compile(batches);
  const tolerated = Math.min(LARGEST_CURVATURE_ERROR, 2 ** (TOLERATED_SHORTFALL_BITS - usual.limits.precision));
  const holds = ({ plan }: Compilation): boolean =>
    largest(states.map((state) => curvatureErrorOn(plan, state))) <= tolerated;
  if (states.some(overgrownWeights) || holds(usual)) return usual;
  try {
    for (const range of WIDER.map((factor) => factor * (usual.limits.range ?? 1))) {
      const wider = trainee.compile(batches, range);
      if (wider === usual) break;
      if (!holds(wider)) continue;
      onNote?.(
        `The weights are larger than is usual, so the plan has \`range ${range}\`. Write that in the crypto block, for \`plan\` and \`keygen\` to agree.`,
      );
      return wider;
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return usual;
}
