// Masks as C++ constants. They are plain runs of slots there, so the trainer knows no packing.

import type { Mask } from "../../ir/ckks.js";
import type { Codec } from "../../packing/packing.js";
import { list } from "./literals.js";

export class MaskTable {
  /** The name of each pattern's constant, by its initialiser. */
  readonly #names = new Map<string, string>();
  /** The same, by the masks that have been met. */
  readonly #known = new Map<string, string>();

  constructor(readonly codec: Codec) {}

  /** A `Mask` of native/standalone/mask.h. */
  literal({ firstSample, ...shape }: Mask): string {
    const key = JSON.stringify(shape);
    const name = this.#known.get(key) ?? this.#nameOf(list(runsOf(this.codec.maskSlots(shape))));
    this.#known.set(key, name);
    return `Mask${list(firstSample === undefined ? [`&${name}`] : [`&${name}`, firstSample])}`;
  }

  /** Of the constants that the literals so far refer to. */
  definitions(): string[] {
    return Array.from(this.#names, ([runs, name]) => `const Runs ${name}${runs};`);
  }

  #nameOf(runs: string): string {
    const name = this.#names.get(runs) ?? `kRuns${this.#names.size}`;
    this.#names.set(runs, name);
    return name;
  }
}

/** The lengths of the runs of ones and of zeros in turn, over one period. */
function runsOf(slots: Float64Array): number[] {
  const repeats = (half: number): boolean => slots.subarray(0, half).every((value, i) => value === slots[half + i]);
  let period = slots.length;
  while (period > 1 && repeats(period / 2)) period /= 2;
  const runs = [0];
  for (const value of slots.subarray(0, period)) {
    if (value !== runs.length % 2) runs.push(0);
    runs[runs.length - 1]++;
  }
  return runs;
}
