// Settings that suit data of a given size and kind. The kind chooses the encoding, and the number of outputs the network.
// docs/learning/init.md gives the reasons, and says how the constants were set.

import type { Schema } from "../../data/encode/schema.js";
import type { Facts } from "../../data/profile/facts.js";
import { automaticRate } from "../../model/defaults.js";
import type { DataSettings, Model, TrainSettings } from "../../model/model.js";
import { DEFAULT_TRAIN, FEWEST_ROWS_TO_FIT } from "../../model/model.js";
import { nextPowerOfTwo } from "../../support/arrays.js";
import { twoDigits } from "../../support/format.js";

/** With fewer rows, a holdout or one owner's share might be too few to fit components on. */
const FEWEST_ROWS = 2.5 * FEWEST_ROWS_TO_FIT;
/** The constants are those for a table of so many rows, and are scaled from there. */
const USUAL_ROWS = 5000;
const FEW_CLASSES = 5;
/** A rate allows for targets this many deviations out. Unlike features, they are not clipped. */
const ORDINARY_TARGET = { plain: 4, withComponents: 8 };
const MOST_STEPS = 200;

/** What makes a step cheap or dear. */
export interface Size {
  readonly units: number;
  readonly batch: number;
}

/** Inputs and units share a step's time. Many classes need many units, and few do better with many inputs. */
const WIDE = {
  table: { components: 100, units: 128 },
  images: { components: 52, units: 400 },
  embedding: { components: 190, units: 64 },
};
const NARROW = { components: 254, units: 24 };

function isWide({ task }: DataSettings, outputs: number): boolean {
  return task === "classify" && outputs > FEW_CLASSES;
}

export function encodingFor(given: DataSettings, { rows, columns, kind }: Facts, outputs: number): DataSettings {
  const settings: DataSettings = {
    ...given,
    ...(kind === "table" && given.scale === "standard" && { scale: "robust" }),
    ...(given.task === "classify" && { weigh: given.weigh ?? "answers" }),
  };
  if (rows < FEWEST_ROWS) return settings;
  const { components } = isWide(given, outputs) || kind !== "table" ? WIDE[kind] : NARROW;
  if (kind !== "table") {
    return {
      ...settings,
      components,
      whiten: kind === "images" ? 0.75 : 0.4,
      damping: 0.3,
      sample: 4000,
      length: "equal",
    };
  }
  return {
    ...settings,
    missing: settings.missing === "drop" ? "drop" : "flag",
    rare: Math.max(3, Math.min(20, Math.round(rows / 500))),
    pieces: Math.min(32, Math.round(20 * (rows / USUAL_ROWS) ** 0.3)),
    components,
    whiten: 1,
    damping: twoDigits(Math.max(0.01, Math.min(2.5, 0.45 * (USUAL_ROWS / rows) ** 2 * Math.max(1, columns / 40)))),
    // Among many columns, most bends are noise.
    bend: twoDigits(Math.min(1, Math.sqrt(16 / columns))),
    sample: 5000,
    // With few columns, rows differ in length by chance. A pure square bears long ones worst.
    length: isWide(given, outputs) ? 1.1 : twoDigits(Math.max(1.3, 3 / Math.sqrt(columns))),
  };
}

/** The largest that is worth trying. It may then be halved to fit the time allowed. */
export function sizeFor({ network: { outputs }, data }: Model, { rows, kind }: Facts): Size {
  return {
    units: isWide(data, outputs) ? Math.max(WIDE[kind].units, 2 * outputs) : NARROW.units,
    batch: Math.min(rows, Math.max(32, Math.min(256, nextPowerOfTwo(rows / 6)))),
  };
}

/** A model's encoding, fitted. */
export interface Encoded {
  readonly schema: Schema;
  /** The share of the labels' variance that a linear model explains. */
  readonly explained: number;
}

