// The program that refreshes the state between cycles, with as few bootstraps as hold it. Two real ciphertexts make one
// complex ciphertext for nothing. And since the state is the same in every lane, several such pairs can alternate along
// the lanes, for one masking level on either side; the bootstrap then works on that short period alone.

import type { CkksGraph } from "../../ir/ckks.js";
import { type Id, prune } from "../../ir/graph.js";
import { chunks, powersOfTwo, range } from "../../support/arrays.js";
import type { RefreshShape } from "../packing.js";
import type { Tile } from "./geometry.js";
import { laneSlots } from "./geometry.js";
import type { BootstrapSharing } from "./plan.js";
import type { TileChoices } from "./tile-ops.js";
import { TileOps } from "./tile-ops.js";

export function placeBootstraps(ciphertexts: number, sharing: BootstrapSharing, choices: TileChoices): CkksGraph {
  const ops = new TileOps(choices);
  const { turns, paired } = sharing;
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

export function refreshShapeOf(tile: Tile, sharing: BootstrapSharing): RefreshShape {
  return { fields: sharing, period: sharing.turns * laneSlots(tile) };
}
