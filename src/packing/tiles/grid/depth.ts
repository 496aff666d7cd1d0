// Multiplicative depth: how many levels a value lies below the fresh state and inputs.

import { analyse } from "../../../ir/graph.js";
import { largest } from "../../../support/arrays.js";
import type { Tile } from "../geometry.js";
import { type GridGraph, type GridNode, isOne } from "./grid.js";

/** The least depth of a product: the two earliest factors meet first, and a coefficient meets the earliest of all. */
export function productDepth(factors: readonly number[], hasCoefficient: boolean): number {
  const depths = [...factors].sort((a, b) => a - b);
  if (hasCoefficient) depths[0]++;
  while (depths.length > 1) {
    depths.sort((a, b) => a - b);
    depths.splice(0, 2, depths[1] + 1);
  }
  return depths[0];
}

export function nodeDepth(node: GridNode, args: readonly number[], tile: Tile): number {
  switch (node.op) {
    case "input":
    case "state":
    case "refresh":
      return 0;
    case "sum":
      return largest(args);
    case "product":
      return productDepth(args, !isOne(node.coefficient));
    case "reduce":
      return args[0] + (node.axis !== "lanes" && tile[node.axis].sum === "masked" ? 1 : 0);
    case "diagonal":
      return args[0] + 1;
  }
}

export function depths(graph: GridGraph, tile: Tile): number[] {
  return analyse<GridNode, number>(graph, (node, args) => nodeDepth(node, args, tile));
}

export function resultDepths(graph: GridGraph, tile: Tile): Map<string, number> {
  const all = depths(graph, tile);
  return new Map(graph.results.map(({ name, value }) => [name, all[value]]));
}
