// What tiles add to a plan. These are the keys of the plan file, so none is ever renamed.

import type { Mask } from "../../ir/ckks.js";
import type { Packed, Piece, RefreshNoise } from "../../ir/plan.js";
import type { Axis, Tile } from "./geometry.js";
import type { Extent } from "./grid/grid.js";

/** Which tile of a tensor, counted along each axis. */
export interface TileIndex {
  readonly lanes: number;
  readonly rows: number;
  readonly columns: number;
}

/** One tile of a named tensor. `axis` carries a vector's elements, or a matrix's inputs. */
export interface TilePiece extends Piece {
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
  readonly pieces: readonly (TilePiece & { readonly offset: number; readonly phase: number })[];
}

/** A piece of the state, at its offset within every lane. */
export type PlacedPiece = TilePiece & { readonly offset: number };

/** The ones lie in the first `rows` rows and `columns` columns of a lane. */
export interface TileMask extends Mask {
  readonly rows: number;
  readonly columns: number;
  /** Only where column - row is this. */
  readonly diagonal?: number;
  /** Only in every `of`-th lane-sized run of slots, starting from `index`. */
  readonly turn?: { readonly index: number; readonly of: number };
  /** Only in every `of`-th run of `width` rows or columns, starting from `index`. */
  readonly stripes?: { readonly axis: Axis; readonly width: number; readonly index: number; readonly of: number };
}

/** How the state's ciphertexts share a bootstrap. */
export interface BootstrapSharing {
  /** Two real ciphertexts go as one complex one. Only the paper's schedule does without. */
  readonly paired: boolean;
  /** How many pairs alternate along the lanes of one bootstrap: a power of two. */
  readonly turns: number;
}

export interface TilePlan extends Packed {
  readonly tile: Tile;
  readonly inputs: readonly (InputLayout & { readonly level: number })[];
  readonly state: readonly { readonly pieces: readonly PlacedPiece[]; readonly level: number }[];
  readonly inference: Omit<Packed["inference"], "outputs"> & { readonly outputs: readonly TilePiece[] };
  readonly noise: RefreshNoise & BootstrapSharing;
}

/** The list of packings hands this folder only the plans that it has made. */
export function asTiled(plan: Packed): TilePlan {
  return plan as TilePlan;
}

export function isPaperSchedule({ noise }: TilePlan): boolean {
  return !noise.paired;
}

/** The tile of a vector at this index. */
export function vectorPiece(name: string, extent: Extent, index: TileIndex): TilePiece {
  return { name, extent, axis: extent.rows === null ? "columns" : "rows", index };
}
