// A large batch falls into shares of rows. Each share's gradient is finished by itself, down to a few small ciphertexts,
// before they are added up. So workers can divide the shares among them in any way, and get the same residues.

import { nextPowerOfTwo } from "../support/arrays.js";
import type { Plan, Training } from "./plan.js";

/** Under this, a step's rows take about as long as its refresh, and shares would only cost time. */
const LEAST_SHARED_BATCH = 1024;
const LEAST_SHARE_ROWS = 256;
const MOST_SHARES = 8;

/** Undefined where a batch is one share. `shares` is the model's setting. */
export function shareRowsFor(batch: number, shares: "auto" | "off" | undefined): number | undefined {
  return batch < LEAST_SHARED_BATCH || shares === "off"
    ? undefined
    : Math.max(LEAST_SHARE_ROWS, nextPowerOfTwo(batch) / MOST_SHARES);
}

export function shareCount({
  shareRows,
  training,
}: Pick<Plan, "shareRows"> & { training: Pick<Training, "batch"> }): number {
  return shareRows ? Math.ceil(training.batch / shareRows) : 1;
}

/** `sample` counts from the start of the batch. */
export function shareOf(sample: number, shareRows = Infinity): number {
  return Math.floor(sample / shareRows);
}
