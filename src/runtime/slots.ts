// The slot back end: plain vectors that obey the rules of ciphertexts. It has no noise, so it tests a schedule exactly.

import { type Parameters, type RotationKey, refreshedLevel, slotCount } from "../ir/parameters.js";
import type { Backend } from "./backend.js";

export interface SlotVector {
  readonly real: Float64Array;
  /** Null where it is all zeros, as it is outside a bootstrap. */
  readonly imaginary: Float64Array | null;
  readonly level: number;
  readonly form: "plain" | "raw" | "quadratic";
}

export class SlotBackend implements Backend<SlotVector> {
  readonly #live = new Set<SlotVector>();
  readonly #keyLevels: ReadonlyMap<number, number>;
  readonly #slots: number;

  constructor(
    readonly parameters: Parameters,
    keys: readonly RotationKey[],
  ) {
    this.#keyLevels = new Map(keys.map(({ by, level }) => [by, level]));
    this.#slots = slotCount(parameters);
  }

  get liveCount(): number {
    return this.#live.size;
  }

  async encrypt(values: Float64Array, level: number): Promise<SlotVector> {
    demand(values.length === this.#slots && level <= this.parameters.depth, "A vector must fit the parameters.");
    return this.#keep({ real: values.slice(), imaginary: null, level, form: "plain" });
  }

  async decrypt(value: SlotVector): Promise<Float64Array> {
    return this.#plain(value).real.slice();
  }

  async add(values: readonly SlotVector[], times: readonly number[], constant: number): Promise<SlotVector> {
    const [{ level, form }] = values.map((value) => this.#alive(value));
    const alike = values.every((value) => value.level === level && (value.form === "plain") === (form === "plain"));
    demand(alike, "The terms of a sum must have one level and one scale.");
    demand(times.every(Number.isInteger) && (constant === 0 || form === "plain"), "A sum cannot scale its terms.");
    const part = (which: "real" | "imaginary", start: number): Float64Array => {
      const total = new Float64Array(this.#slots).fill(start);
      values.forEach((value, term) => {
        const slots = value[which];
        if (slots) for (let i = 0; i < total.length; i++) total[i] += times[term] * slots[i];
      });
      return total;
    };
    return this.#keep({
      real: part("real", constant),
      imaginary: values.some(({ imaginary }) => imaginary) ? part("imaginary", 0) : null,
      level,
      form: values.some((value) => value.form === "quadratic") ? "quadratic" : form,
    });
  }

  async multiply(left: SlotVector, right: SlotVector): Promise<SlotVector> {
    demand(this.#plain(left).level === this.#plain(right).level, "The factors of a product must have one level.");
    demand(!right.imaginary || right.imaginary.every((part) => part === 0), "Only real values are multiplied.");
    return this.#map(left, (slots) => product(slots, right.real), this.#raw(left, left.level, "quadratic"));
  }

  async multiplyScalar(value: SlotVector, factor: number, level: number): Promise<SlotVector> {
    return this.#map(value, (slots) => scaled(slots, factor), this.#raw(value, level, "raw"));
  }

  async multiplyVector(
    value: SlotVector,
    values: () => Float64Array,
    _key: unknown,
    level: number,
  ): Promise<SlotVector> {
    const vector = values();
    return this.#map(value, (slots) => product(slots, vector), this.#raw(value, level, "raw"));
  }

  async relinearize(value: SlotVector): Promise<SlotVector> {
    demand(this.#alive(value).form === "quadratic", "Only a product of ciphertexts is relinearised.");
    return this.#keep({ ...value, form: "raw" });
  }

  async rescale(value: SlotVector): Promise<SlotVector> {
    demand(this.#alive(value).form === "raw", "Only a relinearised product is rescaled.");
    return this.#keep({ ...value, level: value.level - 1, form: "plain" });
  }

  async rotate(value: SlotVector, by: readonly number[]): Promise<SlotVector> {
    for (const offset of by) {
      const keyed = offset === 0 || (this.#keyLevels.get(offset) ?? -1) >= this.#plain(value).level;
      demand(keyed, `There is no key to rotate by ${offset} at level ${value.level}.`);
    }
    return this.#map(value, (slots) => {
      const total = new Float64Array(slots.length);
      const wrap = slots.length - 1;
      for (const offset of by) for (let i = 0; i <= wrap; i++) total[i] += slots[(i + offset) & wrap];
      return total;
    });
  }

  async conjugate(value: SlotVector): Promise<SlotVector> {
    return this.#keep({ ...this.#plain(value), imaginary: value.imaginary && scaled(value.imaginary, -1) });
  }

  async timesI(value: SlotVector): Promise<SlotVector> {
    const { real, imaginary } = this.#plain(value);
    const turned = imaginary ? scaled(imaginary, -1) : new Float64Array(this.#slots);
    return this.#keep({ ...value, real: turned, imaginary: real });
  }

  async bootstrap(value: SlotVector): Promise<SlotVector> {
    demand(this.#plain(value).level === 0, "A bootstrap starts from level 0.");
    const period = this.parameters.bootstrap.slots;
    // Like the real one, it averages whatever does not repeat with its period.
    const halfOfMean = (slots: Float64Array): Float64Array => {
      const mean = new Float64Array(slots.length);
      for (let i = 0; i < slots.length; i++) mean[i % period] += (slots[i] * period) / slots.length / 2;
      for (let filled = period; filled < mean.length; filled *= 2) mean.copyWithin(filled, 0, filled);
      return mean;
    };
    return this.#map(value, halfOfMean, { level: refreshedLevel(this.parameters) });
  }

  free(value: SlotVector): void {
    this.#live.delete(this.#alive(value));
  }

  #raw(value: SlotVector, level: number, form: SlotVector["form"]): Partial<SlotVector> {
    demand(level >= 1 && level <= this.#plain(value).level, "A product needs a level to spend.");
    return { level, form };
  }

  #map(value: SlotVector, change: (slots: Float64Array) => Float64Array, rest: Partial<SlotVector> = {}): SlotVector {
    const { real, imaginary } = value;
    return this.#keep({ ...value, ...rest, real: change(real), imaginary: imaginary && change(imaginary) });
  }

  #keep(value: SlotVector): SlotVector {
    const kept = value.imaginary?.every((part) => part === 0) ? { ...value, imaginary: null } : value;
    this.#live.add(kept);
    return kept;
  }

  #alive(value: SlotVector): SlotVector {
    demand(this.#live.has(value), "A value was used after it was freed.");
    return value;
  }

  #plain(value: SlotVector): SlotVector {
    demand(this.#alive(value).form === "plain", "A product was used before it was rescaled.");
    return value;
  }
}

function demand(holds: boolean, rule: string): void {
  if (!holds) throw new Error(rule);
}

function scaled(slots: Float64Array, factor: number): Float64Array {
  const out = new Float64Array(slots.length);
  for (let i = 0; i < out.length; i++) out[i] = slots[i] * factor;
  return out;
}

function product(left: Float64Array, right: Float64Array): Float64Array {
  const out = new Float64Array(left.length);
  for (let i = 0; i < out.length; i++) out[i] = left[i] * right[i];
  return out;
}
