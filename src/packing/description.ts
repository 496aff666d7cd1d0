// What a packing tells of a plan, for the report and for `--emit ir`.

import type { Computation } from "../ir/tensor.js";

export interface Description {
  readonly upload: "fast" | "compact";
  readonly tile: TileShape;
  /** Undefined for a name that the state does not have. */
  matrix(name: string): MatrixLayout | undefined;
  /** A sentence on the formats that `matrix` gives. */
  readonly formatsExplained: string;
  /** The levels from fresh weights to each state's next value, were this computation laid out as the plan is. */
  depths(computation: Computation): ReadonlyMap<string, number>;
  /** What each ciphertext holds, in one line. */
  readonly ciphertexts: Readonly<Record<"inputs" | "state" | "outputs", readonly string[]>>;
  readonly drawing: LaneDrawing;
}

/** The slots as lanes × rows × columns, and how the last two are summed. `plan --json` prints these keys. */
export interface TileShape {
  readonly lanes: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowSum: "gap" | "masked" | "cyclic";
  readonly columnSum: "gap" | "masked" | "cyclic";
}

export interface MatrixLayout {
  /** RE has its inputs on rows, CE on columns. */
  readonly format: "RE" | "CE" | "diagonals";
  /** How many tiles the weight matrix spans, or how many diagonals it has. */
  readonly tiles: number;
}

/** One lane of each ciphertext of a batch and of the state. */
export interface LaneDrawing {
  readonly explanation: string;
  readonly batch: readonly (readonly Box[])[];
  readonly state: readonly (readonly Box[])[];
}

/** A tensor's place in a lane. */
export interface Box {
  readonly name: string;
  readonly size: string;
  readonly down: Reach;
  readonly across: Reach;
}

/** In fractions of the lane. What is not used of the room is padding. */
export interface Reach {
  readonly start: number;
  readonly room: number;
  readonly used: number;
}
