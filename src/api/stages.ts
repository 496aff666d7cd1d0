// The compiler's graphs as users walk them: copies, of a shape that does not tie the passes down.

import { Graph as Graphlib } from "@dagrejs/graphlib";
import { describeCkks, describeGrid, describeLeveled, describeTensor } from "../codegen/ir-text.js";
import type { Graph, Node } from "../ir/graph.js";
import type { Computation } from "../ir/tensor.js";
import type { Compilation } from "../planner/compile.js";
import { InputError } from "../support/errors.js";

/**
 * One training step, as written; with its gradients derived; laid over the axes of a tile; cut into ciphertexts; and
 * with levels and rescales.
 */
export type Stage = "source" | "tensor" | "grid" | "ckks" | "schedule";

/** Nodes come after their arguments, which are positions in `nodes`. */
export interface StageGraph {
  readonly nodes: readonly StageNode[];
  readonly results: readonly { readonly name: string; readonly value: number }[];
}

export interface StageNode {
  readonly op: string;
  readonly args: readonly number[];
  /** The node in full, for people to read. */
  readonly text: string;
}

export function stageOf({ plan, chosen, tiledStep }: Compilation, source: Computation, stage: Stage): StageGraph {
  const views: Record<Stage, () => StageGraph> = {
    source: () => view(source.graph, describeTensor),
    tensor: () => view(plan.computation.graph, describeTensor),
    grid: () => view(chosen.layout.grids.step, describeGrid),
    ckks: () => view(tiledStep, describeCkks),
    schedule: () => view(plan.steps[0], describeLeveled),
  };
  if (Object.hasOwn(views, stage)) return views[stage]();
  throw new InputError(`There is no stage ${JSON.stringify(stage)}. Give one of ${Object.keys(views).join(", ")}.`);
}

function view<N extends Node & { op: string }>(
  { nodes, results }: Graph<N>,
  describe: (node: N) => string,
): StageGraph {
  return {
    nodes: nodes.map((node) => ({ op: node.op, args: [...node.args], text: describe(node) })),
    results: results.map((result) => ({ ...result })),
  };
}

export function toGraphlib({ nodes }: StageGraph): Graphlib {
  const graph = new Graphlib();
  nodes.forEach((node, id) => {
    graph.setNode(String(id), node);
    for (const arg of node.args) graph.setEdge(String(arg), String(id));
  });
  return graph;
}
