import type { DataSettings } from "../model/model.js";
import { sum } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { formatCount } from "../support/format.js";
import { quote } from "../support/messages.js";
import { seededRandom } from "../support/random.js";
import { joinedCells, joinedKeys, joinedNumbers, type Selection } from "./encode/selection.js";
import { Groups } from "./groups.js";

export interface HoldoutRequest {
  readonly fraction: number;
  readonly seed: number;
  readonly task: DataSettings["task"];
  /** The column to stratify by: its classes, or bands of its values. */
  readonly label: string;
  readonly categorical: Iterable<string>;
  /** The column whose equal cells keep rows together. */
  readonly group?: string;
}

const MOST_BANDS = 10;
const FEWEST_ROWS_PER_BAND = 10;

/**
 * Splits the owners' rows as one pool. Every class keeps a training row, and so does every category and owner where
 * other rows can go instead: otherwise the seed would change the `input` and `output` that the model needs.
 */
export function splitHoldout(
  parts: readonly Selection[],
  { fraction, seed, task, label, categorical, group }: HoldoutRequest,
): { training: Selection[]; test: Selection[] } {
  const strata = task === "classify" ? joinedKeys(parts, label) : bandsOf(joinedNumbers(parts, label));
  const order = seededRandom(seed, "holdout").permutation(strata.length);

  const reserved = new Set<number>();
  const reserveOneOfEach = (values: readonly (string | number)[]): void => {
    const lastRows = new Map<string | number, number>();
    for (const row of order) lastRows.set(values[row], row);
    for (const row of lastRows.values()) reserved.add(row);
  };
  reserveOneOfEach(parts.flatMap((part, owner) => new Array<number>(part.size).fill(owner)));
  for (const column of categorical) reserveOneOfEach(joinedKeys(parts, column));

  const reservedLast = order.filter((row) => !reserved.has(row)).concat(order.filter((row) => reserved.has(row)));
  const held =
    group === undefined
      ? holdRows(strata, fraction, reservedLast)
      : holdGroups(
          new Groups(group).see(joinedCells(parts, group)),
          // One person's quantities are alike, so a band may well be one group.
          task === "classify" ? strata : strata.map(() => ""),
          fraction,
          order,
        );

  const training: Selection[] = [];
  const test: Selection[] = [];
  let offset = 0;
  for (const part of parts) {
    training.push(part.filter((i) => held[offset + i] === 0));
    test.push(part.filter((i) => held[offset + i] === 1));
    offset += part.size;
  }
  return { training, test };
}

function holdRows(strata: readonly string[], fraction: number, order: readonly number[]): Uint8Array {
  const [quotas, held] = [quotasOf(strata, fraction), new Uint8Array(strata.length)];
  for (const row of order) {
    const quota = quotas.get(strata[row]) ?? 0;
    if (quota === 0) continue;
    quotas.set(strata[row], quota - 1);
    held[row] = 1;
  }
  if (held.includes(1)) return held;
  throw new InputError(
    `--holdout ${fraction} of ${formatCount(strata.length, "row")} leaves none to test on, as each class keeps one ` +
      "for training. Raise the fraction, check `label` and `task`, or give --test.",
  );
}

/**
 * Marks the rows of whole groups. One is taken if that brings the strata nearer to their shares, and leaves each a
 * training row. Groups come in the order of their first rows, so that a large one has no better chance.
 */
export function holdGroups(
  groups: Groups,
  strata: readonly string[],
  fraction: number,
  order: readonly number[],
): Uint8Array {
  const members = new Map<number, number[]>(order.filter((row) => groups.ofRows[row] === row).map((row) => [row, []]));
  for (const [row, first] of groups.ofRows.entries()) members.get(first)?.push(row);
  const [quotas, left, held] = [quotasOf(strata, fraction), sizesOf(strata), new Uint8Array(strata.length)];
  const takeIf = (rows: readonly number[], helps: (gain: number) => boolean): void => {
    const sizes = [...sizesOf(rows.map((row) => strata[row]))];
    const gain = sum(
      sizes.map(([stratum, size]) => Math.abs(quotas.get(stratum) ?? 0) - Math.abs((quotas.get(stratum) ?? 0) - size)),
    );
    if (!helps(gain) || sizes.some(([stratum, size]) => size === left.get(stratum))) return;
    for (const tally of [quotas, left])
      for (const [stratum, size] of sizes) tally.set(stratum, (tally.get(stratum) ?? 0) - size);
    for (const row of rows) held[row] = 1;
  };
  for (const rows of members.values()) takeIf(rows, (gain) => gain > 0);
  // Where every group is far larger than the holdout, the smallest must do.
  for (const rows of [...members.values()].sort((a, b) => a.length - b.length)) {
    if (held.includes(1)) return held;
    takeIf(rows, () => true);
  }
  if (held.includes(1)) return held;
  throw new InputError(
    `Column ${quote(groups.column)} makes ${formatCount(members.size, "group")}, and none can be held out without taking ` +
      "all rows of a class. Give --group a column that tells people apart, or give --test.",
  );
}

function sizesOf(strata: readonly string[]): Map<string, number> {
  const sizes = new Map<string, number>();
  for (const stratum of strata) sizes.set(stratum, (sizes.get(stratum) ?? 0) + 1);
  return sizes;
}

/** How many rows each stratum gives up. Rounding is settled by largest remainder. */
function quotasOf(strata: readonly string[], fraction: number): Map<string, number> {
  const shares = Array.from(sizesOf(strata), ([stratum, size]) => {
    const quota = Math.floor(size * fraction);
    return { stratum, size, quota, remainder: size * fraction - quota };
  });
  let unassigned = Math.round(strata.length * fraction) - shares.reduce((sum, { quota }) => sum + quota, 0);
  for (const share of shares.sort((a, b) => b.remainder - a.remainder)) {
    if (unassigned > 0 && share.quota + 1 < share.size) {
      share.quota++;
      unassigned--;
    }
  }
  return new Map(shares.map(({ stratum, quota }) => [stratum, quota]));
}

/** Each value's band by rank. Bands hold several rows each, which leaves the seed a choice. */
function bandsOf(values: Float64Array): string[] {
  const count = Math.max(1, Math.min(MOST_BANDS, Math.floor(values.length / FEWEST_ROWS_PER_BAND)));
  const ranked = Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  const bands = new Array<string>(values.length);
  ranked.forEach((row, rank) => {
    bands[row] = String(Math.floor((rank * count) / values.length));
  });
  return bands;
}
