/** What a model file says, with every default filled in. */
export interface Model {
  readonly name: string;
  readonly network: Network;
  readonly data: DataSettings;
  readonly train: TrainSettings;
  readonly crypto: CryptoSettings;
}

export type Activation = "polyrelu" | "square";

/** Each activation's coefficients, from the constant up. */
export const ACTIVATIONS: Record<Activation, readonly number[]> = { polyrelu: [0, 1, 1], square: [0, 0, 1] };

export interface Network {
  readonly inputs: number;
  readonly hidden: readonly { readonly units: number; readonly activation: Activation }[];
  readonly outputs: number;
  readonly bias: boolean;
}

/** A column's name, or its position counted from 1. */
export type ColumnRef = string | number;

export interface DataSettings {
  /** Empty means the last column. */
  readonly labels: readonly ColumnRef[];
  readonly rows: number | null;
  readonly task: "classify" | "regress";
  readonly ignore: readonly ColumnRef[];
  readonly categorical: readonly ColumnRef[];
  readonly scale: "standard" | "none";
  readonly clip: number | null;
  readonly missing: "mean" | "drop";
  readonly image: { readonly width: number; readonly height: number } | null;
}

export type RateSchedule =
  { readonly kind: "constant" } | { readonly kind: "cosine" } | { readonly kind: "restarts"; readonly every: number };

export interface TrainSettings {
  readonly learning: "local" | "backprop";
  readonly batch: number;
  readonly length: { readonly unit: "steps" | "epochs"; readonly count: number };
  readonly rate: number | "auto";
  readonly schedule: RateSchedule;
  readonly momentum: number;
  readonly decay: number;
  readonly seed: number;
}

export interface CryptoSettings {
  readonly security: 128 | null;
  /** log2 of the ring dimension; null leaves it to the planner. */
  readonly logRing: number | null;
  readonly packing: "auto" | "paper";
  /** `compact` spends server time on a smaller upload. */
  readonly upload: "auto" | "fast" | "compact";
  /** Bits (rms) that a bootstrap must keep; null derives them from the step count. */
  readonly precision: number | null;
  readonly memoryBytes: number;
}

export const LEAST_PRECISION = 8;

export const GB = 2 ** 30;

export const DEFAULT_DATA: DataSettings = {
  labels: [],
  rows: null,
  task: "classify",
  ignore: [],
  categorical: [],
  scale: "standard",
  clip: 3,
  missing: "mean",
  image: null,
};

export const DEFAULT_TRAIN: TrainSettings = {
  learning: "local",
  batch: 48,
  length: { unit: "steps", count: 100 },
  rate: "auto",
  schedule: { kind: "constant" },
  momentum: 0.9,
  decay: 0,
  seed: 0,
};

export const DEFAULT_CRYPTO: CryptoSettings = {
  security: 128,
  logRing: null,
  packing: "auto",
  upload: "auto",
  precision: null,
  memoryBytes: 12 * GB,
};

export const LIMITS = {
  modelFileBytes: 2 ** 20,
  hiddenLayers: 64,
  units: 65_536,
  batch: 65_536,
  operations: 2_000_000,
  columns: 100_000,
  categories: 1_000,
  minLogRing: 8,
  maxLogRing: 17,
} as const;
