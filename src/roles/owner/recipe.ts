// Settings that suit data of a given size and kind. No row is scored for them, so a holdout stays a fair test.
// docs/learning/init.md gives the reasons.

import { FEWEST_ROWS_TO_FIT } from "../../data/encode/fit.js";
import { automaticRate } from "../../model/defaults.js";
import { type DataSettings, DEFAULT_TRAIN, type Model, type TrainSettings } from "../../model/model.js";
import { nextPowerOfTwo } from "../../support/arrays.js";
import { twoDigits } from "../../support/format.js";

/** What is known of the data. */
export interface Facts {
  readonly rows: number;
  readonly images: boolean;
  /** How many deviations the farthest regression target lies from its mean; 0 for classes. */
  readonly farthestTarget: number;
}

/** With fewer rows, a holdout or one owner's share might be too few to fit components on. */
const FEWEST_ROWS = 2.5 * FEWEST_ROWS_TO_FIT;
/** From this many rows on, there are enough to learn a piecewise-linear encoding of each column. */
const MANY_ROWS = 2000;
/** A rate allows for targets this many deviations out. Unlike features, they are not clipped. */
const ORDINARY_TARGET = 4;
const SKEWED_TARGET = 12;
const FEW_CLASSES = 5;

export function encodingFor(settings: DataSettings, { rows, images, farthestTarget }: Facts): DataSettings {
  if (rows < FEWEST_ROWS) return settings;
  const components = { ...settings, components: 64, whiten: 0.5 };
  if (images) return components;
  const { pieces, whiten } = rows < MANY_ROWS ? { pieces: undefined, whiten: 0.5 } : { pieces: 6, whiten: 1 };
  return {
    ...components,
    missing: settings.missing === "drop" ? "drop" : "flag",
    rare: Math.max(3, Math.round(rows / 500)),
    whiten,
    ...(pieces && { pieces }),
    ...(farthestTarget > SKEWED_TARGET && { transform: "log" }),
  };
}

/** The hidden layer must be wide enough to tell all classes apart. */
export function unitsFor({ inputs, outputs }: Model["network"]): number {
  return outputs > FEW_CLASSES ? Math.min(128, nextPowerOfTwo(Math.max(2 * outputs, Math.min(64, inputs)))) : 32;
}

/** The largest batch worth trying. It may then be halved to fit the time budget. */
export function batchFor({ rows }: Facts): number {
  return Math.min(rows, Math.max(32, Math.min(256, nextPowerOfTwo(rows / 16))));
}

/** `model` has its encoding and widths. */
export function trainingFor(model: Model, { rows, farthestTarget }: Facts, batch: number): TrainSettings {
  const {
    network: { inputs, outputs },
    data,
  } = model;
  const manyClasses = data.task === "classify" && outputs > FEW_CLASSES;
  const train: TrainSettings = {
    ...DEFAULT_TRAIN,
    learning: model.train.learning,
    seed: model.train.seed,
    batch,
    length: { unit: "steps", count: manyClasses ? 300 : 150 },
    schedule: { kind: "warmup" },
    decay: twoDigits(batch * Math.min(0.1, ((data.task === "classify" ? 2 : 1) * inputs) / rows)),
  };
  const caution = Math.min(1, ORDINARY_TARGET / farthestTarget);
  if (data.components === undefined) {
    return caution === 1 ? train : { ...train, rate: twoDigits(automaticRate({ ...model, train }) * caution) };
  }
  if (manyClasses) {
    const weighted = { loss: "weighted", emphasis: Math.min(8, Math.round(outputs / 3)) } as const;
    return { ...train, ...weighted, rate: twoDigits(0.01 / batch), boost: 4, initial: [0.7, 0.25] };
  }
  return {
    ...train,
    rate: twoDigits((0.03 * caution) / batch),
    boost: data.task === "regress" ? 1 : rows < MANY_ROWS ? 2 : 5,
    initial: [0.5, 0.5],
  };
}
