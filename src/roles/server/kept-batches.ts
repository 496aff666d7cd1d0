// Every checkpoint is scored on the same rows. As many of their ciphertexts as fit are read and unpacked only once.

import { towerBytes } from "../../ir/parameters.js";
import { copyOf } from "../../runtime/backend.js";
import type { CipherBatch } from "../../runtime/cipher-state.js";
import type { Leveled } from "../../runtime/execute.js";
import type { Handle } from "../../runtime/openfhe/addon.js";
import type { OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { Scratch } from "../../store/container.js";
import { loadBatch, type StoredBatch } from "./batches.js";

export class KeptBatches {
  readonly #kept = new Map<string, Leveled<Handle>>();
  readonly #scratch = new Scratch();
  #bytesLeft: number;

  constructor(
    readonly batches: readonly StoredBatch[],
    readonly backend: OpenFheBackend,
    mostBytes: number,
  ) {
    this.#bytesLeft = mostBytes;
  }

  get count(): number {
    return this.batches.length;
  }

  at(place: number): CipherBatch<Handle> {
    const [{ upload }] = this.batches[place].terms;
    const stored = loadBatch(this.batches[place], this.backend, this.#scratch);
    const input = async (which: number): Promise<Leveled<Handle>> => {
      const key = `${place} ${which}`;
      let kept = this.#kept.get(key);
      if (!kept) {
        kept = await stored.input(which);
        this.#bytesLeft -= 2 * (kept.level + 1) * towerBytes(upload.plan.parameters);
        if (this.#bytesLeft < 0) return kept;
        this.#kept.set(key, kept);
      }
      // A program frees what it is given, so it gets a copy.
      return { ...kept, value: await copyOf(this.backend, kept.value) };
    };
    return { samples: stored.samples, input };
  }

  free(): void {
    for (const { value } of this.#kept.values()) this.backend.free(value);
    this.#kept.clear();
  }
}
