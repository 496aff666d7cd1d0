// The passes in their order. They come in stages, because the planner tries many choices on the result of each.

import { largest } from "../arrays.js";
import type { CkksGraph, Program } from "../ir/ckks.js";
import { select } from "../ir/graph.js";
import type { GridGraph } from "../ir/grid.js";
import type { CryptoSettings } from "../ir/model.js";
import type { InputLayout, Piece, StateCiphertext } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { Axis, Tile } from "../ir/tile.js";
import { assignFormats } from "./assign-formats.js";
import { assignLevels, neededLevels } from "./assign-levels.js";
import { bundleState, type Family, findFamilies } from "./bundle-state.js";
import { checkComputation } from "./check-computation.js";
import type { OpChoices } from "./ciphertext-ops.js";
import { cutDepth } from "./cut-depth.js";
import { differentiate } from "./differentiate.js";
import { expandInputs, interleave, plainLayout } from "./interleave-inputs.js";
import { planFrees } from "./liveness.js";
import { lowerToGrid } from "./lower-to-grid.js";
import { maskGarbage } from "./mask-garbage.js";
import { orderProducts } from "./order-products.js";
import { placeRescales } from "./place-rescales.js";
import { reassociate } from "./reassociate.js";
import { pieceKey, type Sources, Tiler, tileOutputs, tileStep } from "./tile.js";

export interface Grids {
  /** Its results are the states' next values. */
  readonly step: GridGraph;
  /** Its results are the outputs. */
  readonly forward: GridGraph;
}

export interface Lowered extends Grids {
  /** With its gradients derived. */
  readonly computation: Computation;
  readonly stateAxes: ReadonlyMap<string, Axis>;
}

/** Stage 1, which holds for any tile. */
export function lower(source: Computation): Lowered {
  const graph = differentiate(source.graph);
  checkComputation({ ...source, graph });
  const axes = assignFormats(graph);
  const grid = lowerToGrid(graph, axes);
  const names = source.states.map(({ name }) => name);
  return {
    computation: { ...source, graph },
    step: select(grid, names),
    forward: select(grid, source.outputs),
    stateAxes: new Map(graph.results.map(({ name, value }) => [name, axes[value]])),
  };
}

/** Stage 2: the order of products and the masks for one tile. The paper multiplies in the order of its formulas. */
export function arrange({ step, forward }: Grids, tile: Tile, packing: CryptoSettings["packing"]): Grids {
  const arranged = (graph: GridGraph): GridGraph =>
    orderProducts(maskGarbage(packing === "paper" ? graph : reassociate(graph, tile), tile), tile);
  return { step: arranged(step), forward: arranged(forward) };
}

/** After stage 2, if the step is too deep. Null if no cut keeps within the limit. */
export function cut(grids: Grids, limit: number, tile: Tile, batch: number): Grids | null {
  const step = cutDepth(grids.step, limit, tile, batch);
  // The mask on the outputs takes one more level.
  const forward = cutDepth(grids.forward, limit - 1, tile, batch);
  return step && forward && { step, forward };
}

export interface Tiled {
  readonly step: CkksGraph;
  readonly forward: CkksGraph;
  readonly inputs: readonly InputLayout[];
  readonly outputs: readonly Piece[];
  readonly state: readonly StateCiphertext["pieces"][];
  readonly families: readonly Family[];
}

/** Stage 3: single ciphertexts. `placeBootstraps` then refreshes them. */
export function tileUp(grids: Grids, lowered: Lowered, batch: number, choices: OpChoices, compact: boolean): Tiled {
  const families = findFamilies(grids.step);
  const bundles = bundleState(families, choices.tile);
  const state = bundles.flatMap((bundle) =>
    bundle[0].family.states.map((_, position) =>
      bundle.map(({ family: { states, extent }, index, offset }) => {
        const { name } = states[position];
        return { name, extent, axis: lowered.stateAxes.get(name) ?? "rows", index, offset };
      }),
    ),
  );
  const places = state.flatMap((pieces, index) =>
    pieces.map((piece) => [pieceKey(piece.name, piece.index), { index, offset: piece.offset }] as const),
  );
  const sources: Sources = { inputs: new Map(), state: new Map(places) };
  const step = tileStep(new Tiler(grids.step, sources, batch, choices), bundles);
  const { graph: forward, outputs } = tileOutputs(new Tiler(grids.forward, sources, batch, choices));
  const pieces = Array.from(sources.inputs.values(), ({ piece }) => piece);
  if (!compact) return { step, forward, state, families, outputs, inputs: pieces.map(plainLayout) };
  const inputs = interleave(pieces, choices.tile);
  const expanded = (graph: CkksGraph): CkksGraph => expandInputs(graph, pieces, inputs, choices);
  return { step: expanded(step), forward: expanded(forward), state, families, outputs, inputs };
}

/** The level at which the bootstraps of a graph must deliver, if its results are to have theirs. */
export function bootstrapLevel(graph: CkksGraph, resultLevels: readonly number[]): number {
  const needed = neededLevels(graph, resultLevels);
  return largest(graph.nodes.map(({ op }, id) => (op === "bootstrap" ? needed[id] : 0)));
}

/** Stage 4: a program whose results have the given levels. Keys and parameters follow from the programs. */
export function schedule(graph: CkksGraph, resultLevels: readonly number[], refreshedLevel: number): Program {
  return planFrees(placeRescales(assignLevels(graph, resultLevels, refreshedLevel)));
}

/** The level at which a graph reads each ciphertext of the state or the batch. */
export function sourceLevels(
  graph: CkksGraph,
  resultLevels: readonly number[],
  op: "state" | "input",
  count: number,
): number[] {
  const needed = neededLevels(graph, resultLevels);
  const levels: number[] = Array(count).fill(0);
  graph.nodes.forEach((node, id) => {
    if (node.op === op) levels[node.index] = needed[id];
  });
  return levels;
}
