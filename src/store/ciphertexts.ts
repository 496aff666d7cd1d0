// Ciphertexts as records.

import type { Parameters } from "../ir/parameters.js";
import { ciphertextBytes } from "../planner/cost/memory.js";
import type { Handle, OpenFheBackend } from "../runtime/openfhe/backend.js";
import type { Container, Scratch } from "./container.js";
import { malformed } from "./header.js";

/** Seven words of heading, and beside each polynomial's residues a count and its primes (native/storage.cpp). */
export function recordBytes(parameters: Parameters, level: number): number {
  return 8 * (7 + 2 * (level + 2)) + ciphertextBytes(parameters, level);
}

export function toRecord(backend: OpenFheBackend, value: Handle, scratch: Scratch): Promise<Uint8Array> {
  return backend.saveCiphertext(value, scratch.take(backend.ciphertextSize(value)));
}

/** Checks a file's shape, and with it the level of each ciphertext. */
export function requireLevels(file: Container, parameters: Parameters, levels: readonly number[], repeat = 1): void {
  file.requireCount(levels.length, repeat);
  if (levels.some((level, i) => file.header.lengths[i] !== recordBytes(parameters, level))) {
    throw malformed(file.path, "its ciphertexts do not have the plan's levels");
  }
}

/** Gives a file's record as a ciphertext. Null for one that is to count as zero. */
export type Loader = (record: number, scratch: Scratch) => Promise<Handle> | null;

export function loadCiphertext(
  backend: OpenFheBackend,
  file: Container,
  index: number,
  scratch: Scratch,
): Promise<Handle> {
  return file.load(index, scratch, (record) => {
    requireRescaled(file, record);
    return backend.loadCiphertext(record);
  });
}

/** The sixth word of a record's heading marks a product. Those pass between workers, and never lie in a file. */
export function requireRescaled(file: Container, record: Uint8Array): void {
  if (record.subarray(40, 48).some((byte) => byte !== 0))
    throw malformed(file.path, "it holds a product that was not rescaled");
}

/** The residues of c1 modulo q0. They stay the same where primes are dropped, or a plaintext is added. */
export function firstTowerOfC1(parameters: Parameters, record: Uint8Array): Uint8Array {
  // The heading and c0 come first, and then c1's count of primes and q0.
  const start = 8 * 7 + (record.length - 8 * 7) / 2 + 8 * 2;
  return record.subarray(start, start + ciphertextBytes(parameters, 0) / 2);
}
