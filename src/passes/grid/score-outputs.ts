// A forward pass → the graph that scores its last output on one batch. The later passes mask it as they do a gradient,
// so a sum over the lanes holds its total and zeros, and nothing of any single row.

import { type Id, NodeBuilder, prune } from "../../ir/graph.js";
import type { GridGraph, GridNode } from "../../ir/grid.js";
import { productOf, reduceOf, sumOf, transposeOf } from "../../ir/grid-builder.js";
import { otherAxis } from "../../ir/tile.js";
import { type OutputLayout, quantitiesOf, type ScoreForm, type Total } from "../../ir/totals.js";

export function layoutOfLast({ nodes, results }: GridGraph): OutputLayout {
  const { rows, columns } = nodes[results[results.length - 1].value].extent;
  return rows === null ? { axis: "columns", width: columns ?? 1 } : { axis: "rows", width: rows };
}

/** Its results are `quantitiesOf` that form. */
export function scoreOutputs(forward: GridGraph, form: ScoreForm, balanced: boolean): GridGraph {
  const out = new NodeBuilder<GridNode>();
  for (const node of forward.nodes) out.append(node);
  const [layout, { value: outputs }] = [layoutOfLast(forward), forward.results[forward.results.length - 1]];
  const input = (name: string): Id => out.add({ op: "input", name, args: [], extent: out.nodes[outputs].extent });
  const [targets, weights] = [input("targets"), balanced ? [input("balance")] : []];
  const error = sumOf(out, [outputs, targets], [1, -1]);
  const factors: Record<Total, readonly Id[]> = {
    targets: [targets],
    squaredTargets: [targets, targets],
    outputs: [outputs],
    squaredErrors: [error, error],
    balancedErrors: [...weights, error, error],
    trueErrors: [...weights, targets, error, error],
    byClass: [transposeOf(out, targets, otherAxis(layout.axis)), outputs],
  };
  const results = quantitiesOf(form, layout, balanced).map(({ name }) => {
    const product = productOf(out, factors[name as Total]);
    return { name, value: form === "pairs" ? product : reduceOf(out, "lanes", product) };
  });
  return prune({ nodes: out.nodes, results });
}
