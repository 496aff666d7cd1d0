// The settings that a model file may leave open. None of them looks at the data.

import { InputError } from "../errors.js";
import type { Model } from "../ir/model.js";
import type { Training } from "../ir/plan.js";

/** `batches` is the number in an epoch, where the data is at hand. */
export function resolveTraining(model: Model, batches?: number): Training {
  const { batch, schedule, seed, length, rate } = model.train;
  const perEpoch = batches ?? (model.data.rows === null ? null : Math.ceil(model.data.rows / batch));
  if (length.unit === "epochs" && perEpoch === null) {
    throw new InputError(
      "`epochs` cannot be planned without the number of rows. Add `rows N` to the data block, or use `steps`.",
    );
  }
  const steps = length.unit === "steps" ? length.count : length.count * (perEpoch ?? 0);
  return { batch, steps, schedule, seed, rate: rate === "auto" ? automaticRate(model) : rate };
}

/** The gradient is a sum over the batch, and its curvature grows with the width of the input. */
export function automaticRate({ network, train }: Model): number {
  return Number((0.3 / (train.batch * Math.sqrt(Math.max(16, network.inputs)))).toPrecision(2));
}

/** Bootstrap errors add up like a random walk, so four times the steps take one more bit. */
export function defaultPrecision(steps: number): number {
  return Math.max(16, Math.ceil(12 + Math.log2(Math.max(1, steps)) / 2));
}
