// Splits each product into products of two, earliest factors first, so that the latest factor meets just one of them.

import { analyseLazily, type Id, rewrite } from "../../../ir/graph.js";
import type { Tile } from "../geometry.js";
import { nodeDepth } from "./depth.js";
import type { GridGraph, GridNode } from "./grid.js";
import { productOf } from "./grid-builder.js";

export function orderProducts(graph: GridGraph, tile: Tile): GridGraph {
  const depthOf = analyseLazily<GridNode, number>((node, args) => nodeDepth(node, args, tile));
  return rewrite(graph, (node, out) => {
    if (node.op !== "product") return out.add(node);
    const byDepth = (a: Id, b: Id): number => depthOf(out, a) - depthOf(out, b);
    const factors = [...node.args].sort(byDepth);
    factors[0] = productOf(out, [factors[0]], node.coefficient);
    while (factors.length > 1) {
      factors.sort(byDepth);
      factors.splice(0, 2, productOf(out, factors.slice(0, 2)));
    }
    return factors[0];
  });
}
