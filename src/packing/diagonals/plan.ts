// What diagonals add to a plan. These are the keys of the plan file, so none is ever renamed.

import type { Mask } from "../../ir/ckks.js";
import type { Packed, Piece, RefreshNoise } from "../../ir/plan.js";

export interface DiagonalLayout {
  readonly packing: "diagonals";
  /** The slots of a lane: a power of two. */
  readonly laneSlots: number;
  /** How many diagonals a ciphertext of the state has room for: a power of two, at most half the lanes. */
  readonly positions: number;
  /** Every vector of this width is cut into blocks of this length. */
  readonly blocks: readonly { readonly width: number; readonly length: number }[];
  /** One for each size of matrix. */
  readonly matrices: readonly MatrixChoice[];
  /** Set if a product that narrows an upload is bootstrapped at once, so that it and the upload need few levels. */
  readonly refreshesFirstLayer?: true;
  /** Set if the refresh bootstraps velocities alone, and then finishes the weights' update with them. */
  readonly defersUpdates?: true;
}

export type Side = "periodic" | "flat";

export interface MatrixChoice {
  readonly inputs: number;
  readonly units: number;
  /** The side whose vectors repeat along the lane. */
  readonly periodic: "inputs" | "units";
  /** The side whose blocks go two to a ciphertext, as the real and imaginary parts of its slots. */
  readonly paired: Side;
  readonly babySteps: number;
}

/** `count` diagonals of a tensor from its `first`, at the positions from `position` on. */
export interface DiagonalRun extends Piece {
  readonly first: number;
  readonly count: number;
  readonly position: number;
}

/** One block of a vector, for the samples of one ciphertext. `group` counts such ciphertexts along the batch. */
export interface BlockPiece extends Piece {
  readonly group: number;
  readonly block: number;
}

/** A block in an upload, from `offset` in each lane. */
export interface InputPiece extends BlockPiece {
  readonly offset: number;
}

/** The ones are the first `length` slots of each lane. */
export interface LaneMask extends Mask {
  readonly length: number;
}

export interface DiagonalPlan extends Packed {
  readonly layout: DiagonalLayout;
  readonly inputs: readonly { readonly pieces: readonly InputPiece[]; readonly level: number }[];
  readonly state: readonly { readonly pieces: readonly DiagonalRun[]; readonly level: number }[];
  readonly inference: Omit<Packed["inference"], "outputs"> & { readonly outputs: readonly BlockPiece[] };
  /** `paired` if two ciphertexts of the state share each bootstrap. */
  readonly noise: RefreshNoise & { readonly paired: boolean };
}

/** The list of packings hands this folder only the plans that it has made. */
export function asDiagonal(plan: Packed): DiagonalPlan {
  return plan as DiagonalPlan;
}
