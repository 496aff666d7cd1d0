// The program that refreshes the state between cycles, with as few bootstraps as hold it. Two real ciphertexts make one
// complex ciphertext for nothing. And since the state is the same in every lane, several such pairs can take turns along
// the slots, for one masking level on either side; the bootstrap then works on that short period alone.

import type { CkksGraph } from "../../ir/ckks.js";
import { type Id, prune } from "../../ir/graph.js";
import { laneSlots } from "../../ir/tile.js";
import { chunks, powersOfTwo, range } from "../../support/arrays.js";
import { CiphertextOps, type OpChoices } from "./ciphertext-ops.js";

export interface StatePacking {
  readonly paired: boolean;
  /** How many pairs share a bootstrap: a power of two. */
  readonly turns: number;
}

export function placeBootstraps(ciphertexts: number, packing: StatePacking, choices: OpChoices): CkksGraph {
  const ops = new CiphertextOps(choices);
  const { turns, paired } = packing;
  const keep = (value: Id, index: number): Id =>
    turns === 1 ? value : ops.mask(value, { turn: { index, of: turns } });
  const spread = powersOfTwo(turns / 2).map((lanes) => lanes * laneSlots(choices.tile));

  const values = chunks(chunks(range(ciphertexts), paired ? 2 : 1), turns).flatMap((pairs) => {
    const packed = ops.total(range(pairs.length), (turn) =>
      keep(ops.pair(pairs[turn].map((index) => ops.out.add({ op: "state", index, args: [] }))), turn),
    );
    const half = ops.bootstrap(packed);
    return pairs.flatMap((pair, turn) => ops.split(ops.fold(keep(half, turn), spread)).slice(0, pair.length));
  });
  return prune({ nodes: ops.out.nodes, results: values.map((value, i) => ({ name: `state${i}`, value })) });
}
