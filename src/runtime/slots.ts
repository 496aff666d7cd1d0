// The slot back end: plain vectors that obey the rules of ciphertexts. It has no noise, so it tests a schedule exactly.

import { type Parameters, type RotationKey, refreshedLevel, slotCount } from "../ir/parameters.js";
import type { Backend } from "./backend.js";

interface Slots {
  readonly real: Float64Array;
  /** Null where it is all zeros, so that real values cost no more than real arithmetic. */
  readonly imaginary: Float64Array | null;
}

export interface SlotVector extends Slots {
  readonly level: number;
  readonly form: "plain" | "raw" | "quadratic";
}

export class SlotBackend implements Backend<SlotVector> {
  readonly #live = new Set<SlotVector>();
  readonly #keyLevels: ReadonlyMap<number, number>;
  readonly #slots: number;
  readonly #monomials = new Map<number, Slots>();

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
    demand(level <= this.parameters.depth, "A vector must fit the parameters.");
    return this.#keep({ ...this.#split(values.slice()), level, form: "plain" });
  }

  async decrypt(value: SlotVector): Promise<Float64Array> {
    return this.#plain(value).real.slice();
  }

  async decryptComplex(value: SlotVector): Promise<Float64Array> {
    const { real, imaginary } = this.#plain(value);
    const both = new Float64Array(2 * this.#slots);
    both.set(real);
    if (imaginary) both.set(imaginary, this.#slots);
    return both;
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
    return this.dot([left, right]);
  }

  async dot(values: readonly SlotVector[]): Promise<SlotVector> {
    demand(values.length > 0 && values.length % 2 === 0, "A sum of products needs one or more pairs.");
    const [first] = values;
    const alike = values.every((value) => this.#plain(value).level === first.level);
    demand(alike, "The factors of a product must have one level.");
    return this.#keep({ ...this.#raw(first, first.level, "quadratic"), ...sumOfProducts(values) });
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
    return this.#keep({ ...this.#raw(value, level, "raw"), ...sumOfProducts([value, this.#split(values())]) });
  }

  async relinearize(value: SlotVector): Promise<SlotVector> {
    demand(this.#alive(value).form === "quadratic", "Only a product of ciphertexts is relinearised.");
    return this.#keep({ ...value, form: "raw" });
  }

  async rescale(value: SlotVector): Promise<SlotVector> {
    demand(this.#alive(value).form === "raw", "Only a relinearised product is rescaled.");
    return this.#keep({ ...value, level: value.level - 1, form: "plain" });
  }

  async decompose(value: SlotVector): Promise<SlotVector> {
    return this.#keep({ ...this.#plain(value) });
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

  async timesMonomial(value: SlotVector, power: number): Promise<SlotVector> {
    const inRange = Number.isInteger(power) && power >= 0 && power < 4 * this.#slots;
    demand(inRange, "A monomial's power must be a whole number under twice the ring.");
    const factor = this.#monomials.get(power) ?? monomial(power, this.#slots);
    this.#monomials.set(power, factor);
    return this.#keep({ ...this.#plain(value), ...sumOfProducts([value, factor]) });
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

  #split(values: Float64Array): Slots {
    const slots = this.#slots;
    demand(values.length === slots || values.length === 2 * slots, "A vector must fit the parameters.");
    return { real: values.subarray(0, slots), imaginary: values.length > slots ? values.subarray(slots) : null };
  }

  #raw(value: SlotVector, level: number, form: SlotVector["form"]): Omit<SlotVector, keyof Slots> {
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

function sumOfProducts(factors: readonly Slots[]): Slots {
  const real = new Float64Array(factors[0].real.length);
  const imaginary = factors.some((factor) => factor.imaginary) ? new Float64Array(real.length) : null;
  for (let i = 0; i < factors.length; i += 2) {
    const [left, right] = [factors[i], factors[i + 1]];
    addProduct(real, left.real, right.real, 1);
    addProduct(real, left.imaginary, right.imaginary, -1);
    addProduct(imaginary, left.real, right.imaginary, 1);
    addProduct(imaginary, left.imaginary, right.real, 1);
  }
  return { real, imaginary };
}

function addProduct(
  total: Slots["imaginary"],
  left: Slots["imaginary"],
  right: Slots["imaginary"],
  sign: number,
): void {
  if (total && left && right) for (let i = 0; i < total.length; i++) total[i] += sign * left[i] * right[i];
}

/** X^power at the root of each slot. Whole quarter turns are taken apart, so that they are exact. */
function monomial(power: number, slots: number): Slots {
  const [real, imaginary] = [new Float64Array(slots), new Float64Array(slots)];
  for (let slot = 0, exponent = power; slot < slots; slot++, exponent = (5 * exponent) % (4 * slots)) {
    const angle = (Math.PI / 2) * ((exponent % slots) / slots);
    let [x, y] = [Math.cos(angle), Math.sin(angle)];
    for (let turned = slots; turned <= exponent; turned += slots) [x, y] = [-y, x];
    [real[slot], imaginary[slot]] = [x, y];
  }
  return { real, imaginary };
}
