// Whether owners interleave their rows. That costs time at every step, which the search would never choose to spend, so
// it is settled beforehand.

import type { GridGraph } from "../ir/grid.js";
import type { Tile } from "../ir/tile.js";
import type { CryptoSettings } from "../model/model.js";
import { interleave } from "../passes/ckks/interleave-inputs.js";
import { vectorPiece } from "../passes/ckks/tile.js";
import { tileIndices } from "../passes/grid/bundle-state.js";
import { towerBytes } from "./cost/memory.js";

/** In memory. Ten thousand such rows take about 25 GB as files. */
const LARGE_ROW_BYTES = 4 * 2 ** 20;
const WORTHWHILE_SAVING = 4;
/** Of a ciphertext at level 10. */
const TYPICAL_TOWERS = 22;

export function wantsCompactUpload(
  step: GridGraph,
  tile: Tile,
  batch: number,
  { upload, packing, logRing }: Pick<CryptoSettings, "upload" | "packing"> & { readonly logRing: number },
): boolean {
  if (upload !== "auto") return upload === "compact";
  if (packing === "paper") return false;
  const pieces = step.nodes.flatMap((node) =>
    node.op === "input"
      ? tileIndices(node.extent, tile, batch).map((index) => vectorPiece(node.name, node.extent, index))
      : [],
  );
  const rowBytes = (pieces.length * TYPICAL_TOWERS * towerBytes({ logRing })) / batch;
  return rowBytes > LARGE_ROW_BYTES && pieces.length >= WORTHWHILE_SAVING * interleave(pieces, tile).length;
}
