// The program that refreshes the state between cycles. Two of its ciphertexts can join for a bootstrap as diagonals do,
// for no level. They part again afterwards, so that the weights can be handed over without their velocities.

import type { CkksGraph } from "../../ir/ckks.js";
import { prune } from "../../ir/graph.js";
import type { OpChoices } from "../../passes/ckks/ciphertext-ops.js";
import { chunks, range } from "../../support/arrays.js";
import type { RefreshShape } from "../packing.js";
import { LaneOps } from "./lower/lane-ops.js";
import { join, part } from "./lower/tree.js";
import type { DiagonalLayout } from "./plan.js";

export function placeBootstraps(
  ciphertexts: number,
  paired: boolean,
  layout: DiagonalLayout,
  slots: number,
  choices: OpChoices,
): CkksGraph {
  const ops = new LaneOps(slots, layout.laneSlots, choices);
  const period = layout.positions * layout.laneSlots;
  const values = chunks(range(ciphertexts), paired ? 2 : 1).flatMap((indices) => {
    const [first, second] = indices.map((index) => ops.out.add({ op: "state", index, args: [] }));
    if (second === undefined) return [ops.add([ops.bootstrap(first)], [2])];
    const half = ops.bootstrap(join(ops, first, second, period));
    return [0, 1].map((which) => part(ops, half, period, which));
  });
  return prune({ nodes: ops.out.nodes, results: values.map((value, i) => ({ name: `state${i}`, value })) });
}

export function refreshShapeOf({ positions, laneSlots }: DiagonalLayout, paired: boolean): RefreshShape {
  const diagonals = paired ? 2 * positions : positions;
  return { fields: { paired }, period: diagonals * laneSlots, valuesPerSlot: diagonals };
}
