// The error that a bootstrap leaves in each slot. It has two parts, which the correction trades against each other:
// noise from the sine, which the correction amplifies, and the sine's own curvature, which it flattens.

import { type Parameters, slotCount } from "../ir/parameters.js";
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
  return 2 ** (logRing + 4 - scaleBits);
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

/** The noise of one refresh that stays in the state. What differs between its repetitions is averaged by the next. */
export function lastingNoise(sources: NoiseSources, errorBits: number | null): number {
  const repetitions = slotCount(sources) / sources.period;
  return Math.hypot(sineNoise(sources) / 2 ** (errorBits ?? 0), arithmeticNoise(sources)) / Math.sqrt(repetitions);
}

export interface RunSize {
  readonly cycles: number;
  readonly weights: number;
  /** The expected size (rms) of the state's slots. */
  readonly magnitude: number;
}

/** -log2 of the largest error of any weight. Noise adds up as a random walk; the curvature pulls one way each time. */
export function runPrecision(sources: NoiseSources, errorBits: number | null, run: RunSize): number {
  const cycles = Math.max(1, run.cycles);
  // A velocity's noise reaches its weight too, at about the same size.
  const walk = lastingNoise(sources, errorBits) * Math.sqrt(2 * cycles - 1);
  const pull = errorBits === null ? curvatureError(sources, run.magnitude) * cycles : 0;
  return -Math.log2(Math.hypot(walk, pull) * Math.sqrt(2 * Math.log(2 * run.weights)));
}
