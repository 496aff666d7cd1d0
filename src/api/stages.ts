// The compiler's graphs as users walk them: copies, of a shape that does not tie the passes down.

import { Graph as Graphlib } from "@dagrejs/graphlib";
import { listCkks, listLeveled } from "../codegen/ir-text.js";
import type { Computation } from "../ir/tensor.js";
import type { Listing } from "../ir/text.js";
import { describeTensor, listing } from "../ir/text.js";
import { packingOf } from "../packing/packings.js";
import type { Compilation } from "../planner/compile.js";
import { InputError } from "../support/errors.js";

/**
 * One training step, as written; with its gradients derived; laid over the slots by its packing; cut into ciphertexts; and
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

export function stageOf({ plan, lowering }: Compilation, source: Computation, stage: Stage): StageGraph {
  const packing = packingOf(plan);
  const listings: Record<Stage, Listing> = {
    source: listing(source.graph, describeTensor),
    tensor: listing(plan.computation.graph, describeTensor),
    grid: lowering.laidOut,
    ckks: listCkks(lowering.step, packing),
    schedule: listLeveled(plan.steps[0], packing),
  };
  if (!Object.hasOwn(listings, stage)) {
    throw new InputError(
      `There is no stage ${JSON.stringify(stage)}. Give one of ${Object.keys(listings).join(", ")}.`,
    );
  }
  const { graph, describe } = listings[stage];
  return {
    nodes: graph.nodes.map(({ op, args }, id) => ({ op, args: [...args], text: describe(id) })),
    results: graph.results.map((result) => ({ ...result })),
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
