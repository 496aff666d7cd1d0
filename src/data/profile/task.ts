// Whether a label is a class or a quantity.

import { LIMITS } from "../../ir/limits.js";
import { groupBy, largest, sum } from "../../support/arrays.js";
import { hasLeadingZero, isNumber } from "../read/cells.js";
import { countValues, FEWEST_ROWS, withoutGaps } from "./column.js";
import { hasAmountName, hasClassName, hasCodeName } from "./names.js";

export interface TaskVerdict {
  readonly task: "classify" | "regress";
  /** Whether the label is a few whole numbers, which could be either. */
  readonly guessed?: true;
}

const MOST_NUMBERED_CLASSES = 20;
/** With fewer values, their frequencies have no telling shape. */
const FEWEST_FOR_SHAPE = 6;

/** Null for text that hardly repeats, which is neither classes nor a quantity. No cell may be empty. */
export function judgeLabel(name: string, column: readonly string[]): TaskVerdict | null {
  const cells = withoutGaps(column);
  const numbers = cells.filter(isNumber).map(Number);
  if (numbers.length * 2 < cells.length) {
    return cells.length >= FEWEST_ROWS && countValues(cells) > 0.9 * cells.length ? null : { task: "classify" };
  }
  const values = new Set(numbers).size;
  if (values <= 2) return { task: "classify" };
  const coded = hasCodeName(name) || (!hasAmountName(name) && cells.some(hasLeadingZero));
  const named = coded || hasClassName(name);
  const repeated = values <= Math.min(named ? LIMITS.categories : MOST_NUMBERED_CLASSES, numbers.length / 3);
  if (!repeated || !(coded || numbers.every(Number.isInteger))) return { task: "regress" };
  if (named) return { task: "classify" };
  return { task: hasAmountName(name) || fallOffLikeCounts(numbers) ? "regress" : "classify", guessed: true };
}

/** Counts have one peak, and thin out towards the largest. The numbers of classes have no such order. */
function fallOffLikeCounts(numbers: readonly number[]): boolean {
  const rows = groupBy(
    numbers.toSorted((a, b) => a - b),
    String,
  ).map(({ length }) => length);
  if (rows.length < FEWEST_FOR_SHAPE) return false;
  const [peak, last] = [largest(rows), rows[rows.length - 1]];
  // Over one peak, the rises add up to its height.
  const rises = sum(rows.map((count, i) => Math.max(0, count - (rows[i - 1] ?? 0))));
  return last <= peak / 3 && rises <= 1.5 * peak;
}
