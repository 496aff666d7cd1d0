// The error that a cycle leaves in each slot. A bootstrap's has two parts, which the correction trades against each
// other: noise from the sine, which the correction amplifies, and the sine's own curvature, which it flattens. The
// steps between add the rounding of their own arithmetic.

import { type CkksGraph, type CkksNode, multipliesCiphertexts } from "../../ir/ckks.js";
import { analyse } from "../../ir/graph.js";
import { overflowBound, type Parameters, rescalingNoise, slotCount } from "../../ir/parameters.js";
import type { Training } from "../../ir/plan.js";
import { FITTED } from "./fitted.js";

/** The size (rms) of the slots that plans assume: small models have larger weights. These bend further with the sine. */
export function typicalMagnitude(period: number): number {
  return Math.max(0.15, Math.min(1, 1.5 / period ** 0.3));
}

/** The second of two iterations magnifies the first's error to this many bits below 1, which leaves room for outliers. */
const ERROR_HEADROOM_BITS = 6;
const MOST_ERROR_BITS = 14;

/** Primes are sized for their noise to lie this far under the sine's, and under the precision. A step's noise lasts. */
const SPARE_BITS = { matrix: 2, arithmetic: 3 };
/** With wider primes, the polynomial of several parties' sine is further off than its noise. */
const WIDEST_USEFUL_JOINT_BITS = 55;
/** About how far a step moves a weight, at a rate that suits the data. */
const TYPICAL_MOVE = 2 ** -6;

export interface NoiseSources extends Pick<Parameters, "logRing" | "scaleBits" | "correction" | "parties"> {
  readonly slots: number;
  /** The period of the data, which may be shorter than the bootstrap's. */
  readonly period: number;
  /** How many values each slot is a sum of. Slots are then larger than the weights, and their errors smaller in each. */
  readonly valuesPerSlot?: number;
  readonly sineBits: number;
  /** The stages of CoeffsToSlots, and the width of their primes. */
  readonly stages: number;
  readonly toSlotsBits: number;
  /** The error that a small rate leaves in a weight, in units of the scale's last bit. */
  readonly roundingGain: number;
  /** The weights are this many times larger than is typical. The correction scales them down for the sine. */
  readonly range?: number;
}

type Sizes = Omit<NoiseSources, "toSlotsBits">;

/** Roundings are multiplied by the secret, whose variance is that of all shares together. So is a key's error. */
export function secretSize({ parties = 1 }: Pick<Parameters, "parties">): number {
  return Math.sqrt(parties);
}

/**
 * What the rescalings within the sine leave. They are magnified by the square of its bound, and most where the overflow
 * is zero, which it is less often under a denser secret.
 */
export function polynomialNoise(sizes: Sizes): number {
  const { logRing, sineBits, correction, slots, valuesPerSlot = 1, parties } = sizes;
  const growth = (overflowBound(sizes) / overflowBound({})) ** 2 * Math.sqrt(secretSize(sizes));
  const bits = parties ? Math.min(sineBits, WIDEST_USEFUL_JOINT_BITS) : sineBits;
  return growth * 2 ** (FITTED.noise.sine + logRing + correction - bits) * Math.sqrt(slots / valuesPerSlot);
}

/** The rounding of the matrices of CoeffsToSlots. They share a large division, which comes out of their own bits. */
export function matrixNoise(
  { logRing, scaleBits, correction, sineBits, slots, stages, valuesPerSlot = 1, parties }: Sizes,
  primeBits: number,
): number {
  const division = scaleBits + correction + logRing + Math.log2(overflowBound({ parties })) - sineBits;
  const rounding = 2 ** (FITTED.noise.matrix + correction - primeBits + division / stages);
  return (secretSize({ parties }) * rounding * slots) / Math.sqrt(valuesPerSlot);
}

/** The least width at which CoeffsToSlots adds nothing that counts. */
export function toSlotsBitsFor(sizes: Sizes): number {
  return Math.ceil(Math.log2(matrixNoise(sizes, 0) / polynomialNoise(sizes)) + SPARE_BITS.matrix);
}

