// The settings that a model file may leave open. None of them looks at the data.

import type { Training } from "../ir/plan.js";
import { InputError } from "../support/errors.js";
import { twoDigits } from "../support/format.js";
import type { Activated } from "./activations.js";
import { coefficientsOf } from "./activations.js";
import { type Model, weighsLoss } from "./model.js";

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

/** How far out a row is taken to lie, in deviations, when `clip` is higher or absent. */
const FARTHEST_ROW = 8;
/** Beyond this depth, a rate that allowed for more growth would be too small to learn. */
const DEEPEST_GROWTH = 5;
/** Keeps the rate at under half of that at which ordinary tables diverge. */
const CAUTION = 0.12;

/**
 * Descent is stable while rate × curvature stays under a constant. For the squared error of a linear layer, the
 * curvature is the top eigenvalue of XᵀX, at most rows × (inputs + 1) on standardised columns and the same for any
 * number of outputs. The factors below adapt that bound; their constants are set by experiment.
 */
export function automaticRate({ network: { inputs, hidden }, data, train }: Model): number {
  // The bound is met only if all columns move as one. A few dozen may, so only those beyond count half.
  const columns = 1 + Math.min(inputs, 16 + inputs / 2);
  // Under z² + z, curvature grows with the inputs. So a far row counts for many, and for more after each squaring.
  const reach = Math.min(data.clip ?? FARTHEST_ROW, FARTHEST_ROW);
  const growth = Math.max(1, reach / 2) ** Math.min(hidden.length - 1, DEEPEST_GROWTH);
  const rows = train.batch + 3 * reach ** 2 * growth;
  // Few units need large weights to reach the targets, and each layer's weights steepen the loss of the other's.
  const narrowness = 1 + 8 / Math.min(...hidden.map(({ units }) => units));
  // Local blocks have a loss each. Under one loss, the curvatures of all layers add up.
  const coupling = train.learning === "backprop" ? Math.max(1, hidden.length) : 1;
  // A gradient moves the weights once at its own step, and 1 / (1 - momentum) times as far in the end.
  // Over more than ten steps, the weights also swing past their goal to where the curvature is greater.
  const memory = 1 / (1 - train.momentum);
  const carry = 3 + memory * Math.sqrt(Math.max(1, memory / 10));
  const steepness = hidden.reduce((product, layer) => product * steepnessOf(layer, reach), 1);
  // A weight on the loss is a weight on its curvature. The true class is one of many, but a far row has it in full.
  const weighting = Math.sqrt(1 + (train.emphasis ?? 0)) * Math.max(1, train.boost ?? 1) * (weighsLoss(data) ? 2 : 1);
  return twoDigits(1 / (CAUTION * columns * rows * narrowness * coupling * carry * steepness * weighting));
}

/** The constants above are set for z² + z. This is how much more curvature another polynomial may give, out to `reach`. */
function steepnessOf(layer: Activated, reach: number): number {
  const size = (coefficients: readonly number[]): number =>
    coefficients.reduce((total, coefficient, i) => total + Math.abs(coefficient) * Math.max(1, i) * reach ** i, 0);
  return Math.max(1, size(coefficientsOf(layer)) / size(coefficientsOf({ activation: "polyrelu" }))) ** 2;
}

/** Bootstrap errors add up like a random walk, so four times the steps take one more bit. */
export function defaultPrecision(steps: number): number {
  return Math.max(16, Math.ceil(12 + Math.log2(Math.max(1, steps)) / 2));
}
