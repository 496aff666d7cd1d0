// What `plan --json` prints. Scripts rely on every key, so none is ever renamed or removed.

import type { Prediction } from "../../ir/plan.js";
import type { CryptoSettings } from "../../model/model.js";
import type { MatrixLayout, TileShape } from "../../packing/description.js";

export interface Report {
  readonly name: string;
  readonly steps: number;
  readonly batch: number;
  readonly rate: number;
  readonly packing: CryptoSettings["packing"];
  /** The packing that the plan uses, where `packing` is the model's setting. */
  readonly layout: string;
  /** Why a packing that the setting allows could not be tried. Null if all were. */
  readonly layoutNote: string | null;
  readonly upload: "fast" | "compact";
  readonly memoryLimitBytes: number;
  readonly ringDimension: number;
  readonly logQP: number;
  readonly securityBits: number | null;
  readonly levelsPerStep: number;
  readonly stepsPerBootstrap: number;
  /** Each iteration of each bootstrap counts as one. */
  readonly bootstrapsPerStep: number;
  /** Instructions that decompose a ciphertext, outside bootstraps. Rotations that share a decomposition are one. */
  readonly keySwitchesPerStep: number;
  /** The products with a key that those instructions make. */
  readonly keyProductsPerStep: number;
  readonly rotationKeys: number;
  readonly predicted: PredictedCosts;
  readonly security: Security;
  readonly parameters: { readonly levels: number; readonly scaleBits: number; readonly digits: number };
  readonly tile: TileShape;
  readonly layers: readonly LayerLayout[];
  readonly blocks: readonly BlockDepth[];
  readonly bootstrap: Bootstrap;
  /** Outside bootstraps, averaged over a cycle. */
  readonly operationsPerStep: Readonly<Record<OperationKind, number>>;
  /** The fastest first. */
  readonly alternatives: readonly Alternative[];
  readonly distributed: Distributed;
}

/** Predicted for `train --queue`, with workers like the machine of the other times, on a network of 10 Gbit/s. */
export interface Distributed {
  /** How many workers can divide a batch's rows among them. */
  readonly shares: number;
  /** False if one machine is better. */
  readonly pays: boolean;
  /** With as many workers as can help. */
  readonly tasksPerStep: number;
  /** Into Redis and out of it with two workers, once they have their rows. */
  readonly trafficBytesPerStep: number;
  /** The longest chain of tasks. No number of workers is faster. */
  readonly criticalPathSecondsPerStep: number;
  readonly byWorkers: readonly {
    readonly workers: number;
    readonly secondsPerStep: number;
    /** Over training in one process. */
    readonly speedUp: number;
    readonly trafficBytesPerSecond: number;
  }[];
}

export type OperationKind =
  | "additions"
  | "ciphertextProducts"
  | "plaintextProducts"
  | "relinearizations"
  | "rescales"
  | "rotations"
  | "conjugations";

export type TimeKind = "bootstraps" | "rotations" | "products" | "rescales" | "additions";

/** Times are of training alone, without making keys or encrypting. */
export interface PredictedCosts extends Prediction {
  readonly totalSeconds: number;
  readonly secondsPerStepByKind: Readonly<Record<TimeKind, number>>;
  /** The part of `keyBytes` that rotation keys take. */
  readonly rotationKeyBytes: number;
  /** Of all the model's `rows`, in whole batches. Null if it gives none. */
  readonly uploadBytes: number | null;
  /** Costs are measured at ring 2^16. */
  readonly basis: "fitted" | "extrapolated" | "scaled-down";
  /** The factor from `calibrate` that every time includes, but for a run's wait for memory. Null without a calibration. */
  readonly timeScale: number | null;
  /** The path of kernels that the times hold for. */
  readonly kernels: string;
}

export interface Security {
  readonly secret: "uniform-ternary";
  readonly sparseEncapsulation: boolean;
  /** The largest `logQP` that keeps `securityBits`; null with `security none`. */
  readonly logQPLimit: number | null;
  readonly explanation: string;
}

export interface LayerLayout extends MatrixLayout {
  readonly name: string;
  readonly inputs: number;
  readonly units: number;
}

/** The levels from fresh weights to the block's updated weights, as if no bootstrap came between. */
export interface BlockDepth {
  readonly name: string;
  readonly levels: number;
  readonly paperLevels: number;
  /** Null for a graph that comes from no model. */
  readonly backpropLevels: number | null;
}

export interface Bootstrap {
  readonly slots: number;
  readonly levelBudget: { readonly toSlots: number; readonly toCoefficients: number };
  readonly iterations: number;
  readonly correctionBits: number;
  readonly insideStep: boolean;
  /** The levels that the refresh spends on packing several ciphertexts into one bootstrap, and unpacking them. */
  readonly packingLevels: number;
  /** Bits (rms) that one bootstrap keeps. */
  readonly predictedBits: number;
  readonly wantedBits: number;
}

export interface Alternative {
  /** The line of the crypto block that selects this plan. */
  readonly setting: string;
  readonly stepsPerBootstrap: number;
  readonly predicted: Pick<PredictedCosts, "secondsPerStep" | "totalSeconds" | "peakBytes">;
}
