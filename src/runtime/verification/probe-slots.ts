// The slot back end as the verifier needs it.

import { SlotBackend, type SlotVector } from "../slots.js";

/** Far above any value of a probe, and small enough for a product of two. */
const CEILING = 2 ** 300;
/** Bounds the masks that are kept, at 128 MB. */
const KEPT_SLOTS = 2 ** 24;

export class ProbeBackend extends SlotBackend {
  readonly #masks = new Map<unknown, Float64Array>();

  /** Garbage is not calibrated, and may grow with every square. A mask must still clear it, but 0 · ∞ is NaN. */
  override async multiply(left: SlotVector, right: SlotVector): Promise<SlotVector> {
    return saturated(await super.multiply(left, right));
  }

  override async dot(values: readonly SlotVector[]): Promise<SlotVector> {
    return saturated(await super.dot(values));
  }

  /** Most masks recur, and making one takes longer than applying it. */
  override multiplyVector(
    value: SlotVector,
    values: () => Float64Array,
    key: unknown,
    level: number,
  ): Promise<SlotVector> {
    const mask = this.#masks.get(key) ?? values();
    if (key !== null && this.#masks.size * mask.length < KEPT_SLOTS) this.#masks.set(key, mask);
    return super.multiplyVector(value, () => mask, key, level);
  }
}

function saturated(product: SlotVector): SlotVector {
  for (const slots of [product.real, product.imaginary]) if (slots) saturate(slots);
  return product;
}

function saturate(slots: Float64Array): void {
  for (let i = 0; i < slots.length; i++) if (Math.abs(slots[i]) > CEILING) slots[i] = Math.sign(slots[i]) * CEILING;
}
