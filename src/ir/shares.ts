// A large batch falls into shares of rows. Each share's gradient is finished by itself, down to one small ciphertext for
// a bundle, before they are added up. So workers can divide the shares among them in any way, and get the same residues.

import { nextPowerOfTwo } from "../support/arrays.js";
import type { Plan } from "./plan.js";
import type { Tile } from "./tile.js";

/** Under this, a step's rows take about as long as its refresh, and shares would only cost time. */
const LEAST_SHARED_BATCH = 1024;
const LEAST_SHARE_ROWS = 256;
const MOST_SHARES = 8;
/** Fewer lanes make a smaller state, which workers fetch at every step, and spread the cost of finishing a share. */
const LEAST_TILES_A_SHARE = 4;

/** The model's setting. */
export interface Wish {
  readonly shares?: "auto" | "off";
}

export interface Sharing {
  readonly tile: Tile;
  /** Left out where a batch is one share. */
  readonly shareRows?: number;
}

export function shareRowsFor(batch: number, { shares }: Wish): number | undefined {
  return batch < LEAST_SHARED_BATCH || shares === "off"
    ? undefined
    : Math.max(LEAST_SHARE_ROWS, nextPowerOfTwo(batch) / MOST_SHARES);
}

export function mostLanesFor(batch: number, wish: Wish): number {
  const shareRows = shareRowsFor(batch, wish);
  return shareRows ? shareRows / LEAST_TILES_A_SHARE : nextPowerOfTwo(batch);
}

export function shareCount({ shareRows, training }: Plan): number {
  return shareRows ? Math.ceil(training.batch / shareRows) : 1;
}

/** `place` counts tiles along the batch. */
export function shareOf(place: number, { tile, shareRows = Infinity }: Sharing): number {
  return Math.floor((place * tile.lanes) / shareRows);
}
