// A column that gives the label away makes a model that scores well and is useless: it is usually known only afterwards.

import { range, sum } from "../../support/arrays.js";
import { seededRandom } from "../../support/random.js";
import { nameKey } from "../read/cells.js";

const ROWS = { fewest: 30, most: 5000 };
/** A column leaks if neighbouring rows' labels differ by less than this share of what random rows' labels do. */
const LEAST_DIFFERENCE = 0.01;

/** A test for each column, of numbers or of text: whether rows that are neighbours in it nearly always agree in their label. */
export function leakTest(
  labels: readonly string[],
  task: "classify" | "regress",
): (cells: Float64Array | readonly string[]) => boolean {
  // Shuffled, since in a file that is sorted by its label, rows that tie would agree anyway.
  const rows = seededRandom(0, "sample").permutation(labels.length).slice(0, ROWS.most);
  const keys = new Map(rows.map((row) => [row, nameKey(labels[row])]));
  const gap = (a: number, b: number): number =>
    task === "classify" ? Number(keys.get(a) !== keys.get(b)) : (Number(labels[a]) - Number(labels[b])) ** 2;
  const gaps = (order: readonly number[]): number[] => range(order.length - 1).map((i) => gap(order[i], order[i + 1]));
  const byChance = sum(gaps(rows));
  // However good a column is, the class must change somewhere along it.
  const borders = task === "classify" ? new Set(keys.values()).size - 1 : 0;

  return (cells) => {
    if (rows.length < ROWS.fewest || byChance < 4 * borders) return false;
    const ranked = rows
      .map((row) => ({ row, at: Number.isNaN(cells[row]) ? -Infinity : cells[row] }))
      .sort((a, b) => Number(a.at > b.at) - Number(a.at < b.at));
    const steps = gaps(ranked.map(({ row }) => row));
    if (cells instanceof Float64Array) return sum(steps) - borders < LEAST_DIFFERENCE * byChance;
    const within = steps.filter((_, i) => ranked[i].at === ranked[i + 1].at);
    return within.length * 2 > steps.length && sum(within) < LEAST_DIFFERENCE * byChance;
  };
}
