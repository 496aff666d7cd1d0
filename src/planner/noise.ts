// The error that a bootstrap leaves in each slot. It has two parts, which the correction trades against each other:
// noise from the sine, which the correction amplifies, and the sine's own curvature, which it flattens.

import type { Parameters } from "../ir/parameters.js";
import { FITTED } from "./fitted.js";

/** The size (rms) of the slots that plans assume: small models have larger weights. These bend further with the sine. */
export function typicalMagnitude(period: number): number {
  return Math.max(0.15, Math.min(1, 1.5 / period ** 0.3));
}

/** The second of two iterations magnifies the first's error to this many bits below 1, which leaves room for outliers. */
const ERROR_HEADROOM_BITS = 6;
const MOST_ERROR_BITS = 14;

export type NoiseSources = Pick<Parameters, "logRing" | "scaleBits" | "correction"> & {
  readonly slots: number;
  /** Of the transform to the slots. They share a large division, and two leave their matrices visibly coarser. */
  readonly stages: number;
  /** The period of the data, which may be shorter than the bootstrap's. */
  readonly period: number;
};

export function sineNoise({ logRing, scaleBits, correction, slots, stages }: NoiseSources): number {
  const offset = stages === 2 ? FITTED.noise.twoStages : FITTED.noise.sine;
  return 2 ** (offset + logRing + correction - scaleBits) * Math.sqrt(slots);
}

export function curvatureError({ correction, period }: NoiseSources, magnitude: number): number {
  return (FITTED.noise.cubic * magnitude ** 3) / (period * 4 ** correction);
}

/** What the operations between two bootstraps add. */
export function arithmeticNoise({ logRing, scaleBits }: Pick<Parameters, "logRing" | "scaleBits">): number {
  return 2 ** (logRing + 5 - scaleBits);
}

/** The rms error after one iteration (`errorBits` null) or two. */
export function bootstrapError(
  sources: NoiseSources,
  errorBits: number | null,
  magnitude: number = typicalMagnitude(sources.period),
): number {
  const first = Math.hypot(sineNoise(sources), curvatureError(sources, magnitude));
  const gain = 2 ** (errorBits ?? 0);
  const left =
    errorBits === null ? first : Math.hypot(sineNoise(sources), curvatureError(sources, first * gain)) / gain;
  return Math.hypot(left, arithmeticNoise(sources));
}

export function errorBitsFor(sources: NoiseSources): number {
  const bits = Math.floor(-Math.log2(bootstrapError(sources, null))) - ERROR_HEADROOM_BITS;
  return Math.max(0, Math.min(MOST_ERROR_BITS, bits));
}

/** -log2 of the largest error among `weights` numbers, which each bootstrap moves by a random step. */
export function runPrecision(bootstrapBits: number, cycles: number, weights: number): number {
  // A velocity's error reaches its weight too, at about the same size.
  const walk = Math.sqrt(2 * Math.max(1, cycles) - 1);
  return bootstrapBits - Math.log2(walk * Math.sqrt(2 * Math.log(2 * weights)));
}
