// A forward pass → the graph that scores its last output on one batch. The later passes mask it as they do a gradient,
// so a sum over the lanes holds its total and zeros, and nothing of any single row.

import type { Id } from "../../../ir/graph.js";
import { NodeBuilder, prune } from "../../../ir/graph.js";
import type { ScoreForm, Total } from "../../../ir/totals.js";
import { factorsOfTotals } from "../../../ir/totals.js";
import type { GridGraph, GridNode } from "./grid.js";
import { productOf, reduceOf, sumOf, transposeOf } from "./grid-builder.js";

/** Its results are those that `scoredNames` lists. */
export function scoreOutputs(forward: GridGraph, form: ScoreForm, names: readonly Total[]): GridGraph {
  const out = new NodeBuilder<GridNode>();
  for (const node of forward.nodes) out.append(node);
  const { value: outputs } = forward.results[forward.results.length - 1];
  const { extent } = out.nodes[outputs];
  const input = (name: string): Id => out.add({ op: "input", name, args: [], extent });
  const [targets, weights] = [input("targets"), names.includes("balancedErrors") ? [input("balance")] : []];
  const factors: Record<Total, readonly Id[]> = {
    ...factorsOfTotals(outputs, targets, sumOf(out, [outputs, targets], [1, -1]), weights),
    byClass: [transposeOf(out, targets, extent.rows === null ? "rows" : "columns"), outputs],
  };
  const results = names.map((name) => {
    const product = productOf(out, factors[name]);
    return { name, value: form === "pairs" ? product : reduceOf(out, "lanes", product) };
  });
  return prune({ nodes: out.nodes, results });
}
