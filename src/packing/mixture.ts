// Values that share one ciphertext through monomials (passes/ckks/pack-sums.ts), on slots in the clear: joined, and parted.

import { chunks } from "../support/arrays.js";
import { turn } from "../support/functions.js";

/** One period of complex slots: the real parts, and the imaginary parts. */
export type Period = readonly [Float64Array, Float64Array];

export function blankPeriod(length: number): Period {
  return [new Float64Array(length), new Float64Array(length)];
}

/** `parts` are a power of two in number, and of one length. */
export function mix(parts: readonly Period[]): Period {
  if (parts.length === 1) return parts[0];
  const [[aReal, aImaginary], [bReal, bImaginary]] = chunks(parts, parts.length / 2).map(mix);
  const half = aReal.length;
  const [[real, imaginary], [cos, sin]] = [blankPeriod(2 * half), monomialSlots(half)];
  for (let j = 0; j < half; j++) {
    const [x, y] = [cos[j] * bReal[j] - sin[j] * bImaginary[j], sin[j] * bReal[j] + cos[j] * bImaginary[j]];
    [real[j], imaginary[j]] = [aReal[j] + x, aImaginary[j] + y];
    [real[half + j], imaginary[half + j]] = [aReal[j] - x, aImaginary[j] - y];
  }
  return [real, imaginary];
}

export function unmix([real, imaginary]: Period, count: number): Period[] {
  if (count === 1) return [[real, imaginary]];
  const half = real.length / 2;
  const [first, second, [cos, sin]] = [blankPeriod(half), blankPeriod(half), monomialSlots(half)];
  for (let j = 0; j < half; j++) {
    const [x, y] = [(real[j] - real[half + j]) / 2, (imaginary[j] - imaginary[half + j]) / 2];
    [first[0][j], first[1][j]] = [real[j] - x, imaginary[j] - y];
    [second[0][j], second[1][j]] = [cos[j] * x + sin[j] * y, cos[j] * y - sin[j] * x];
  }
  return [...unmix(first, count / 2), ...unmix(second, count / 2)];
}

const knownMonomials = new Map<number, Period>();

/** The first half of the slots of the monomial that joins two values of this period. The second half is its negative. */
function monomialSlots(period: number): Period {
  const known = knownMonomials.get(period);
  if (known) return known;
  const [slots, order] = [blankPeriod(period), 8 * period];
  for (let j = 0, power = 1; j < period; j++, power = (5 * power) % order) {
    [slots[0][j], slots[1][j]] = turn(power / order);
  }
  knownMonomials.set(period, slots);
  return slots;
}

/** All real parts, and then all imaginary parts. */
export function repeated(period: Period, slots: number): Float64Array {
  const all = new Float64Array(2 * slots);
  period.forEach((values, part) => {
    for (let start = 0; start < slots; start += values.length) all.set(values, part * slots + start);
  });
  return all;
}

/** Each repetition has noise of its own. Their mean is what the next bootstrap would carry on with. */
export function meanPeriod(found: Float64Array, length: number): Period {
  const [mean, slots] = [blankPeriod(length), found.length / 2];
  mean.forEach((values, part) => {
    for (let slot = 0; slot < slots; slot++) values[slot % length] += (found[part * slots + slot] * length) / slots;
  });
  return mean;
}
