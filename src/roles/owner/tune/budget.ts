// How long a model may train within so many predicted seconds.

import { defaultPrecision } from "../../../model/defaults.js";
import type { Model } from "../../../model/model.js";
import { runSeconds, stepsWithin } from "../../../planner/candidate.js";
import { type Compilation, compileModel } from "../../../planner/compile.js";
import { InputError } from "../../../support/errors.js";
import { timeScale } from "../../calibrate.js";

export function withSteps(model: Model, count: number): Model {
  return { ...model, train: { ...model.train, length: { unit: "steps", count } } };
}

/** The predicted time of a training, as the `plan` command gives it on this machine. */
export function trainingSeconds({ plan, chosen }: Compilation, steps: number): number {
  return runSeconds(chosen, steps, timeScale(plan.parameters));
}

function stepsIn({ plan, chosen }: Compilation, seconds: number): number {
  return stepsWithin(chosen, seconds, timeScale(plan.parameters));
}

/** One plan for each shape of model, since rates hardly change a plan and planning takes as long as a trial. */
export class PlanCache {
  readonly #known = new Map<string, Compilation | null>();
  /** Why the last model without a plan had none. */
  refusal: InputError | undefined;

  get size(): number {
    return this.#known.size;
  }

  /** The plan for a model of this shape, or null if there is none. The model's length must be in steps. */
  of(model: Model): Compilation | null {
    const { network, train } = model;
    const key = JSON.stringify([
      network,
      train.batch,
      train.loss,
      train.momentum > 0,
      train.decay > 0,
      defaultPrecision(train.length.count),
    ]);
    if (!this.#known.has(key)) this.#known.set(key, this.exactly(model));
    return this.#known.get(key) ?? null;
  }

  exactly(model: Model): Compilation | null {
    try {
      return compileModel(model);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.refusal = error;
      return null;
    }
  }
}

/** The model with as many steps as fit, up to `most`. Null if not even one does. */
export function withStepsThatFit(
  model: Model,
  seconds: number,
  most: number,
  planOf: (model: Model) => Compilation | null,
): Model | null {
  // A shorter run needs less precision, so its steps are no slower.
  const longest = planOf(withSteps(model, Math.min(most, Math.ceil(seconds))));
  let steps = longest ? Math.min(most, stepsIn(longest, seconds)) : 0;
  while (steps > 0) {
    const compilation = planOf(withSteps(model, steps));
    if (!compilation) return null;
    if (trainingSeconds(compilation, steps) <= seconds) return withSteps(model, steps);
    steps = Math.min(steps - 1, stepsIn(compilation, seconds));
  }
  return null;
}