/** `model` has its encoding and outer widths. It gets one hidden layer. */
export function trainingFor(model: Model, { schema, explained }: Encoded, facts: Facts, { units, batch }: Size): Model {
  const { network, data } = model;
  const train: TrainSettings = {
    ...DEFAULT_TRAIN,
    learning: model.train.learning,
    seed: model.train.seed,
    ...(model.train.owners && { owners: model.train.owners }),
    batch,
    length: { unit: "steps", count: MOST_STEPS },
    schedule: { kind: "warmup" },
  };
  const plain: Model = { ...model, network: { ...network, hidden: [{ units, activation: "polyrelu" }] }, train };
  if (!schema.length) return withoutComponents(plain, facts);

  const rowLength =
    (schema.length.rms / (data.length === "equal" ? 1 : (data.length ?? 1))) * Math.sqrt(network.inputs);
  const { coefficients, rate, decay, boost, firstSums, firstOutputs, ...rest } = isWide(data, network.outputs)
    ? wideTraining(network.outputs, units, facts)
    : narrowTraining(model, facts, rowLength, explained);
  // Weights are drawn evenly within ±factor / √(inputs + units).
  const initial = [
    twoDigits((firstSums / rowLength) * Math.sqrt(3 * (network.inputs + units))),
    twoDigits(firstOutputs * Math.sqrt((3 * (units + network.outputs)) / units / network.outputs)),
  ] as const;
  const hidden = coefficients ? [{ units, activation: "polynomial", coefficients } as const] : plain.network.hidden;
  // A gradient is a sum over the batch.
  const perRow = { rate: twoDigits(rate / batch), decay: twoDigits(decay * batch) };
  return {
    ...plain,
    network: { ...network, hidden },
    train: { ...train, ...rest, ...perRow, boost: twoDigits(boost), initial },
  };
}

/** For inputs whose largest component has a variance of 1, and for the mean gradient of a batch. */
interface Training extends Pick<TrainSettings, "momentum" | "loss" | "emphasis"> {
  readonly rate: number;
  readonly decay: number;
  readonly boost: number;
  /** The first size of a unit's weighted sum, and the first length of all the output layer's weights together. */
  readonly firstSums: number;
  readonly firstOutputs: number;
  readonly coefficients?: readonly number[];
}

/**
 * Sums start so small that z² + z is nearly z. The network starts as a linear model, and bends where the rows insist. The
 * fewer they are, and the noisier their labels, the more slowly it does so.
 */
function narrowTraining({ network, data }: Model, facts: Facts, rowLength: number, explained: number): Training {
  const { rows, farthestTarget } = facts;
  const caution = Math.min(1, ORDINARY_TARGET.withComponents / farthestTarget);
  const common = { rate: 0.095 * caution, momentum: 0.83, firstSums: 0.08 };
  const decay = 0.014 * (USUAL_ROWS / Math.max(1000, rows)) ** 0.35;
  if (data.task === "regress") {
    // Without pieces, only the square can bend a column's effect.
    const [leastBoost, firstSums] = data.pieces ? [0.3, common.firstSums] : [1.2, 0.3];
    const boost = (leastBoost + 3.5 * explained ** 2) * caution;
    return { ...common, boost, decay: decay * (1.6 - 1.4 * explained), firstSums, firstOutputs: 1 };
  }
  const share = (enoughRows: number): number => Math.max(0.1, Math.min(1, rows / enoughRows));
  const boost =
    network.outputs > 2
      ? 12 * share(3000)
      : 8 * share(USUAL_ROWS) * Math.min(1, 6 / rowLength) * Math.min(1, 0.2 + 3.7 * explained);
  return { ...common, boost, decay, firstOutputs: 0.5 };
}

/** `sums` is the first size of a weighted sum among 128 units, and `decay` holds from 10,000 rows on. */
const WIDE_TRAINING = {
  table: { rate: 0.05, boost: 2.5, decay: 5e-4, sums: 0.43, firstOutputs: 3, emphasisAClass: 0.42 },
  images: { rate: 0.11, boost: 4, decay: 5e-4, sums: 0.43, firstOutputs: 4.4, emphasisAClass: 0.42 },
  embedding: { rate: 0.1, boost: 6, decay: 2e-3, sums: 0.15, firstOutputs: 1.7, emphasisAClass: 0.21 },
};

/** The square does the work from the start. Its constant takes off most of its mean, which would set the rate. */
function wideTraining(outputs: number, units: number, { rows, kind }: Facts): Training {
  const { sums, emphasisAClass, decay, ...rest } = WIDE_TRAINING[kind];
  const firstSums = sums * (128 / units) ** 0.25;
  return {
    ...rest,
    loss: "weighted",
    emphasis: twoDigits(Math.min(11, emphasisAClass * outputs)),
    momentum: 0.9,
    decay: decay * Math.max(1, 10_000 / rows),
    firstSums,
    coefficients: [-0.65 * firstSums ** 2, 0.34 * firstSums, 1].map(twoDigits),
  };
}

function withoutComponents(model: Model, { rows, farthestTarget }: Facts): Model {
  const { network, data, train } = model;
  const decay = twoDigits(train.batch * Math.min(0.1, ((data.task === "classify" ? 2 : 1) * network.inputs) / rows));
  const caution = Math.min(1, ORDINARY_TARGET.plain / farthestTarget);
  return {
    ...model,
    train: { ...train, decay, ...(caution < 1 && { rate: twoDigits(automaticRate(model) * caution) }) },
  };
}
