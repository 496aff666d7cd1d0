// Where one program runs on many batches from one state, what it makes of the state alone need be made only once. With
// diagonals that is most of a forward pass's key switches.

import type { Program } from "../../ir/ckks.js";
import { type Id, prune } from "../../ir/graph.js";
import { planFrees } from "./liveness.js";

/** `each` reads the results of `once` as its state. */
export function splitOffState({ nodes, results }: Program): { once: Program; each: Program } {
  const variesByBatch: boolean[] = [];
  for (const node of nodes) {
    const countsRows = node.op === "multiplyPlain" && node.plain.mask?.firstSample !== undefined;
    variesByBatch.push(node.op === "input" || countsRows || node.args.some((arg) => variesByBatch[arg]));
  }
  const read = [
    ...nodes.flatMap(({ args }, id) => (variesByBatch[id] ? args : [])),
    ...results.map(({ value }) => value),
  ];
  const kept: Id[] = [...new Set(read.filter((id) => !variesByBatch[id]))];
  const rest = nodes.map((node, id) =>
    kept.includes(id) ? { op: "state" as const, index: kept.indexOf(id), args: [], level: node.level } : node,
  );
  return {
    once: planFrees(prune({ nodes, results: kept.map((value, i) => ({ name: `state${i}`, value })) })),
    each: planFrees(prune({ nodes: rest, results })),
  };
}
