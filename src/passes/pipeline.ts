// The passes in their order. They come in stages, because the planner tries many choices on the result of each.

import type { CkksGraph, LeveledGraph, Program } from "../ir/ckks.js";
import { select } from "../ir/graph.js";
import type { GridGraph } from "../ir/grid.js";
import type { InputLayout, Piece, StateCiphertext } from "../ir/plan.js";
import { OUTPUT_LEVEL } from "../ir/plan.js";
import type { Computation, TensorGraph } from "../ir/tensor.js";
import type { Axis, Tile } from "../ir/tile.js";
import type { CryptoSettings } from "../model/model.js";
import { largest } from "../support/arrays.js";
import { assignFormats } from "./assign-formats.js";
import { checkComputation } from "./check-computation.js";
import { assignLevels, neededLevels } from "./ckks/assign-levels.js";
import type { OpChoices } from "./ckks/ciphertext-ops.js";
import { expandInputs, interleave, plainLayout } from "./ckks/interleave-inputs.js";
import { planFrees } from "./ckks/liveness.js";
import { placeRescales } from "./ckks/place-rescales.js";
import { sourcesOf, Tiler, tileOutputs, tileStep } from "./ckks/tile.js";
import { differentiate } from "./differentiate.js";
import { bundleState, type Family, findFamilies } from "./grid/bundle-state.js";
import { cutDepth } from "./grid/cut-depth.js";
import { lowerToGrid } from "./grid/lower-to-grid.js";
import { maskGarbage } from "./grid/mask-garbage.js";
import { orderProducts } from "./grid/order-products.js";
import { reassociate } from "./grid/reassociate.js";

/** Every pass, in order. Each is a file of that name, and planner/driver.ts runs them all. */
export const PASSES = [
  "differentiate",
  "check-computation",
  "assign-formats",
  "lower-to-grid",
  "reassociate",
  "mask-garbage",
  "order-products",
  "cut-depth",
  "bundle-state",
  "tile",
  "interleave-inputs",
  "place-bootstraps",
  "assign-levels",
  "place-rescales",
  "liveness",
  "rotation-keys",
  "choose-parameters",
] as const;
export type PassName = (typeof PASSES)[number];

/** The graph after a pass, and what the pass has found beside it. */
export type Snapshot = { readonly findings?: readonly unknown[] } & (
  | { readonly kind: "tensor"; readonly graph: TensorGraph; readonly axes?: readonly Axis[] }
  | { readonly kind: "grid"; readonly graph: GridGraph }
  | { readonly kind: "ckks"; readonly graph: CkksGraph }
  | { readonly kind: "leveled"; readonly graph: LeveledGraph }
  | { readonly kind: "program"; readonly graph: Program }
);

export type Trace = (pass: PassName, snapshot: Snapshot) => void;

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
export function lower(source: Computation, trace?: Trace): Lowered {
  const graph = differentiate(source.graph);
  trace?.("differentiate", { kind: "tensor", graph });
  checkComputation({ ...source, graph });
  trace?.("check-computation", { kind: "tensor", graph });
  const axes = assignFormats(graph);
  trace?.("assign-formats", { kind: "tensor", graph, axes });
  const grid = lowerToGrid(graph, axes);
  trace?.("lower-to-grid", { kind: "grid", graph: grid });
  const names = source.states.map(({ name }) => name);
  return {
    computation: { ...source, graph },
    step: select(grid, names),
    forward: select(grid, source.outputs),
    stateAxes: new Map(graph.results.map(({ name, value }) => [name, axes[value]])),
  };
}

/** Stage 2: the order of products and the masks for one tile. The paper multiplies in the order of its formulas. */
export function arrange(
  { step, forward }: Grids,
  tile: Tile,
  packing: CryptoSettings["packing"],
  trace?: Trace,
): Grids {
  return { step: arrangeOne(step, tile, packing, trace), forward: arrangeOne(forward, tile, packing) };
}

export function arrangeOne(
  written: GridGraph,
  tile: Tile,
  packing: CryptoSettings["packing"],
  trace?: Trace,
): GridGraph {
  const shallow = packing === "paper" ? written : reassociate(written, tile);
  trace?.("reassociate", { kind: "grid", graph: shallow });
  const masked = maskGarbage(shallow, tile);
  trace?.("mask-garbage", { kind: "grid", graph: masked });
  const ordered = orderProducts(masked, tile);
  trace?.("order-products", { kind: "grid", graph: ordered });
  return ordered;
}

/** After stage 2, if the step is too deep. Null if no cut keeps within the limit. */
export function cut(grids: Grids, limit: number, tile: Tile, batch: number): Grids | null {
  const step = cutDepth(grids.step, limit, tile, batch);
  // The mask on the outputs takes one more level.
  const forward = cutDepth(grids.forward, limit - 1 - OUTPUT_LEVEL, tile, batch);
  return step && forward && { step, forward };
}

export interface Tiled {
  readonly step: CkksGraph;
  readonly forward: CkksGraph;
  /** What the graphs read, and the ciphertexts that hold it. */
  readonly pieces: readonly Piece[];
  readonly inputs: readonly InputLayout[];
  readonly outputs: readonly Piece[];
  readonly state: readonly StateCiphertext["pieces"][];
  readonly families: readonly Family[];
}

/** How owners are to lay out their rows, or how they have. */
export type UploadLayout = "fast" | "compact" | readonly InputLayout[];

/** Stage 3: single ciphertexts. `placeBootstraps` then refreshes them. */
export function tileUp(
  grids: Grids,
  lowered: Lowered,
  batch: number,
  choices: OpChoices,
  upload: UploadLayout,
  trace?: Trace,
): Tiled {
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
  trace?.("bundle-state", { kind: "grid", graph: grids.step, findings: state });
  const sources = sourcesOf(state);
  const step = tileStep(new Tiler(grids.step, sources, batch, choices), bundles);
  trace?.("tile", { kind: "ckks", graph: step });
  const { graph: forward, outputs } = tileOutputs(new Tiler(grids.forward, sources, batch, choices));
  const pieces = Array.from(sources.inputs.values(), ({ piece }) => piece);
  const inputs =
    upload === "fast" ? pieces.map(plainLayout) : upload === "compact" ? interleave(pieces, choices) : upload;
  const expanded = (graph: CkksGraph): CkksGraph =>
    upload === "fast" ? graph : expandInputs(graph, pieces, inputs, choices);
  const tiled = { step: expanded(step), forward: expanded(forward), state, families, outputs, pieces, inputs };
  trace?.("interleave-inputs", { kind: "ckks", graph: tiled.step, findings: inputs });
  return tiled;
}

/** The level at which the bootstraps of a graph must deliver, if its results are to have theirs. */
export function bootstrapLevel(graph: CkksGraph, resultLevels: readonly number[]): number {
  const needed = neededLevels(graph, resultLevels);
  return largest(graph.nodes.map(({ op }, id) => (op === "bootstrap" ? needed[id] : 0)));
}

/** Stage 4: a program whose results have the given levels. Keys and parameters follow from the programs. */
export function schedule(
  graph: CkksGraph,
  resultLevels: readonly number[],
  refreshedLevel: number,
  trace?: Trace,
): Program {
  const leveled = assignLevels(graph, resultLevels, refreshedLevel);
  trace?.("assign-levels", { kind: "leveled", graph: leveled });
  const rescaled = placeRescales(leveled);
  trace?.("place-rescales", { kind: "leveled", graph: rescaled });
  const program = planFrees(rescaled);
  trace?.("liveness", { kind: "program", graph: program });
  return program;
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
