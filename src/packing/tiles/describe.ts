// What the report and `--emit ir` say of a plan of tiles.

import type { Computation } from "../../ir/tensor.js";
import { groupBy } from "../../support/arrays.js";
import { formatCount } from "../../support/format.js";
import type { Box, Description, Reach } from "../description.js";
import { paperTile } from "./candidates.js";
import type { Axis, Tile } from "./geometry.js";
import { span, stride } from "./geometry.js";
import { resultDepths } from "./grid/depth.js";
import { arrange, toGrids } from "./pipeline.js";
import type { PlacedPiece, TilePlan } from "./plan.js";
import { isPaperSchedule } from "./plan.js";
import { describeInput, describePiece } from "./text.js";

export function describeTiles(plan: TilePlan): Description {
  const { tile, inputs, state } = plan;
  const tilesOf = new Map(
    groupBy(
      state.flatMap(({ pieces }) => pieces),
      ({ name }) => name,
    ).map((tiles) => [tiles[0].name, tiles]),
  );
  return {
    upload: inputs.some(({ period }) => period > 1) ? "compact" : "fast",
    tile: {
      lanes: tile.lanes,
      rows: tile.rows.size,
      columns: tile.columns.size,
      rowSum: tile.rows.sum,
      columnSum: tile.columns.sum,
    },
    matrix(name) {
      const tiles = tilesOf.get(name);
      return tiles && { format: tiles[0].axis === "rows" ? "RE" : "CE", tiles: tiles.length };
    },
    formatsExplained: "An RE layer has its inputs on the rows of a tile, and a CE layer on the columns.",
    depths: (computation) => resultDepths(arrange(toGrids(computation), tile, isPaperSchedule(plan)).step, tile),
    ciphertexts: {
      inputs: inputs.map(describeInput),
      state: state.map(({ pieces }) => pieces.map((piece) => `${describePiece(piece)} at ${piece.offset}`).join(", ")),
      outputs: plan.inference.outputs.map(describePiece),
    },
    drawing: {
      explanation:
        `A ciphertext holds ${formatCount(tile.lanes, "lane")}, each for one row of the batch; weights repeat in ` +
        `every lane. Each picture is one lane, ${formatCount(span(tile.rows), "slot")} down and ${span(tile.columns)} across. ` +
        "Padding fills a tile up with zeros. Gaps, where a plan has them, make sums cheaper and give more weights a place.",
      // As a step uses them, after it has taken a compact upload apart.
      batch: inputs.flatMap(({ pieces }) => pieces.map((piece) => [boxOf({ ...piece, offset: 0 }, tile)])),
      state: state.map(({ pieces }) => pieces.map((piece) => boxOf(piece, tile))),
    },
  };
}

/** The levels from fresh weights to each state's next value on the paper's schedule, which every report compares with. */
export function paperDepths(computation: Computation, batch: number, slots: number): ReadonlyMap<string, number> {
  const grids = toGrids(computation);
  const { tile } = paperTile(grids.step, batch, slots);
  return resultDepths(arrange(grids, tile, true).step, tile);
}

function boxOf({ name, extent, index, offset }: PlacedPiece, tile: Tile): Box {
  const along = (axis: Axis): Reach => {
    const [{ size }, whole, length] = [tile[axis], span(tile[axis]), extent[axis]];
    const used = length === null ? size : Math.min(size, length - index[axis] * size);
    const start = Math.floor(offset / stride(tile, axis)) % whole;
    return { start: start / whole, room: size / whole, used: used / whole };
  };
  const [down, across] = [along("rows"), along("columns")];
  const counts = [down.used * span(tile.rows), across.used * span(tile.columns)];
  const isMatrix = extent.rows !== null && extent.columns !== null;
  return {
    name,
    size: isMatrix ? counts.join(" × ") : `${counts[extent.rows === null ? 1 : 0]}, repeated`,
    down,
    across,
  };
}
