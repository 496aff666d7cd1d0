// The passes of tiles in their order: from a tensor graph, through grid graphs, to CKKS graphs.

import type { CkksGraph } from "../../ir/ckks.js";
import { select } from "../../ir/graph.js";
import { OUTPUT_LEVEL } from "../../ir/plan.js";
import type { Computation } from "../../ir/tensor.js";
import { describeTensor, listing } from "../../ir/text.js";
import type { ScoreForm } from "../../ir/totals.js";
import { scoredNames } from "../../ir/totals.js";
import type { OpChoices } from "../../passes/ckks/ciphertext-ops.js";
import type { Snapshot, Trace } from "../../passes/pipeline.js";
import { nextPowerOfTwo, powersOfTwo } from "../../support/arrays.js";
import type { Lowering } from "../packing.js";
import { bundleState, piecesOfBundles } from "./bundle-state.js";
import type { Axis, Tile } from "./geometry.js";
import { laneSlots, lanesOf } from "./geometry.js";
import { assignFormats } from "./grid/assign-formats.js";
import { cutDepth } from "./grid/cut-depth.js";
import { findFamilies } from "./grid/families.js";
import type { GridGraph } from "./grid/grid.js";
import { lowerToGrid } from "./grid/lower-to-grid.js";
import { maskGarbage } from "./grid/mask-garbage.js";
import { orderProducts } from "./grid/order-products.js";
import { reassociate } from "./grid/reassociate.js";
import { scoreOutputs } from "./grid/score-outputs.js";
import { expandInputs, interleave, lackOfPieces, plainLayout } from "./interleave-inputs.js";
import { placeBootstraps, refreshShapeOf } from "./place-bootstraps.js";
import type { BootstrapSharing, InputLayout, TilePlan } from "./plan.js";
import { isPaperSchedule } from "./plan.js";
import { describeGrid } from "./text.js";
import { sourcesOf, Tiler, tileOutputs, tileStep, tileTotals } from "./tile.js";

/** All that fixes a layout of tiles, but its cuts. */
export interface Tiling {
  readonly computation: Computation;
  readonly batch: number;
  readonly tile: Tile;
  readonly shareRows?: number;
  readonly paperSchedule: boolean;
  /** How owners are to lay out their rows, or how they have. */
  readonly upload: "fast" | "compact" | readonly InputLayout[];
  /** Of keys that exist: their bootstrap holds no more turns than this. */
  readonly mostTurns?: number;
}

export interface Grids {
  /** Its results are the states' next values. */
  readonly step: GridGraph;
  /** Its results are the outputs. */
  readonly forward: GridGraph;
}

export function lowerToTiles(tiling: Tiling, cutDepth: number | null, opChoices: OpChoices, trace?: Trace): Lowering {
  const { computation, batch, tile, shareRows, upload } = tiling;
  const choices = { ...opChoices, tile, shareRows };

  const written = toGrids(computation, trace);
  const arranged = arrange(written, tile, tiling.paperSchedule, trace);
  const grids = (cutDepth !== null && cut(arranged, cutDepth, tile, batch)) || arranged;
  trace?.("cut-depth", snapshotOf(grids.step));

  const bundles = bundleState(findFamilies(grids.step), tile);
  const state = piecesOfBundles(bundles, written.stateAxes);
  trace?.("bundle-state", { ...snapshotOf(grids.step), findings: state });

  const sources = sourcesOf(state);
  const tiled = tileStep(new Tiler(grids.step, sources, batch, choices), bundles);
  trace?.("tile", { kind: "ckks", graph: tiled });
  const { graph: forward, outputs } = tileOutputs(new Tiler(grids.forward, sources, batch, choices));

  const pieces = Array.from(sources.inputs.values(), ({ piece }) => piece);
  const inputs =
    upload === "fast" ? pieces.map(plainLayout) : upload === "compact" ? interleave(pieces, tile, shareRows) : upload;
  const expanded = (graph: CkksGraph): CkksGraph =>
    upload === "fast" ? graph : expandInputs(graph, pieces, inputs, choices);
  const step = expanded(tiled);
  trace?.("interleave-inputs", { kind: "ckks", graph: step, findings: inputs });

  const fields = { tile, ...(shareRows && { shareRows }) };
  return {
    fields,
    lanes: lanesOf(tile),
    laidOut: listing(grids.step, describeGrid),
    step,
    forward: expanded(forward),
    inputs,
    state: state.map((held) => ({ pieces: held })),
    outputs,
    refreshes: sharingsToTry(state.length, tiling).map((sharing) => ({
      ...refreshShapeOf(tile, sharing),
      graph: placeBootstraps(state.length, sharing, choices),
    })),
  };
}

