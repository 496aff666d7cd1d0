// The passes in their order. They come in stages, because the planner tries many choices on the result of each.

import { largest } from "../arrays.js";
import type { CkksGraph, Program } from "../ir/ckks.js";
import { select } from "../ir/graph.js";
import type { GridGraph } from "../ir/grid.js";
import type { CryptoSettings } from "../ir/model.js";
import type { Piece, StateCiphertext } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { Axis, Tile } from "../ir/tile.js";
import { assignFormats } from "./assign-formats.js";
import { assignLevels, neededLevels } from "./assign-levels.js";
import { bundleState, type Family, findFamilies } from "./bundle-state.js";
import type { OpChoices } from "./ciphertext-ops.js";
import { differentiate } from "./differentiate.js";
import { planFrees } from "./liveness.js";
import { lowerToGrid } from "./lower-to-grid.js";
import { maskGarbage } from "./mask-garbage.js";
import { orderProducts } from "./order-products.js";
import { placeRescales } from "./place-rescales.js";
import { reassociate } from "./reassociate.js";
import { pieceKey, type Sources, Tiler, tileStep } from "./tile.js";

export interface Lowered {
  /** With its gradients derived. */
  readonly computation: Computation;
  readonly step: GridGraph;
  readonly stateAxes: ReadonlyMap<string, Axis>;
}

/** Stage 1, which holds for any tile. */
export function lower(source: Computation): Lowered {
  const graph = differentiate(source.graph);
  const axes = assignFormats(graph);
  const grid = lowerToGrid(graph, axes);
  const names = source.states.map(({ name }) => name);
  return {
    computation: { ...source, graph },
    step: select(grid, names),
    stateAxes: new Map(graph.results.map(({ name, value }) => [name, axes[value]])),
  };
}

/** Stage 2: the order of products and the masks for one tile. The paper multiplies in the order of its formulas. */
export function arrange(graph: GridGraph, tile: Tile, packing: CryptoSettings["packing"]): GridGraph {
  const reassociated = packing === "paper" ? graph : reassociate(graph, tile);
  return orderProducts(maskGarbage(reassociated, tile), tile);
}

export interface Tiled {
  readonly step: CkksGraph;
  readonly inputs: readonly Piece[];
  readonly state: readonly StateCiphertext["pieces"][];
  readonly families: readonly Family[];
}

/** Stage 3, after `cutDepth` if the step is too deep: single ciphertexts. `placeBootstraps` then refreshes them. */
export function tileUp(graph: GridGraph, lowered: Lowered, batch: number, choices: OpChoices): Tiled {
  const families = findFamilies(graph);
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
  const step = tileStep(new Tiler(graph, sources, batch, choices), bundles);
  return { step, state, families, inputs: Array.from(sources.inputs.values(), ({ piece }) => piece) };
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
