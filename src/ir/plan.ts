import type { Program } from "./ckks.js";
import type { Extent } from "./grid.js";

import type { Parameters, RotationKey } from "./parameters.js";
import type { Computation } from "./tensor.js";
import type { Axis, Tile } from "./tile.js";

export type RateSchedule =
  | { readonly kind: "constant" }
  | { readonly kind: "cosine" }
  | { readonly kind: "warmup" }
  | { readonly kind: "restarts"; readonly every: number };

/** The training settings with nothing left to choose. */
export interface Training {
  readonly batch: number;
  readonly steps: number;
  readonly rate: number;
  readonly schedule: RateSchedule;
  readonly seed: number;
}

/** Which tile of a tensor, counted along each axis. */
export interface TileIndex {
  readonly lanes: number;
  readonly rows: number;
  readonly columns: number;
}

/** One tile of a named tensor. `axis` carries a vector's elements, or a matrix's inputs. */
export interface Piece {
  readonly name: string;
  readonly extent: Extent;
  readonly axis: Axis;
  readonly index: TileIndex;
}

/**
 * What a ciphertext of a batch holds. With a period of 1, that is one piece with zeros all around it. Otherwise the
 * pieces alternate along the axis that they are copied on, through its gap too, each starting at its `phase`.
 */
export interface InputLayout {
  readonly period: number;
  readonly pieces: readonly (Piece & { readonly offset: number; readonly phase: number })[];
}

export interface InputCiphertext extends InputLayout {
  readonly level: number;
}

/** A ciphertext of the state: pieces at their offsets, the same in every lane. `level` holds between cycles. */
export interface StateCiphertext {
  readonly pieces: readonly (Piece & { readonly offset: number })[];
  readonly level: number;
}

/** The forward pass alone, for one batch. It reads the state as a refresh leaves it. */
export interface Inference {
  /** Its results are `outputs`, in that order. */
  readonly program: Program;
  /** The plan's inputs that it reads, and the levels that suffice for it. */
  readonly inputs: readonly { readonly index: number; readonly level: number }[];
  /** Each holds one copy of its values, divided by `OUTPUT_RANGE`, and zeros in every other slot. */
  readonly outputs: readonly Piece[];
}

/** Version 1's outputs end at level 0, which has room only for values of about 1. */
export const OUTPUT_RANGE = 16;

/**
 * The level of whatever is decrypted as a prediction or a score. It leaves a whole prime of room, so that no total wraps,
 * and a value that has wrapped before is almost surely too large to pass for an answer.
 */
export const OUTPUT_LEVEL = 1;

/** What a refresh does to the state, as the planner models it. */
export interface RefreshNoise {
  /** The bits (rms) that one bootstrap keeps. */
  readonly bits: number;
  /** The rms of the noise that stays in the state. */
  readonly lasting: number;
  /** How the state's ciphertexts share a bootstrap. */
  readonly paired: boolean;
  readonly turns: number;
  /** The second iteration divides the first one's curvature error by this; 1 if there is none. */
  readonly gain: number;
}

export interface Prediction {
  readonly secondsPerStep: number;
  readonly peakBytes: number;
  readonly keyBytes: number;
  readonly uploadBytesPerRow: number;
  readonly precisionBits: number;
}

/**
 * All that the runtime needs, and nothing about the data. Training repeats a cycle: each of `steps` in turn, then
 * `refresh`. Every one of these programs maps the state's ciphertexts to their next values, and a cycle may be cut
 * short.
 */
export interface Plan {
  readonly name: string;
  readonly computation: Computation;
  readonly training: Training;
  readonly tile: Tile;
  /** The rows of a share. Left out where a batch is one share. */
  readonly shareRows?: number;
  readonly inputs: readonly InputCiphertext[];
  readonly state: readonly StateCiphertext[];
  readonly steps: readonly Program[];
  readonly refresh: Program;
  readonly inference: Inference;
  readonly parameters: Parameters;
  readonly rotationKeys: readonly RotationKey[];
  /** The depth of one step, from fresh weights to updated weights. */
  readonly levelsPerStep: number;
  readonly noise: RefreshNoise;
  readonly predicted: Prediction;
}

/** A plan before its costs are added up. */
export type Draft = Omit<Plan, "predicted">;

/** Below 2^-this, a weight that was trained for so many steps is noise. */
export function noiseBitsOf({ noise, predicted, training }: Plan, steps: number = training.steps): number {
  // The worst weight has about four times the rms of one refresh, and refreshes add up like a random walk.
  const ofRun = predicted.precisionBits - Math.log2(Math.max(1, steps) / Math.max(1, training.steps)) / 2;
  return Math.max(5, Math.floor(Math.min(noise.bits - 2, ofRun)));
}

/** The gain of a bootstrap's second iteration, in bits. Null if it has none. */
export function errorBitsOf({ noise }: Draft): number | null {
  return noise.gain > 1 ? Math.log2(noise.gain) : null;
}

/** The optimiser's states, which are no part of a trained model. */
export function isVelocity(name: string): boolean {
  return name.endsWith(".velocity");
}

export function holdsVelocities({ pieces }: StateCiphertext): boolean {
  return pieces.every(({ name }) => isVelocity(name));
}
