// A refresh bootstraps no weights whose update is deferred. A run that starts from such weights at too low a level
// bootstraps them once, with this program.

import type { Program } from "../ir/ckks.js";
import { refreshedLevel, slotCount } from "../ir/parameters.js";
import { errorBitsOf, type Plan } from "../ir/plan.js";
import { CiphertextOps } from "../passes/ckks/ciphertext-ops.js";
import { schedule } from "../passes/pipeline.js";

/** Null if the plan's refresh takes the ciphertext as it is, at `level`. */
export function planLoneBootstrap(plan: Plan, index: number, level: number): Program | null {
  if (!plan.refresh.nodes.some((node) => node.op === "state" && node.index === index && node.level > level))
    return null;
  const ops = new CiphertextOps(slotCount(plan.parameters), { hoist: false, errorBits: errorBitsOf(plan) });
  const value = ops.add([ops.bootstrap(ops.out.add({ op: "state", index, args: [] }))], [2]);
  const graph = { nodes: ops.out.nodes, results: [{ name: `state${index}`, value }] };
  return schedule(graph, [plan.state[index].level], refreshedLevel(plan.parameters));
}
