// The tile shapes worth compiling. There are hundreds, so each is first judged from the grid graph alone.

import { slotCount } from "../../ir/parameters.js";
import { shareRowsFor } from "../../ir/shares.js";
import { groupBy, largest, nextPowerOfTwo, powersOfTwo } from "../../support/arrays.js";
import type { LayoutSettings } from "../packing.js";
import { requireFewOperations } from "../refusal.js";
import { type Axis, laneSlots, quadrants, type Tile, type TileAxis } from "./geometry.js";
import { depths } from "./grid/depth.js";
import type { GridGraph } from "./grid/grid.js";
import { reassociate } from "./grid/reassociate.js";
import { tileCounts } from "./tile-counts.js";

export interface Estimate {
  readonly tile: Tile;
  /** In key switches a step. */
  readonly cost: number;
  readonly operations: number;
  readonly depth: number;
}

/** Rough figures, in key switches at a middling level. */
const PRODUCT_COST = 0.25;
const BOOTSTRAP_COST = { base: 60, perLayer: 8, fullSlots: 1.5 };
const LEVELS_A_CYCLE = 12;
const OPERATIONS_A_TILE = 4;

/** Fewer lanes make a smaller state, which workers fetch at every step, and spread the cost of finishing a share. */
const LEAST_TILES_A_SHARE = 4;

const KEPT_OF_EACH_KIND = 3;
const WORST_RATIO_KEPT = 1.5;

/** The shallowest first, then the cheapest. Refuses a step that would pass the limit on operations, before anything large is built. */
export function tilesToTry(graph: GridGraph, batch: number, { packing, logRing, shares }: LayoutSettings): Estimate[] {
  const slots = slotCount({ logRing });
  const estimates =
    packing === "paper"
      ? [paperTile(graph, batch, slots)]
      : promisingTiles(graph, batch, slots, mostLanesFor(batch, shareRowsFor(batch, shares)));
  requireFewOperations(estimates[0].operations, "tiles");
  return estimates;
}

function mostLanesFor(batch: number, shareRows: number | undefined): number {
  return shareRows ? shareRows / LEAST_TILES_A_SHARE : nextPowerOfTwo(batch);
}

export function refuseTooLarge(graph: GridGraph, tile: Tile, batch: number): void {
  requireFewOperations(estimate(graph, tile, batch, LEVELS_A_CYCLE).operations, "tiles");
}

/** The most promising tiles of each kind of summing. */
function promisingTiles(graph: GridGraph, batch: number, slots: number, mostLanes: number): Estimate[] {
  const kinds = groupBy(allTiles(graph, slots, mostLanes), ({ rows, columns }) =>
    [rows, columns].map(({ sum }) => sum === "masked").join(),
  );
  const kept = kinds.flatMap((tiles) => {
    const depth = largest(depths(reassociate(graph, tiles[0]), tiles[0]));
    const estimates = tiles.map((tile) => estimate(graph, tile, batch, depth));
    return estimates.sort((a, b) => a.cost - b.cost).slice(0, KEPT_OF_EACH_KIND);
  });
  kept.sort((a, b) => a.depth - b.depth || a.cost - b.cost);
  return kept.filter(({ cost }) => cost <= WORST_RATIO_KEPT * kept[0].cost);
}

/** One sample a ciphertext, as wide as the widest layers, with cyclic sums over rows and masked sums over columns. */
export function paperTile(graph: GridGraph, batch: number, slots: number): Estimate {
  const columns = Math.min(widest(graph, "columns"), slots);
  const rows = Math.min(widest(graph, "rows"), slots / columns);
  const tile: Tile = {
    slots,
    lanes: 1,
    rows: { size: rows, sum: "cyclic" },
    columns: { size: columns, sum: columns === 1 ? "cyclic" : "masked" },
  };
  return estimate(graph, tile, batch, LEVELS_A_CYCLE);
}

function widest(graph: GridGraph, axis: Axis): number {
  return nextPowerOfTwo(largest(graph.nodes.map(({ extent }) => extent[axis] ?? 1)));
}

function allTiles(graph: GridGraph, slots: number, mostLanes: number): Tile[] {
  const shapes = (axis: Axis): TileAxis[] =>
    powersOfTwo(Math.min(slots, widest(graph, axis))).flatMap((size): TileAxis[] =>
      size === 1
        ? [{ size, sum: "cyclic" }]
        : [
            { size, sum: "gap" },
            { size, sum: "masked" },
          ],
    );
  const [allRows, allColumns] = [shapes("rows"), shapes("columns")];
  return allRows.flatMap((rows) =>
    allColumns.flatMap((columns): Tile[] => {
      const room = slots / laneSlots({ slots, lanes: 1, rows, columns });
      const lanes = Math.min(room, mostLanes);
      if (room < 1) return [];
      if (lanes === 1 && rows.sum === "masked") return [{ slots, lanes, rows: { ...rows, sum: "cyclic" }, columns }];
      return [{ slots, lanes, rows, columns }];
    }),
  );
}

function estimate(graph: GridGraph, tile: Tile, batch: number, depth: number): Estimate {
  const sharing = quadrants(tile).length;
  let [cost, operations, stateTiles] = [0, 0, 0];
  for (const node of graph.nodes) {
    const { lanes, rows, columns } = tileCounts(node.extent, tile, batch);
    const tiles = lanes * rows * columns;
    operations += tiles * OPERATIONS_A_TILE;
    if (node.op === "state") stateTiles += tiles;
    if (node.op === "product" && node.extent.lanes) cost += tiles * PRODUCT_COST;
    if (node.op !== "reduce") continue;
    if (node.axis === "lanes") {
      // A gradient's tile is relinearised and placed, and its weights are rotated out; these run at low levels.
      cost += tiles * (0.5 + 1.5 * (1 - 1 / sharing) + (0.4 * Math.log2(tile.lanes)) / sharing);
    } else {
      const { size, sum } = tile[node.axis];
      const rounds = { cyclic: Math.log2(size), gap: Math.log2(size) + 1, masked: 2 * Math.log2(size) }[sum];
      cost += tiles * (2 + rounds);
      operations += tiles * rounds;
    }
  }

  const pairs = Math.ceil(stateTiles / sharing / 2);
  const turns = Math.min(nextPowerOfTwo(pairs), tile.slots / laneSlots(tile));
  const period = turns * laneSlots(tile);
  const { base, perLayer, fullSlots } = BOOTSTRAP_COST;
  const bootstrap = (base + perLayer * Math.log2(period)) * (period === tile.slots ? fullSlots : 1);
  const refresh = Math.ceil(pairs / turns) * bootstrap + 1.5 * pairs * (1 + Math.log2(turns));
  return { tile, operations, depth, cost: cost + (refresh * Math.max(depth, LEVELS_A_CYCLE / 3)) / LEVELS_A_CYCLE };
}
