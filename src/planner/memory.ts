// The bytes of keys, tables and ciphertexts. The sizes are exact; the allowances are set so that no measured run
// exceeded its prediction.

import { largest, sum } from "../arrays.js";
import { bootstrapTableBytes } from "../ir/bootstrap.js";
import { auxiliaryPrimes, type Parameters, primesPerDigit, type RotationKey } from "../ir/parameters.js";
import type { Footprint } from "./work.js";

/** Node, the plan and the data in the clear. */
const PROCESS_BYTES = 400 * 2 ** 20;
/** What the allocator holds beyond what is in use. */
const HEAP_OVERHEAD = 1.02;
/** Ciphertexts that the sine holds at once: its Chebyshev basis and partial sums. */
const SINE_CIPHERTEXTS = 24;

export function residueBytes({ logRing }: Pick<Parameters, "logRing">): number {
  return 8 * 2 ** logRing;
}

export function ciphertextBytes(parameters: Pick<Parameters, "logRing">, level: number): number {
  return 2 * (level + 1) * residueBytes(parameters);
}

export function switchingKeyBytes(parameters: Parameters, level: number): number {
  const digits = Math.ceil((level + 1) / primesPerDigit(parameters));
  return digits * ciphertextBytes(parameters, level + auxiliaryPrimes(parameters));
}

/** The rotation keys, and those that relinearise, conjugate and return from the bootstrap's sparse secret. */
export function keyBytes(parameters: Parameters, rotations: readonly RotationKey[]): number {
  const others = 3 * switchingKeyBytes(parameters, parameters.depth);
  return others + sum(rotations.map(({ level }) => switchingKeyBytes(parameters, level)));
}

export function peakBytes(parameters: Parameters, keys: number, held: Omit<Footprint, "masks">, masks: number): number {
  const { depth, bootstrap } = parameters;
  const residue = residueBytes(parameters);
  const extended = ciphertextBytes(parameters, depth + auxiliaryPrimes(parameters));
  const keySwitch = (parameters.digits + 4) * extended;
  const babySteps = largest(bootstrap.toSlots.map((stage) => stage.babySteps));
  const bootstrapping = Math.max((babySteps + 4) * extended, SINE_CIPHERTEXTS * ciphertextBytes(parameters, depth - 4));
  const working = keySwitch + Math.max(held.peak * residue, held.besideBootstrap * residue + bootstrapping);
  // Transform tables, and the key pair.
  const context = 4 * extended;
  const heap = context + keys + bootstrapTableBytes(parameters) + masks * residue + working;
  return Math.ceil(PROCESS_BYTES + HEAP_OVERHEAD * heap);
}
