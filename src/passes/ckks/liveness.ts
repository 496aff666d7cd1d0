// Frees each ciphertext after its last use. JavaScript's collector cannot see the megabytes behind a handle.

import type { LeveledGraph, Program } from "../../ir/ckks.js";
import type { Id } from "../../ir/graph.js";

export function planFrees(graph: LeveledGraph): Program {
  const lastUse = graph.nodes.map((_, id): Id | null => id);
  graph.nodes.forEach(({ args }, id) => {
    for (const arg of args) lastUse[arg] = id;
  });
  for (const { value } of graph.results) lastUse[value] = null;

  const nodes = graph.nodes.map((node) => ({ ...node, frees: [] as Id[] }));
  lastUse.forEach((user, id) => {
    if (user !== null) nodes[user].frees.push(id);
  });
  return { nodes, results: graph.results };
}
