// The tiles that a value is cut into.

import { range } from "../../support/arrays.js";
import type { Tile } from "./geometry.js";
import type { Extent } from "./grid/grid.js";
import type { TileIndex } from "./plan.js";

export function tileCounts(extent: Extent, tile: Tile, batch: number): TileIndex {
  return {
    lanes: extent.lanes ? Math.ceil(batch / tile.lanes) : 1,
    rows: Math.ceil((extent.rows ?? 1) / tile.rows.size),
    columns: Math.ceil((extent.columns ?? 1) / tile.columns.size),
  };
}

export function tileIndices(extent: Extent, tile: Tile, batch: number): TileIndex[] {
  const counts = tileCounts(extent, tile, batch);
  return range(counts.lanes).flatMap((lanes) =>
    range(counts.columns).flatMap((columns) => range(counts.rows).map((rows) => ({ lanes, rows, columns }))),
  );
}
