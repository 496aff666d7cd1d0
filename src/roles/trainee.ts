// The one thing that is trained: a graph, with an optional encoding. A model is one way to make it.

import { ownGraphOf } from "../data/weights/forward.js";
import type { Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import { resolveTraining } from "../model/defaults.js";
import { layersOf } from "../model/layers.js";
import { type Model, weighsLoss } from "../model/model.js";
import { buildNetwork } from "../passes/build-network.js";
import { type Compilation, checkedComputation, compile, settingsOf } from "../planner/compile.js";
import { InputError } from "../support/errors.js";

export interface Trainee {
  readonly name: string;
  /** The step as it was written, which still has its losses. */
  readonly source: Computation;
  /** The same with its gradients derived. */
  readonly computation: Computation;
  /** Says how a table becomes inputs, and the state a weights file. Without it, both are plain arrays. */
  readonly model: Model | null;
  /** Whether its plan is made already, and so cannot follow a change of the model. */
  readonly planned: boolean;
  /** `batchesPerEpoch` turns a model's epochs into steps, unless it has been planned already. */
  training(batchesPerEpoch?: number): Training;
  /** `range` widens a model's own, unless it has been planned already. */
  compile(batchesPerEpoch?: number, range?: number): Compilation;
  /** Takes its model as an encoding has sized it. Until then, a width that is `auto` is provisional. */
  sizedAs(model: Model): Trainee;
}

/** It is planned only if a plan is asked for, and by then the data is known. */
export function traineeOfModel(model: Model): Trainee {
  const { inputs, outputs } = model.network;
  const source = buildNetwork({ ...model, network: { ...model.network, inputs: inputs || 1, outputs: outputs || 1 } });
  const training = (batchesPerEpoch?: number): Training => resolveTraining(model, batchesPerEpoch);
  return {
    name: model.name,
    source,
    computation: checkedComputation(source, model.train.batch, model.crypto),
    model,
    planned: false,
    training,
    compile: (batchesPerEpoch, range = model.crypto.range) =>
      compile(model.name, source, training(batchesPerEpoch), { ...settingsOf(model), range }),
    sizedAs: traineeOfModel,
  };
}

/** Refuses a pass that has made a forward pass which no weights file can hold. */
export function requireStorable({ computation, model }: Trainee): void {
  if (model && !model.network.autoInputs && !model.network.autoOutputs) ownGraphOf(computation, layersOf(model));
}

export function traineeOfPlan(compilation: Compilation, source: Computation, model: Model | null): Trainee {
  const { name, computation, training } = compilation.plan;
  const trainee: Trainee = {
    name,
    source,
    computation,
    model,
    planned: true,
    training: () => training,
    compile: () => compilation,
    sizedAs({ data }) {
      if (weighsLoss(data) === (!!model && weighsLoss(model.data))) return trainee;
      throw new InputError("The plan and the schema disagree on `balance`. Compile the model with that `schema`.");
    },
  };
  return trainee;
}
