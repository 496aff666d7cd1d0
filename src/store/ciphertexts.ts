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
