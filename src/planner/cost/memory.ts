// The bytes of keys, tables and ciphertexts. The sizes are exact; the allowances are set so that no measured run
// exceeded its prediction.

import { bootstrapTableBytes, fourierStages } from "../../ir/bootstrap.js";
import {
  auxiliaryBitsOf,
  auxiliaryPrimes,
  type Chain,
  chainVersion,
  digitsAt,
  extendedPrimes,
  type Parameters,
  primeBitsOf,
  type RotationKey,
  towerBytes,
} from "../../ir/parameters.js";
import { type Computation, dimensions } from "../../ir/tensor.js";
import { largest, sum } from "../../support/arrays.js";
import type { Footprint } from "./workload.js";

/** Node, the plan, the libraries and the pool's last slab. */
const PROCESS_BYTES = 230 * 2 ** 20;
const CLEAR_DATA = { rows: 60_000, bytesACell: 20, mostBytes: 2 ** 30 };
/** What the pool holds beyond what is in use. */
const OVERHEAD = 1.01;
/** In towers, for each prime: its NTT's tables, ours and OpenFHE's, and the key pair. */
const TOWERS_A_PRIME = 9;
/** Ciphertexts that the sine holds at once: its Chebyshev basis and partial sums. */
const SINE_CIPHERTEXTS = 12;
/** What OpenFHE holds while it makes a key, in keys. At least two are made at a time. */
export const KEYS_WHILE_MAKING_ONE = 2.5;

/** Files hold residues at their own width, or in version 1 as whole words. */
function storedBytes(chain: Chain, widths: readonly number[]): number {
  return chainVersion(chain) === 1 ? widths.length * towerBytes(chain) : (sum(widths) * 2 ** chain.logRing) / 8;
}

/** As stored or sent. */
export function ciphertextBytes(chain: Chain, level: number): number {
  return 2 * storedBytes(chain, primeBitsOf(chain).slice(0, level + 1));
}

/** As stored, where a seed stands for half of it. */
export function switchingKeyBytes(chain: Chain, level: number): number {
  const auxiliary = auxiliaryBitsOf(chain).slice(0, auxiliaryPrimes(chain, level));
  return digitsAt(chain, level) * (ciphertextBytes(chain, level) / 2 + storedBytes(chain, auxiliary));
}

function switchingKeyTowers(chain: Chain, level: number): number {
  return 2 * digitsAt(chain, level) * extendedPrimes(chain, level);
}

/** The rotation keys, and those that relinearise, conjugate and return from the bootstrap's sparse secret. */
function overAllKeys(chain: Chain, rotations: readonly RotationKey[], size: typeof switchingKeyBytes): number {
  return rotations.reduce((total, { level }) => total + size(chain, level), 3 * size(chain, chain.depth));
}

export function keyBytes(chain: Chain, rotations: readonly RotationKey[]): number {
  // No seed stands for half of a joint relinearisation key.
  return overAllKeys(chain, rotations, switchingKeyBytes) + (chain.parties ? switchingKeyBytes(chain, chain.depth) : 0);
}

export function keyTowers(chain: Chain, rotations: readonly RotationKey[]): number {
  return overAllKeys(chain, rotations, switchingKeyTowers);
}

/** A plan cannot depend on the data, so it allows for a large table of its own width. */
export function clearDataBytes({ graph }: Computation): number {
  const width = sum(graph.nodes.map(({ op, shape }) => (op === "input" ? dimensions(shape, 1)[1] : 0)));
  return Math.min(CLEAR_DATA.mostBytes, CLEAR_DATA.rows * width * CLEAR_DATA.bytesACell);
}

/** What `keygen` needs to make so many keys at a time. It keeps none of them. */
export function keygenBytes(parameters: Parameters, atOnce: number): number {
  const { depth } = parameters;
  const making = (1 + atOnce * (1 + KEYS_WHILE_MAKING_ONE)) * switchingKeyTowers(parameters, depth);
  return PROCESS_BYTES + (TOWERS_A_PRIME * extendedPrimes(parameters, depth) + making) * towerBytes(parameters);
}

/** Without the data in the clear. `keys` and `masks` are in towers. */
export function peakBytes(parameters: Parameters, keys: number, working: number, masks: number): number {
  const { depth } = parameters;
  const training = bootstrapTableBytes(parameters) / towerBytes(parameters) + masks + working;
  const keyMaking = 2 * KEYS_WHILE_MAKING_ONE * switchingKeyTowers(parameters, depth);
  const towers = keys + TOWERS_A_PRIME * extendedPrimes(parameters, depth) + Math.max(training, keyMaking);
  return Math.ceil(PROCESS_BYTES + OVERHEAD * towers * towerBytes(parameters));
}

/** The most towers that a cycle's values take at once. */
export function workingTowers(parameters: Parameters, held: Omit<Footprint, "masks">): number {
  const { depth } = parameters;
  // A key switch holds its digits, two extended parts and their quotients.
  const switching = (level: number): number => (digitsAt(parameters, level) + 5) * extendedPrimes(parameters, level);
  // A Fourier stage holds a sum for each giant step too.
  const stages = fourierStages(parameters).map(
    ({ giantSteps, level }) => 2 * (giantSteps + 1) * extendedPrimes(parameters, level) + switching(level),
  );
  const bootstrapping = Math.max(largest(stages), SINE_CIPHERTEXTS * 2 * (depth + 1));
  return Math.max(held.peak + switching(depth), held.besideBootstrap + bootstrapping);
}
