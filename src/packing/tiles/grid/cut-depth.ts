// Bootstraps inside a step that is too deep for the modulus chain. At the first value past the limit, it looks back a
// few levels for the set of values that is cheapest to refresh, by ciphertexts and by levels thrown away, and repeats.

import { analyse, type Id, rewrite } from "../../../ir/graph.js";
import { sum } from "../../../support/arrays.js";
import type { Tile } from "../geometry.js";
import { tileCounts } from "../tile-counts.js";
import { nodeDepth } from "./depth.js";
import type { GridGraph, GridNode } from "./grid.js";

const LEVELS_TO_LOOK_BACK = 4;

/** Null if no cut keeps the graph within `limit` levels. */
export function cutDepth(graph: GridGraph, limit: number, tile: Tile, batch: number): GridGraph | null {
  const { nodes } = graph;
  const cut = new Set<Id>();
  const depth: number[] = [];
  const seenAt = (id: Id): number => (cut.has(id) ? 0 : depth[id]);
  // What the rate has shrunk would drown in a bootstrap's noise, and a sum over the batch is too large for one.
  const shrunk = analyse<GridNode, boolean>(
    graph,
    (node, args) => args.includes(true) || (node.op === "product" && node.coefficient.rate > 0),
  );
  const canCut = (id: Id): boolean => nodes[id].extent.lanes && !shrunk[id] && depth[id] < limit;

  const price = (ids: ReadonlySet<Id>): number =>
    sum(
      Array.from(ids, (id) => {
        const { lanes, rows, columns } = tileCounts(nodes[id].extent, tile, batch);
        return Math.ceil((lanes * rows * columns) / 2) / depth[id];
      }),
    );

  /** The cheapest cut at or above a value that brings it up to `allowed`. */
  function cheapestCut(id: Id, allowed: number): ReadonlySet<Id> | null {
    if (seenAt(id) <= allowed) return new Set();
    const here = canCut(id) ? new Set([id]) : null;
    if (allowed < 1 || (here && depth[id] <= limit - LEVELS_TO_LOOK_BACK)) return here;

    const { args } = nodes[id];
    const own = nodeDepth(nodes[id], Array(args.length).fill(0), tile);
    const parts = [...new Set(args)].map((arg) => cheapestCut(arg, allowed - own));
    const above = parts.every((part) => part !== null) ? new Set(parts.flatMap((part) => [...part])) : null;
    return here && (!above || price(here) <= price(above)) ? here : above;
  }

  for (let id = 0; id < nodes.length; id++) {
    depth[id] = nodeDepth(nodes[id], nodes[id].args.map(seenAt), tile);
    if (depth[id] <= limit) continue;
    const chosen = cheapestCut(id, limit);
    if (!chosen) return null;
    for (const value of chosen) cut.add(value);
    id = Math.min(...chosen);
  }

  return rewrite(graph, (node, out, id) => {
    const value = out.add(node);
    return cut.has(id) ? out.add({ op: "refresh", args: [value], extent: node.extent }) : value;
  });
}
