// A file's ciphertexts in turn, as slots. Null stands for one that overflowed, which must never pass for numbers.

import { type Matrix, zeros } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import type { Unpacker } from "../../packing/packing.js";
import type { OpenFheBackend } from "../../runtime/openfhe/backend.js";
import type { Loader } from "../../store/ciphertexts.js";
import { type Container, Scratch } from "../../store/container.js";
import { rootMeanSquare } from "../../support/arrays.js";

/** Masked slots hold noise of 2^-20 or so. An overflow spreads over all slots, and is far larger. */
export const LARGEST_STRAY = 2 ** -6;

export class SlotReader {
  #read = 0;
  readonly #scratch = new Scratch();

  constructor(
    readonly file: Container,
    readonly plan: Plan,
    readonly backend: OpenFheBackend,
    readonly load: Loader,
  ) {}

  async next(complex = false): Promise<Float64Array | null> {
    const ciphertext = await this.load(this.#read++, this.#scratch);
    if (ciphertext === null) throw new Error("A ciphertext of outputs was not opened.");
    return nullIfOverflowed(this.backend[complex ? "decryptComplex" : "decrypt"](ciphertext)).finally(() =>
      this.backend.free(ciphertext),
    );
  }

  /** One batch of an output. All its ciphertexts are read, whatever they hold. */
  async batch(unpackers: readonly Unpacker[], samples: number, width: number): Promise<Matrix | null> {
    const found = zeros(samples, width);
    let sound = true;
    for (const unpack of unpackers) {
      const slots = await this.next();
      sound &&= !!slots && !mayHaveWrapped(slots, this.plan) && unpack(slots, found) <= LARGEST_STRAY;
    }
    return sound ? found : null;
  }
}

/**
 * Where every slot is an output, none is left to show an overflow. But a coefficient that has wrapped lies anywhere within
 * ±2^correction / 2 at level 0, and a whole prime further at level 1. The slots' mean square is that of the coefficients summed.
 */
function mayHaveWrapped(slots: Float64Array, { parameters }: Plan): boolean {
  return rootMeanSquare(slots) > 2 ** parameters.correction / 4;
}

/** OpenFHE refuses to decode values that noise has all but replaced. */
export function nullIfOverflowed<T>(decryption: Promise<T>): Promise<T | null> {
  return decryption.catch((error: Error) => {
    if (/approximation error is too high/i.test(error.message)) return null;
    throw error;
  });
}
