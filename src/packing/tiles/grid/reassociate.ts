// Moves factors off the critical path. A factor that is constant along an axis can enter a sum over that axis, and be
// multiplied there by an operand that is ready early. So the learning rate joins the layer's input, and the activation's
// slope joins the classifier's weights, which takes a step of one hidden layer from seven levels to five.

import { analyseLazily, type Id, type NodeBuilder, rewrite, useCounts } from "../../../ir/graph.js";
import type { Tile } from "../geometry.js";
import { nodeDepth } from "./depth.js";
import { type Coefficient, type GridGraph, type GridNode, hasAxis, isOne, ONE } from "./grid.js";
import { productOf, reduceOf, sumOf } from "./grid-builder.js";

export function reassociate(graph: GridGraph, tile: Tile): GridGraph {
  const uses = useCounts(graph);
  const depthOf = analyseLazily<GridNode, number>((node, args) => nodeDepth(node, args, tile));
  const isData = analyseLazily<GridNode, boolean>(({ op }, args) => op !== "state" && args.every(Boolean));
  /** Values with several users. Opening one of them would compute it twice. */
  const shared = new Set<Id>();

  /** The shallowest way to multiply `factors`, trying to move the others into the latest one. */
  function multiply(out: NodeBuilder<GridNode>, factors: readonly Id[], coefficient: Coefficient): Id {
    const direct = productOf(out, factors, coefficient);
    const [latest, ...others] = [...factors].sort((a, b) => depthOf(out, b) - depthOf(out, a));
    if (direct === latest || shared.has(latest)) return direct;
    const opened = open(out, out.nodes[latest], others, coefficient);
    // Merging two coefficients saves a product even where it saves no level.
    const margin = others.length === 0 ? 1 : 0;
    return opened !== null && depthOf(out, opened) < depthOf(out, direct) + margin ? opened : direct;
  }

  function open(out: NodeBuilder<GridNode>, node: GridNode, others: readonly Id[], outer: Coefficient): Id | null {
    if (node.op === "product") {
      const { factor, rate } = node.coefficient;
      return multiply(out, [...node.args, ...others], {
        ...ONE,
        factor: factor * outer.factor,
        rate: rate + outer.rate,
      });
    }
    if (node.op === "reduce" && !others.some((other) => hasAxis(out.nodes[other].extent, node.axis))) {
      return reduceOf(out, node.axis, multiply(out, [...node.args, ...others], outer));
    }
    if (node.op === "sum" && !node.extent.lanes && node.constant === 0 && others.length === 0 && !isOne(outer)) {
      const terms = node.args.map((arg, i) => multiply(out, [arg], { ...outer, factor: outer.factor * node.times[i] }));
      return sumOf(out, terms, Array(terms.length).fill(1));
    }
    // A loss's weight reaches the classifier's matrix in this way, and so costs no level.
    if (
      node.op === "sum" &&
      node.extent.lanes &&
      node.constant === 0 &&
      others.length > 0 &&
      others.every((other) => isData(out, other))
    ) {
      const terms = node.args.map((arg) => multiply(out, [arg, ...others], outer));
      return sumOf(out, terms, node.times);
    }
    return null;
  }

  return rewrite(graph, (node, out, id) => {
    const value = node.op === "product" ? multiply(out, node.args, node.coefficient) : out.add(node);
    if (uses[id] > 1) shared.add(value);
    return value;
  });
}
