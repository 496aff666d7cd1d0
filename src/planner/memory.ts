// The bytes of keys, tables and ciphertexts. The sizes are exact; the allowances are set so that no measured run
// exceeded its prediction.

import { largest, sum } from "../arrays.js";
import { bootstrapTableBytes, fourierStages } from "../ir/bootstrap.js";
import { auxiliaryPrimes, type Parameters, primesPerDigit, type RotationKey } from "../ir/parameters.js";
import { type Computation, dimensions } from "../ir/tensor.js";
import type { Footprint } from "./work.js";

/** Node, the plan, OpenFHE's tables and the key pair. */
const PROCESS_BYTES = 340 * 2 ** 20;
const CLEAR_DATA = { rows: 60_000, bytesACell: 20, mostBytes: 2 ** 30 };
/** What the allocator holds beyond what is in use. */
const HEAP_OVERHEAD = 1.02;
/** Ciphertexts that the sine holds at once: its Chebyshev basis and partial sums. */
const SINE_CIPHERTEXTS = 14;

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

/** A plan cannot depend on the data, so it allows for a large table of its own width. */
export function clearDataBytes({ graph }: Computation): number {
  const width = sum(graph.nodes.map(({ op, shape }) => (op === "input" ? dimensions(shape, 1)[1] : 0)));
  return Math.min(CLEAR_DATA.mostBytes, CLEAR_DATA.rows * width * CLEAR_DATA.bytesACell);
}

/** Without the data in the clear. */
export function peakBytes(parameters: Parameters, keys: number, held: Omit<Footprint, "masks">, masks: number): number {
  const { depth, digits } = parameters;
  const residue = residueBytes(parameters);
  const extended = ciphertextBytes(parameters, depth + auxiliaryPrimes(parameters));
  // A Fourier stage holds a sum for each giant step and for none, beside its input and the digits of a key switch.
  const stageBytes = fourierStages(parameters).map(
    ({ giantSteps, level }) =>
      (giantSteps + digits + 3) * ciphertextBytes(parameters, level + auxiliaryPrimes(parameters)),
  );
  const bootstrapping = Math.max(largest(stageBytes), SINE_CIPHERTEXTS * ciphertextBytes(parameters, depth));
  const working = Math.max(held.peak * residue + 2 * extended, held.besideBootstrap * residue + bootstrapping);
  const heap = keys + bootstrapTableBytes(parameters) + masks * residue + working;
  return Math.ceil(PROCESS_BYTES + HEAP_OVERHEAD * heap);
}
