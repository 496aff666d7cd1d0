import type { RateSchedule } from "../ir/plan.js";
import type { Activated } from "./activations.js";
import type { Loss } from "./losses.js";

/** What a model file says, with every default filled in. */
export interface Model {
  readonly name: string;
  readonly network: Network;
  readonly data: DataSettings;
  readonly train: TrainSettings;
  readonly crypto: CryptoSettings;
}

export interface Network {
  readonly inputs: number;
  readonly hidden: readonly Readonly<{ units: number } & Activated>[];
  readonly outputs: number;
  readonly bias: boolean;
  /** The data then sets the width, and the number above is a hint for planning without data, or 0. */
  readonly autoInputs?: true;
  readonly autoOutputs?: true;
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
  /** `robust` is `standard`, fitted without the cells that lie far from all others. */
  readonly scale: "standard" | "robust" | "none";
  readonly clip: number | null;
  readonly missing: "mean" | "drop" | "flag";
  readonly image: { readonly width: number; readonly height: number } | null;
  readonly sheet?: string;
  /** Of text that is not Unicode. */
  readonly encoding?: string;
  /** What stands for a missing cell beside an empty one, in place of the usual words. */
  readonly absent?: readonly string[];
  /** Columns whose numbers have a currency, a percent sign, a unit or an accountant's brackets. */
  readonly units?: readonly ColumnRef[];
  readonly dates?: readonly ColumnRef[];
  readonly calendar?: "dmy" | "mdy";
  /** Into how many ramps a column of numbers is cut. */
  readonly pieces?: number;
  /** Categories with fewer rows than this share one input. */
  readonly rare?: number;
  /** The most principal components to keep. */
  readonly components?: number;
  /** Each component is divided by its deviation to this power. `DEFAULT_WHITEN` unless given. */
  readonly whiten?: number;
  /** The variance, in standardised columns, under which a component is no longer whitened. */
  readonly damping?: number;
  /** How much the bends between a column's pieces count, beside the straight line through them. */
  readonly bend?: number;
  /** The most rows that components are fitted on. `DEFAULT_SAMPLE` unless given. */
  readonly sample?: number;
  /** Gives every row the usual length, or shortens those over so many times that. */
  readonly length?: number | "equal";
  readonly transform?: "log";
  /** How much a row counts, by its class. `on` makes all classes count alike in total. */
  readonly balance?: "on" | readonly (readonly [name: string, weight: number])[];
  /** What `balance` acts on: the loss, unless given. Weighing the answers leaves training as it is. */
  readonly weigh?: "loss" | "answers";
}

export interface TrainSettings {
  readonly learning: "local" | "backprop";
  /** `square` unless given. */
  readonly loss?: Loss;
  /** Of the weighted loss: the true class's error counts this many times more. */
  readonly emphasis?: number;
  /** Hidden layers learn at this many times the rate. */
  readonly boost?: number;
  /** Factors on the usual size of the first weights. */
  readonly initial?: readonly [hidden: number, classifiers: number];
  readonly batch: number;
  /** Whether every step draws on all owners, or each takes one owner's batch. */
  readonly owners?: "mixed" | "apart";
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
  readonly packing: "auto" | "tiles" | "diagonals" | "paper";
  /** `compact` spends server time on a smaller upload. */
  readonly upload: "auto" | "fast" | "compact";
  /** `off` keeps a large batch whole, which suits one machine better. */
  readonly shares?: "auto" | "off";
  /** Bits (rms) that a bootstrap must keep; null derives them from the step count. */
  readonly precision: number | null;
  readonly memoryBytes: number;
  /** The weights may grow this many times larger than plans assume. */
  readonly range?: number;
  /** Plans for joint keys of so many parties. */
  readonly parties?: number;
}

export const LEAST_PRECISION = 8;

export const DEFAULT_WHITEN = 0.5;

/**
 * A schema's cuts and components reveal something of the rows that they were fitted on to every owner. The fewer the
 * rows, the more they reveal.
 */
export const FEWEST_ROWS_TO_FIT = 40;
export const DEFAULT_SAMPLE = 2000;

/** Whether class weights enter the loss, and so the uploads and the plan. */
export function weighsLoss({ balance, weigh }: DataSettings): boolean {
  return !!balance && weigh !== "answers";
}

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
