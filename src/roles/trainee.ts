// The one thing that is trained: a graph, with an optional encoding. A model is one way to make it.

import type { Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { resolveTraining } from "../model/defaults.js";
import type { Model } from "../model/model.js";
import { buildNetwork } from "../passes/build-network.js";
import { type Compilation, checkedComputation, compile } from "../planner/compile.js";

export interface Trainee {
  readonly name: string;
  /** The step as it was written, which still has its losses. */
  readonly source: Computation;
  /** The same with its gradients derived. */
  readonly computation: Computation;
  /** Says how a table becomes inputs, and the state a weights file. Without it, both are plain arrays. */
  readonly model: Model | null;
  /** `batchesPerEpoch` turns a model's epochs into steps, unless it has been planned already. */
  training(batchesPerEpoch?: number): Training;
  compile(batchesPerEpoch?: number): Compilation;
}

/** It is planned only if a plan is asked for, and by then the data is known. */
export function traineeOfModel(model: Model): Trainee {
  const source = buildNetwork(model);
  const training = (batchesPerEpoch?: number): Training => resolveTraining(model, batchesPerEpoch);
  return {
    name: model.name,
    source,
    computation: checkedComputation(source, model.train.batch, model.crypto),
    model,
    training,
    compile: (batchesPerEpoch) => compile(model.name, source, training(batchesPerEpoch), model.crypto),
  };
}

export function traineeOfPlan(compilation: Compilation, source: Computation, model: Model | null): Trainee {
  const { name, computation, training } = compilation.plan;
  return { name, source, computation, model, training: () => training, compile: () => compilation };
}
