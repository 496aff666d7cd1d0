// The moves of the search: each makes a random small change to a model.

import type { Facts } from "../../../data/profile/facts.js";
import { LIMITS } from "../../../ir/limits.js";
import { automaticRate } from "../../../model/defaults.js";
import { DEFAULT_WHITEN, type Model, type TrainSettings } from "../../../model/model.js";
import { twoDigits } from "../../../support/format.js";
import type { Random } from "../../../support/random.js";

export function rateOf(model: Model): number {
  return model.train.rate === "auto" ? automaticRate(model) : model.train.rate;
}

export function withTraining(model: Model, changes: Partial<TrainSettings>): Model {
  return { ...model, train: { ...model.train, ...changes } };
}

/** Changes some of the settings that do not affect a step's time, such as the rate. */
export function nudged(model: Model, random: Random): Model {
  const { emphasis, boost = 1, initial = [1, 1], decay, momentum, batch } = model.train;
  const near = (value: number, spread = 0.5): number =>
    random.uniform() < 0.4 ? twoDigits(value * Math.exp(spread * random.normal())) : value;
  const newMomentum = momentum > 0 && random.uniform() < 0.15 ? pick([0.8, 0.9, 0.95], random) : momentum;
  return withTraining(model, {
    rate: twoDigits(near(rateOf(model)) * Math.sqrt((1 - newMomentum) / (1 - momentum))),
    momentum: newMomentum,
    decay: near(decay || (random.uniform() < 0.1 ? twoDigits(batch / 1000) : 0), 1),
    boost: near(boost),
    initial: [near(initial[0]), near(initial[1])],
    ...(emphasis && { emphasis: near(emphasis) }),
  });
}

/** Halves or doubles the batch or the hidden layers. What a step then saves or costs goes into the length. */
export function reshaped(model: Model, { rows }: Facts, random: Random): Model {
  const factor = pick([0.5, 2], random);
  if (random.uniform() < 0.5) {
    const hidden = model.network.hidden.map((layer) => ({
      ...layer,
      units: Math.min(512, Math.ceil(layer.units * factor)),
    }));
    return { ...model, network: { ...model.network, hidden } };
  }
  const batch = Math.min(rows, 4096, Math.ceil(model.train.batch * factor));
  // The gradient is a sum over the batch.
  const growth = batch / model.train.batch;
  return withTraining(model, {
    batch,
    rate: twoDigits(rateOf(model) / growth),
    decay: twoDigits(model.train.decay * growth),
  });
}

export function reencoded(model: Model, { kind }: Facts, random: Random): Model {
  const { data, network } = model;
  if (data.components === undefined) return model;
  const { damping, pieces, bend = 1, length } = data;
  const factor = pick([1 / 3, 3], random);
  const changes = [
    ...(damping ? [{ damping: twoDigits(damping * factor) }] : []),
    ...(damping && pieces ? [{ bend: twoDigits(bend * Math.sqrt(factor)) }] : []),
    {
      length: pick(
        (["equal", 1.1, 1.3, 2] as const).filter((other) => other !== length),
        random,
      ),
    },
    { whiten: (data.whiten ?? DEFAULT_WHITEN) < 1 ? 1 : 0.5 },
    {
      components:
        network.inputs >= data.components && random.uniform() < 0.4
          ? Math.min(LIMITS.components, 2 * data.components)
          : Math.max(8, 2 ** Math.ceil(Math.log2(network.inputs) - 1)),
    },
    ...(kind !== "table"
      ? []
      : [
          {
            pieces: pick(
              [3, 6, 12, 24].filter((other) => other !== pieces),
              random,
            ),
          },
        ]),
  ];
  return { ...model, data: { ...data, ...pick(changes, random) } };
}

function pick<T>(choices: readonly T[], random: Random): T {
  return choices[Math.floor(random.uniform() * choices.length)];
}