/** Null if no cut keeps it within `limit` levels, or if the uploads lack what it reads. */
export function scoringGraph(
  plan: TilePlan,
  form: ScoreForm,
  opChoices: OpChoices,
  limit: number | null,
): CkksGraph | null {
  const { tile, training, computation, inputs } = plan;
  const written = scoreOutputs(toGrids(computation).forward, form, scoredNames(form, computation));
  const whole = arrangeOne(written, tile, isPaperSchedule(plan));
  const grid = limit === null ? whole : cutDepth(whole, limit - OUTPUT_LEVEL, tile, training.batch);
  if (!grid) return null;
  const choices = { ...opChoices, tile };
  const sources = sourcesOf(plan.state.map(({ pieces }) => pieces));
  const tiler = new Tiler(grid, sources, training.batch, choices);
  const graph = form === "pairs" ? tileOutputs(tiler).graph : tileTotals(tiler);
  const pieces = Array.from(sources.inputs.values(), ({ piece }) => piece);
  return lackOfPieces(pieces, inputs) ? null : expandInputs(graph, pieces, inputs, choices);
}

/** These hold for any tile. */
export function toGrids(
  { graph, states, outputs }: Computation,
  trace?: Trace,
): Grids & { readonly stateAxes: ReadonlyMap<string, Axis> } {
  const axes = assignFormats(graph);
  trace?.("assign-formats", {
    kind: "listing",
    listing: listing(graph, (node, id) => `${describeTensor(node)} on ${axes[id]}`),
  });
  const grid = lowerToGrid(graph, axes);
  trace?.("lower-to-grid", snapshotOf(grid));
  const names = states.map(({ name }) => name);
  return {
    step: select(grid, names),
    forward: select(grid, outputs),
    stateAxes: new Map(graph.results.map(({ name, value }) => [name, axes[value]])),
  };
}

/** The order of products and the masks for one tile. The paper multiplies in the order of its formulas. */
export function arrange({ step, forward }: Grids, tile: Tile, paperSchedule: boolean, trace?: Trace): Grids {
  return { step: arrangeOne(step, tile, paperSchedule, trace), forward: arrangeOne(forward, tile, paperSchedule) };
}

function arrangeOne(written: GridGraph, tile: Tile, paperSchedule: boolean, trace?: Trace): GridGraph {
  const shallow = paperSchedule ? written : reassociate(written, tile);
  trace?.("reassociate", snapshotOf(shallow));
  const masked = maskGarbage(shallow, tile);
  trace?.("mask-garbage", snapshotOf(masked));
  const ordered = orderProducts(masked, tile);
  trace?.("order-products", snapshotOf(ordered));
  return ordered;
}

/** For a step that is too deep. Null if no cut keeps within the limit. */
export function cut(grids: Grids, limit: number, tile: Tile, batch: number): Grids | null {
  const step = cutDepth(grids.step, limit, tile, batch);
  // The mask on the outputs takes one more level.
  const forward = cutDepth(grids.forward, limit - 1 - OUTPUT_LEVEL, tile, batch);
  return step && forward && { step, forward };
}

function sharingsToTry(ciphertexts: number, { tile, paperSchedule, mostTurns }: Tiling): BootstrapSharing[] {
  if (paperSchedule) return [{ paired: false, turns: 1 }];
  const pairs = Math.ceil(ciphertexts / 2);
  const most = Math.min(nextPowerOfTwo(pairs), tile.slots / laneSlots(tile));
  const turns = mostTurns
    ? powersOfTwo(mostTurns).reverse()
    : new Set([most, Math.max(1, most / 2), ...(pairs <= 4 ? [1] : [])]);
  return Array.from(turns, (each) => ({ paired: true, turns: each }));
}

function snapshotOf(graph: GridGraph): Snapshot {
  return { kind: "listing", listing: listing(graph, describeGrid) };
}
