// Gives every operation the lowest level that its users allow, since the cost of an operation and the size of its key
// both grow with its level. A user further down gets a copy that has been multiplied by 1 onto its level.

import { type CkksGraph, type CkksNode, isProduct, type LeveledGraph, type LeveledNode, UNIT } from "../../ir/ckks.js";
import { type Id, NodeBuilder } from "../../ir/graph.js";

/** The level that each value needs to have once rescaled, if the results are to have theirs. */
export function neededLevels(graph: CkksGraph, resultLevels: readonly number[]): Int32Array {
  const needed = new Int32Array(graph.nodes.length);
  graph.results.forEach(({ value }, i) => {
    needed[value] = Math.max(needed[value], resultLevels[i]);
  });
  for (let id = graph.nodes.length - 1; id >= 0; id--) {
    const level = argumentLevel(graph.nodes[id], needed[id]);
    for (const arg of graph.nodes[id].args) needed[arg] = Math.max(needed[arg], level);
  }
  return needed;
}

/** Products in the result stand for their rescaled values, one level below their arguments. */
export function assignLevels(graph: CkksGraph, resultLevels: readonly number[], refreshedLevel: number): LeveledGraph {
  const needed = neededLevels(graph, resultLevels);
  const out = new NodeBuilder<LeveledNode>();
  const lowered = (value: Id, level: number): Id =>
    out.nodes[value].level === level ? value : out.add({ op: "multiplyPlain", plain: UNIT, args: [value], level });

  const made: Id[] = [];
  graph.nodes.forEach((node, id) => {
    const level = node.op === "bootstrap" ? refreshedLevel : needed[id];
    const args = node.args.map((arg) =>
      node.op === "multiplyPlain" ? made[arg] : lowered(made[arg], argumentLevel(node, level)),
    );
    const digitsLost = node.op === "rotate" && node.hoisted && out.nodes[args[0]].op !== "decompose";
    made.push(out.append({ ...(digitsLost ? { op: node.op, by: node.by } : node), args, level }));
  });
  const results = graph.results.map(({ name, value }, i) => ({ name, value: lowered(made[value], resultLevels[i]) }));
  return { nodes: out.nodes, results };
}

function argumentLevel(node: CkksNode, level: number): number {
  if (node.op === "bootstrap") return 0;
  return isProduct(node) ? level + 1 : level;
}
