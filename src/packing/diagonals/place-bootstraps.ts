// The program that refreshes the state between cycles. Two of its ciphertexts can join for a bootstrap as diagonals do,
// for no level. They part again afterwards, so that the weights can be handed over without their velocities.

import type { CkksGraph } from "../../ir/ckks.js";
import { prune } from "../../ir/graph.js";
import type { OpChoices } from "../../passes/ckks/ciphertext-ops.js";
import { chunks } from "../../support/arrays.js";
import type { RefreshShape } from "../packing.js";
import type { Bundle } from "./bundle-diagonals.js";
import { LaneOps } from "./lower/lane-ops.js";
import { join, part } from "./lower/tree.js";
import type { DiagonalLayout } from "./plan.js";

export function placeBootstraps(
  bundles: readonly Bundle[],
  paired: boolean,
  layout: DiagonalLayout,
  slots: number,
  choices: OpChoices,
): CkksGraph {
  const ops = new LaneOps(slots, layout.laneSlots, choices);
  const period = layout.positions * layout.laneSlots;
  const deferred = deferredByCiphertext(bundles);
  const values = deferred.map((_, index) => ops.out.add({ op: "state", index, args: [] }));

  for (const [first, second] of chunks(bootstrappedCiphertexts(bundles), paired ? 2 : 1)) {
    if (second === undefined) {
      values[first] = ops.add([ops.bootstrap(values[first])], [2]);
    } else {
      const half = ops.bootstrap(join(ops, values[first], values[second], period));
      [values[first], values[second]] = [0, 1].map((which) => part(ops, half, period, which));
    }
  }
  // A velocity's ciphertext follows its weights'.
  const finished = deferred.map((factor, i) =>
    factor === undefined
      ? values[i]
      : ops.add([values[i], ops.multiplyPlain(values[i + 1], { factor, rate: 0, mask: null })]),
  );
  return prune({ nodes: ops.out.nodes, results: finished.map((value, i) => ({ name: `state${i}`, value })) });
}

export function bootstrappedCiphertexts(bundles: readonly Bundle[]): number[] {
  return deferredByCiphertext(bundles).flatMap((factor, index) => (factor === undefined ? index : []));
}

function deferredByCiphertext(bundles: readonly Bundle[]): (number | undefined)[] {
  return bundles.flatMap(([{ family }]) =>
    family.members.map((_, member) => (member === 0 ? family.deferred : undefined)),
  );
}

export function refreshShapeOf({ positions, laneSlots }: DiagonalLayout, paired: boolean): RefreshShape {
  const diagonals = paired ? 2 * positions : positions;
  return { fields: { paired }, period: diagonals * laneSlots, valuesPerSlot: diagonals };
}
