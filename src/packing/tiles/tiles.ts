// Tiles, the ReBoot paper's packing with several samples side by side. The slots are lanes × rows × columns. A lane holds
// one sample, and a whole copy of the weights. A vector lies along one axis and is copied along the other, so a matrix
// product is one slot-wise product and a sum along an axis. One lane of z = x·W and y = z·C, for 2 inputs and 2 units:
//
//     x, along the rows     W, inputs on rows (RE)     their product         summed over the rows
//       x0  x0                W00  W01                   x0·W00  x0·W01        z0  z1
//       x1  x1                W10  W11                   x1·W10  x1·W11        z0  z1
//
//     z, along the columns  C, inputs on columns (CE)  their product         summed over the columns
//       z0  z1                C00  C10                   z0·C00  z1·C10        y0  y0
//       z0  z1                C01  C11                   z0·C01  z1·C11        y1  y1
//
// So y lies as x did, and layers alternate between RE and CE with nothing to rearrange. A sum of two rows is the value
// plus its rotation by one row. W's gradient is x times z's gradient, slot by slot, summed over the lanes. A larger tensor
// is cut into several tiles, one ciphertext each.

import type { Plan } from "../../ir/plan.js";
import { shareRowsFor } from "../../ir/shares.js";
import type { Computation } from "../../ir/tensor.js";
import { largest } from "../../support/arrays.js";
import { formatCount } from "../../support/format.js";
import type { Layout, LayoutSettings, Layouts, Packing } from "../packing.js";
import { refuseTooLarge, tilesToTry } from "./candidates.js";
import { chooseUpload } from "./choose-upload.js";
import { tileCodec } from "./codec.js";
import { describeTiles } from "./describe.js";
import { depths } from "./grid/depth.js";
import type { GridGraph } from "./grid/grid.js";
import { inputPieces, lackOfPieces } from "./interleave-inputs.js";
import { runNoise } from "./noise.js";
import type { Grids, Tiling } from "./pipeline.js";
import { arrange, cut, lowerToTiles, scoringGraph, toGrids } from "./pipeline.js";
import { refreshShapeOf } from "./place-bootstraps.js";
import type { TileMask } from "./plan.js";
import { asTiled, isPaperSchedule } from "./plan.js";
import { fitsRing, maskFits } from "./rules.js";
import { describeMask } from "./text.js";

/** Bounds the planning time of large models, by trying fewer tiles. */
const OPERATIONS_TO_TRY = 60_000;

export const TILES: Packing = {
  name: "tiles",
  passes: [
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
  ],
  hasFastUpload: true,

  check(computation, batch, settings) {
    tilesToTry(toGrids(computation).step, batch, settings);
  },
  layouts,
  layoutsOn,
  scoring: (plan, ...rest) => scoringGraph(asTiled(plan), ...rest),

  fitsRing: (plan) => fitsRing(asTiled(plan)),
  maskFits: (plan, mask) => maskFits(asTiled(plan).tile, mask as TileMask),
  version: () => 1,
  sharedWithKeys: (plan) => asTiled(plan).tile,
  refreshShape(plan, keys) {
    const masks = plan.refresh.nodes.map((node) =>
      node.op === "multiplyPlain" ? (node.plain.mask as TileMask | null) : null,
    );
    const turns = largest(masks.map((mask) => mask?.turn?.of ?? 1));
    return refreshShapeOf(asTiled(plan).tile, { paired: asTiled(keys).noise.paired, turns });
  },
  runNoise: (plan) => runNoise(asTiled(plan)),

  codec: (plan) => tileCodec(asTiled(plan)),

  describe: (plan) => describeTiles(asTiled(plan)),
  describeMask: (mask) => describeMask(mask as TileMask),
  summarize: ({ lanes, rows, columns, rowSum, columnSum }) => [
    "Tile",
    `${formatCount(lanes, "lane")} × ${formatCount(rows, "row")} (${rowSum} sums) × ${formatCount(columns, "column")} (${columnSum} sums)`,
  ],
};

function layouts(computation: Computation, batch: number, settings: LayoutSettings): Layouts {
  const { step } = toGrids(computation);
  const estimates = tilesToTry(step, batch, settings);
  const affordable = Math.max(1, Math.floor(OPERATIONS_TO_TRY / estimates[0].operations));
  const common = {
    computation,
    batch,
    shareRows: shareRowsFor(batch, settings.shares),
    paperSchedule: settings.packing === "paper",
    upload: chooseUpload(step, estimates[0].tile, batch, settings),
  };
  const all = estimates.slice(0, affordable).map(({ tile }) => layoutOf({ ...common, tile }));
  const shallowest = Math.min(...all.map(({ levelsPerStep }) => levelsPerStep));
  return {
    usual: all.filter(({ levelsPerStep }) => levelsPerStep === shallowest),
    lastResort: all.filter(({ levelsPerStep }) => levelsPerStep > shallowest),
  };
}

function layoutsOn(plan: Plan, computation: Computation): Layout[] | string {
  const keys = asTiled(plan);
  const {
    tile,
    shareRows,
    inputs,
    training: { batch },
  } = keys;
  const { step, forward } = toGrids(computation);
  refuseTooLarge(step, tile, batch);
  const read = [step, forward].flatMap((graph) => inputPieces(graph, tile, batch));
  const paperSchedule = isPaperSchedule(keys);
  return (
    lackOfPieces(read, inputs) ?? [
      layoutOf({ computation, batch, tile, shareRows, paperSchedule, upload: inputs, mostTurns: keys.noise.turns }),
    ]
  );
}

function layoutOf(tiling: Tiling): Layout {
  const { tile, batch, paperSchedule } = tiling;
  const whole = arrange(toGrids(tiling.computation), tile, paperSchedule);
  const depthOf = (graph: GridGraph): number => largest(depths(graph, tile));
  const layout = (grids: Grids, cutDepth: number | null): Layout => ({
    packing: TILES,
    levelsPerStep: depthOf(whole.step),
    // An output may lie deeper than any update, and its mask takes one more level.
    depth: Math.max(depthOf(grids.step), depthOf(grids.forward) + 1),
    cutDepth,
    paperSchedule,
    oneStepCycles: paperSchedule,
    cutTo(depth) {
      const shallow = cut(whole, depth, tile, batch);
      return shallow && layout(shallow, depth);
    },
    lower: (choices, trace) => lowerToTiles(tiling, cutDepth, choices, trace),
  });
  return layout(whole, null);
}
