// Diagonals rotate by amounts that follow from a model's widths. Another model on the same keys, or a score, needs others.
// Each of those is made of the fewest rotations that do have keys; the bootstrap's alone reach every amount.

import type { CkksGraph } from "../../ir/ckks.js";
import type { Id } from "../../ir/graph.js";
import { rewrite } from "../../ir/graph.js";
import { slotCount } from "../../ir/parameters.js";
import type { Packed } from "../../ir/plan.js";
import { neededLevels } from "./assign-levels.js";

/** For a graph whose results have this level. A rotation that cannot be composed stays, and is reported as lacking. */
export function composeRotations(
  graph: CkksGraph,
  resultLevel: number,
  { rotationKeys, parameters }: Packed,
): CkksGraph {
  const slots = slotCount(parameters);
  const levels = neededLevels(
    graph,
    graph.results.map(() => resultLevel),
  );
  const keyLevels = new Map(rotationKeys.map(({ by, level }) => [by, level]));
  const lastSteps: Int32Array[] = [];

  return rewrite(graph, (node, out, id) => {
    const level = levels[id];
    if (node.op !== "rotate" || node.by.every((by) => by === 0 || (keyLevels.get(by) ?? -1) >= level))
      return out.add(node);
    lastSteps[level] ??= shortestPaths(
      rotationKeys.flatMap((key) => (key.level >= level ? key.by : [])),
      slots,
    );
    const rotated = (by: number): Id => {
      if (by === 0) return node.args[0];
      const last = lastSteps[level][by] || by;
      return out.add({ op: "rotate", by: [last], args: [rotated((by - last + slots) % slots)] });
    };
    const args = node.by.map(rotated);
    return args.length === 1 ? args[0] : out.add({ op: "add", times: args.map(() => 1), constant: 0, args });
  });
}

/** For each amount, the last step of a shortest sum of `steps` that makes it, or 0 if none does. */
function shortestPaths(steps: readonly number[], slots: number): Int32Array {
  const last = new Int32Array(slots);
  const reached = [0];
  for (const from of reached) {
    for (const step of steps) {
      const to = (from + step) % slots;
      if (to === 0 || last[to] !== 0) continue;
      last[to] = step;
      reached.push(to);
    }
  }
  return last;
}
