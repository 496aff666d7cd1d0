// Two batches in one ciphertext, where a plan has `pairedBatches`. Real numbers fill only half of a complex slot.

import type { Backend } from "./backend.js";

export function pairBatches(first: Float64Array, second: Float64Array): Float64Array {
  const slots = new Float64Array(2 * first.length);
  slots.set(first);
  slots.set(
    second.map((value) => -value),
    first.length,
  );
  return slots;
}

/** Moves the second batch to the real parts. Takes the value over. */
export function secondBatch<C>(backend: Backend<C>, value: C): Promise<C> {
  return backend.timesI(value).finally(() => backend.free(value));
}