export function sineNoise(sources: NoiseSources): number {
  return Math.hypot(polynomialNoise(sources), matrixNoise(sources, sources.toSlotsBits));
}

export function curvatureError({ correction, period, valuesPerSlot = 1 }: NoiseSources, magnitude: number): number {
  return (FITTED.noise.cubic * magnitude ** 3 * valuesPerSlot) / (period * 4 ** correction);
}

/**
 * A plaintext is rounded to the scale, and so is its product, however small they are. A plan cannot see the data, but a
 * tiny rate tells of huge gradients, which magnify that rounding. Decay is left out: what it multiplies is small.
 */
export function roundingGainOf(step: CkksGraph, { rate, batch }: Training, logRing: number): number {
  const fromBatch = analyse<CkksNode, boolean>(step, ({ op }, args) => op === "input" || args.includes(true));
  const rated = step.nodes.map((node) =>
    node.op === "multiplyPlain" && node.plain.rate > 0 && fromBatch[node.args[0]] ? node.plain : null,
  );
  const afterRate = analyse<CkksNode, boolean>(step, (_, args, id) => rated[id] !== null || args.includes(true));
  const magnified = step.nodes.some((node, id) => afterRate[id] && multipliesCiphertexts(node));
  const smallest = rated.reduce(
    (least, plain) => Math.min(least, (plain && Math.abs(plain.factor) * rate ** plain.rate) || Infinity),
    Infinity,
  );
  // A rescaling's noise differs from row to row, and grows only in a later product. A mask's rounding need not differ.
  const rounding = Math.max(magnified ? rescalingNoise(logRing) / Math.sqrt(batch) : 0, Math.sqrt(2 ** logRing / 24));
  return (TYPICAL_MOVE * rounding) / smallest;
}

type Arithmetic = Pick<NoiseSources, "logRing" | "roundingGain" | "parties">;

/** A bound on what a cycle's operations add to a slot, in units of the scale's last bit. Primes are sized by it. */
function arithmeticGain({ logRing, roundingGain, parties }: Arithmetic): number {
  return secretSize({ parties }) * Math.max(2 ** (logRing + 4), roundingGain);
}

function arithmeticNoise(sources: NoiseSources): number {
  return arithmeticGain(sources) / 2 ** sources.scaleBits;
}

/** Whether it is the rate that sets the scale. */
export function rateIsTiny(sources: Arithmetic): boolean {
  return secretSize(sources) * sources.roundingGain >= arithmeticGain(sources);
}

export function scaleBitsFor(sources: Arithmetic, precision: number): number {
  return Math.ceil(Math.log2(arithmeticGain(sources)) + precision + SPARE_BITS.arithmetic);
}

/** The rms error after one iteration (`errorBits` null) or two. */
export function bootstrapError(
  sources: NoiseSources,
  errorBits: number | null,
  magnitude: number = typicalMagnitude(sources.period) * (sources.range ?? 1),
): number {
  const first = Math.hypot(sineNoise(sources), curvatureError(sources, magnitude));
  const gain = 2 ** (errorBits ?? 0);
  const left =
    errorBits === null ? first : Math.hypot(sineNoise(sources), curvatureError(sources, first * gain)) / gain;
  return Math.hypot(left, arithmeticNoise(sources));
}

/** At least 1, since a gain of 1 stands for a single iteration in a plan. */
export function errorBitsFor(sources: NoiseSources): number {
  const bits = Math.floor(-Math.log2(bootstrapError(sources, null))) - ERROR_HEADROOM_BITS;
  return Math.max(1, Math.min(MOST_ERROR_BITS, bits));
}

/**
 * The noise of one cycle that stays in the state. A bootstrap's differs between the repetitions, and the next averages
 * it. A gradient's is the same in all.
 */
export function lastingNoise(sources: NoiseSources, errorBits: number | null): number {
  return Math.hypot(lastingOfBootstrap(sources, errorBits), arithmeticNoise(sources));
}

export function lastingOfBootstrap(sources: NoiseSources, errorBits: number | null): number {
  const repetitions = slotCount(sources) / sources.period;
  return sineNoise(sources) / 2 ** (errorBits ?? 0) / Math.sqrt(repetitions);
}
