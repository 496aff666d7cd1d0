// How the layers lie in ciphertexts, and how deep each block is under this plan, the paper's schedule and backprop.

import { slotCount } from "../../ir/parameters.js";
import type { Plan } from "../../ir/plan.js";
import type { Computation } from "../../ir/tensor.js";
import { layersOf } from "../../model/layers.js";
import type { Model, TrainSettings } from "../../model/model.js";
import type { Description } from "../../packing/description.js";
import { paperDepths } from "../../packing/packings.js";
import { buildNetwork } from "../../passes/build-network.js";
import { deriveGradients } from "../../passes/pipeline.js";
import { largest } from "../../support/arrays.js";
import type { BlockDepth, LayerLayout } from "./types.js";

/** Without a model, each matrix of the state stands for a layer. */
export function layerLayouts(plan: Plan, description: Description, model?: Model): LayerLayout[] {
  const layerNames = model && new Map(layersOf(model).map(({ name }) => [`${name}.weights`, name]));
  return plan.computation.states.flatMap(({ name: state, shape }): LayerLayout[] => {
    const [name, layout] = [layerNames ? layerNames.get(state) : state, description.matrix(state)];
    if (shape.kind !== "matrix" || name === undefined || !layout) return [];
    return [{ name, inputs: shape.inputs, units: shape.units, ...layout }];
  });
}

/** Without a model, the whole graph is one block. */
export function blockDepths(plan: Plan, { depths }: Description, model?: Model): BlockDepth[] {
  const asInPaper = (computation: Computation): ReadonlyMap<string, number> =>
    paperDepths(computation, plan.training.batch, slotCount(plan.parameters));
  if (!model) {
    const paperLevels = largest(asInPaper(plan.computation).values());
    return [{ name: plan.name, levels: plan.levelsPerStep, paperLevels, backpropLevels: null }];
  }

  const trainedBy = (learning: TrainSettings["learning"]): Computation =>
    deriveGradients(buildNetwork({ ...model, train: { ...model.train, learning } }));
  const [local, backprop] = [trainedBy("local"), depths(trainedBy("backprop"))];
  const [own, paper] = [model.train.learning === "local" ? depths(local) : backprop, asInPaper(local)];
  const hidden = layersOf(model).filter((layer) => layer.hidden);
  const names = hidden.length > 0 ? hidden.map(({ name }) => name) : ["output"];
  return names.map((name, i) => {
    // States are named after their layer, and a classifier after the layer that it reads; the last is `output`.
    const prefixes = i === names.length - 1 ? [name, "output"] : [name];
    const deepest = (byState: ReadonlyMap<string, number>): number =>
      largest(Array.from(byState, ([state, depth]) => (prefixes.includes(state.split(".")[0]) ? depth : 0)));
    return { name, levels: deepest(own), paperLevels: deepest(paper), backpropLevels: deepest(backprop) };
  });
}
