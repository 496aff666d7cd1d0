// A regression target between its own units and those of training.

import type { Target } from "./schema.js";

export function encodeTarget({ mean, deviation, logUnit }: Target, value: number): number {
  return ((logUnit ? Math.asinh(value / logUnit) : value) - mean) / deviation;
}

/** What an output predicts: a mean, where `decodeTarget` only undoes the encoding. */
export function predictedValue(target: Target, output: number): number {
  return decodeTarget(target, output) * (target.smearing ?? 1);
}

export function decodeTarget({ mean, deviation, logUnit }: Target, output: number): number {
  const value = output * deviation + mean;
  return logUnit ? logUnit * Math.sinh(value) : value;
}

/** A power of ten under most of the values, so that the transform is a logarithm for them. */
export function logUnitFor(values: Float64Array): number {
  const sizes = values
    .map(Math.abs)
    .filter((size) => size > 0)
    .sort();
  return sizes.length === 0 ? 1 : 10 ** Math.floor(Math.log10(sizes[Math.floor(sizes.length / 10)]));
}
