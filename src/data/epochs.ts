// How a training went, epoch by epoch.

import { formatScore } from "../support/format.js";
import type { Assessment, RocPoint, Score } from "./metrics.js";

export interface ExitFigures {
  readonly name: string;
  /** The exit's own loss, as a mean over rows. Like `train`, it is taken over the epoch's batches, each before its own update. */
  readonly loss: number;
  readonly train: Score;
  /** At the end of the epoch. */
  readonly test: Score | null;
}

export interface EpochFigures {
  readonly epoch: number;
  /** The steps finished. The last epoch may be cut short. */
  readonly step: number;
  readonly exits: readonly ExitFigures[];
}

/** Where an exit branches off, for a reader who has not met the word. */
export function exitTitle(name: string): string {
  return name.replace(/^(.*)\.exit$/, "after $1");
}

/** A heading, and a row for each exit in each epoch. */
export function epochCells(epochs: readonly EpochFigures[]): string[][] {
  const [{ train, test }] = epochs[0].exits;
  const measure = "accuracy" in train ? "accuracy" : "RMSE";
  return [
    ["Epoch", "Step", "Output", "Loss", `Training ${measure}`, ...(test ? [`Test ${measure}`] : [])],
    ...epochs.flatMap(({ epoch, step, exits }) =>
      exits.map((exit) => [
        `${epoch}`,
        `${step}`,
        exitTitle(exit.name),
        exit.loss.toFixed(4),
        ...[exit.train, exit.test ?? []].flat().map(formatScore),
      ]),
    ),
  ];
}

/** What a page of curves shows. Its points are stretches of steps, which may be far shorter than an epoch. */
export interface Drawing {
  /** Says how the training was done. */
  readonly caption: string;
  readonly epochs: readonly EpochFigures[];
  readonly points: readonly EpochFigures[];
  readonly test: Assessment | null;
  readonly warnings: readonly string[];
  readonly roc: readonly RocPoint[];
}
