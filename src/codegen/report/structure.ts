// How the layers lie in ciphertexts, and how deep each block is under this plan, the paper's schedule and backprop.

import type { Plan } from "../../ir/plan.js";
import { layersOf } from "../../model/layers.js";
import type { Model, TrainSettings } from "../../model/model.js";
import { buildNetwork } from "../../passes/build-network.js";
import { resultDepths } from "../../passes/grid/depth.js";
import { arrange, type Grids, lower } from "../../passes/pipeline.js";
import type { Compilation } from "../../planner/compile.js";
import { paperTile } from "../../planner/tiles.js";
import { groupBy, largest } from "../../support/arrays.js";
import type { BlockDepth, LayerLayout } from "./types.js";

/** Without a model, each matrix of the state stands for a layer. */
export function layerLayouts(plan: Plan, model?: Model): LayerLayout[] {
  const pieces = plan.state.flatMap((ciphertext) => ciphertext.pieces);
  const tilesOf = new Map(groupBy(pieces, ({ name }) => name).map((tiles) => [tiles[0].name, tiles]));
  const layerNames = model && new Map(layersOf(model).map(({ name }) => [`${name}.weights`, name]));
  return plan.computation.states.flatMap(({ name: state, shape }): LayerLayout[] => {
    const [name, tiles] = [layerNames ? layerNames.get(state) : state, tilesOf.get(state)];
    if (shape.kind !== "matrix" || name === undefined || !tiles) return [];
    const format = tiles[0].axis === "rows" ? "RE" : "CE";
    return [{ name, inputs: shape.inputs, units: shape.units, format, tiles: tiles.length }];
  });
}

/** Without a model, the whole graph is one block. */
export function blockDepths({ plan, limits }: Compilation, model?: Model): BlockDepth[] {
  const { tile, training } = plan;
  const asPlanned = (grids: Grids): Map<string, number> =>
    resultDepths(arrange(grids, tile, limits.packing).step, tile);
  const asInPaper = (grids: Grids): Map<string, number> => {
    const theirs = paperTile(grids.step, training.batch, tile.slots).tile;
    return resultDepths(arrange(grids, theirs, "paper").step, theirs);
  };
  if (!model) {
    const paperLevels = largest(asInPaper(lower(plan.computation)).values());
    return [{ name: plan.name, levels: plan.levelsPerStep, paperLevels, backpropLevels: null }];
  }

  const gridsWith = (learning: TrainSettings["learning"]): Grids =>
    lower(buildNetwork({ ...model, train: { ...model.train, learning } }));
  const [local, backprop] = [gridsWith("local"), asPlanned(gridsWith("backprop"))];
  const [own, paper] = [model.train.learning === "local" ? asPlanned(local) : backprop, asInPaper(local)];
  const hidden = layersOf(model).filter((layer) => layer.hidden);
  const names = hidden.length > 0 ? hidden.map(({ name }) => name) : ["output"];
  return names.map((name, i) => {
    // States are named after their layer, and a classifier after the layer that it reads; the last is `output`.
    const prefixes = i === names.length - 1 ? [name, "output"] : [name];
    const deepest = (depths: Map<string, number>): number =>
      largest(Array.from(depths, ([state, depth]) => (prefixes.includes(state.split(".")[0]) ? depth : 0)));
    return { name, levels: deepest(own), paperLevels: deepest(paper), backpropLevels: deepest(backprop) };
  });
}
