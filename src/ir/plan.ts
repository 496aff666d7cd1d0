import type { Program } from "./ckks.js";
import type { Extent } from "./grid.js";
import type { RateSchedule } from "./model.js";
import type { Parameters, RotationKey } from "./parameters.js";
import type { Computation } from "./tensor.js";
import type { Axis, Tile } from "./tile.js";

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

/** A ciphertext of a batch: one piece, with zeros all around it. */
export interface InputCiphertext {
  readonly piece: Piece;
  readonly level: number;
}

/** A ciphertext of the state: pieces at their offsets, the same in every lane. `level` holds between cycles. */
export interface StateCiphertext {
  readonly pieces: readonly (Piece & { readonly offset: number })[];
  readonly level: number;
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
  readonly inputs: readonly InputCiphertext[];
  readonly state: readonly StateCiphertext[];
  readonly steps: readonly Program[];
  readonly refresh: Program;
  readonly parameters: Parameters;
  readonly rotationKeys: readonly RotationKey[];
  /** The depth of one step, from fresh weights to updated weights. */
  readonly levelsPerStep: number;
  readonly predicted: Prediction;
}
