// The loss of each output, from the graph as it was written. What is reported is thus what training minimises.

import { analyse, type Id, rewrite } from "../ir/graph.js";
import type { Computation, TensorGraph, TensorNode } from "../ir/tensor.js";
import { TensorBuilder } from "../ir/tensor-builder.js";

/**
 * A graph with a result for each output: the terms of the loss that depend on it. It takes the outputs as inputs of the
 * same names, so the forward pass is not repeated. `source` must still have its `gradient` nodes.
 */
export function exitLosses({ graph, outputs }: Computation): TensorGraph {
  const { nodes } = graph;
  const exits = graph.results.filter(({ name }) => outputs.includes(name));
  const losses = new Set(nodes.flatMap(({ op, args }) => (op === "gradient" ? args[0] : [])));
  const termsOf = (id: Id, weight: number): { id: Id; weight: number }[] => {
    const node = nodes[id];
    return node.op === "add" ? node.args.flatMap((arg, i) => termsOf(arg, weight * node.weights[i])) : [{ id, weight }];
  };
  const terms = [...losses].flatMap((id) => termsOf(id, 1));

  const tensors = new TensorBuilder();
  for (const node of nodes) tensors.out.append(node);
  const results = exits.map(({ name, value: exit }) => {
    const reached = analyse<TensorNode, boolean>(graph, (_, args, id) => id === exit || args.includes(true));
    const own = terms.filter(({ id }) => reached[id]);
    // An output that no loss reads gets zero times the first term.
    const kept = own.length > 0 ? own : [{ ...terms[0], weight: 0 }];
    return {
      name,
      value: tensors.add(
        kept.map(({ id }) => id),
        kept.map(({ weight }) => weight),
      ),
    };
  });
  return rewrite<TensorNode>({ nodes: tensors.out.nodes, results }, (node, out, id) => {
    const exit = exits.find(({ value }) => value === id);
    return out.add(exit ? { op: "input", name: exit.name, args: [], shape: node.shape } : node);
  });
}
