// Whether owners interleave their rows. That costs time at every step, which the search would never choose to spend, so
// it is settled beforehand.

import { towerBytes } from "../../ir/parameters.js";
import { shareRowsFor } from "../../ir/shares.js";
import type { LayoutSettings } from "../packing.js";
import type { Tile } from "./geometry.js";
import type { GridGraph } from "./grid/grid.js";
import { inputPieces, interleave } from "./interleave-inputs.js";

/** Where the rows are not known. Ten thousand such rows take about 16 GB. */
const LARGE_ROW_BYTES = 1.6 * 2 ** 20;
/** Where they are. Sending and encrypting this much takes about as long as a short training. */
const LARGE_UPLOAD_BYTES = 2 ** 30;
const WORTHWHILE_SAVING = 4;
/** As stored, a ciphertext at level 6 takes as much as this many towers in memory. */
const TYPICAL_TOWERS = 8.75;

export function chooseUpload(
  step: GridGraph,
  tile: Tile,
  batch: number,
  { upload, packing, logRing, rows, shares }: LayoutSettings,
): "fast" | "compact" {
  if (upload !== "auto") return upload;
  if (packing === "paper") return "fast";
  const pieces = inputPieces(step, tile, batch);
  const batchBytes = pieces.length * TYPICAL_TOWERS * towerBytes({ logRing });
  const large = rows ? Math.ceil(rows / batch) * batchBytes > LARGE_UPLOAD_BYTES : batchBytes / batch > LARGE_ROW_BYTES;
  return large && pieces.length >= WORTHWHILE_SAVING * interleave(pieces, tile, shareRowsFor(batch, shares)).length
    ? "compact"
    : "fast";
}
