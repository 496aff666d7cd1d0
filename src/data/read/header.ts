// Whether a table's first row names its columns or is data like the rest.

import { range } from "../../support/arrays.js";
import { isUsuallyMissing, nameKey } from "./cells.js";
import { withoutMark } from "./marks.js";
import { isNumeral, plainNumber } from "./numerals.js";
import type { RawRecord } from "./records.js";

/**
 * What the first row is. If that is unclear, `doubt` is the column, from 0, whose first cell disagrees with the others.
 */
export type Verdict = "header" | "data" | { readonly doubt: number };

/** How a column's first cell compares with the cells below it. */
type Evidence = "text over numbers" | "number over numbers" | "known category" | "new category" | "none";

const FEWEST_FOR_RANGE = 10;

export function judgeFirstRow([{ cells: first }, ...rest]: readonly RawRecord[]): Verdict {
  // Files that were joined end to end repeat their header.
  const below = rest.filter(({ cells }) => cells.some((cell, i) => cell !== first[i]));
  if (below.length === 0) return first.some(isNumeral) ? "data" : "header";
  const signs = first.map((cell, i) => evidenceOf(cell, cellsAt(below, i)));
  const columnsWith = (sign: Evidence): number[] => range(signs.length).filter((i) => signs[i] === sign);
  const [names, numbers] = [columnsWith("text over numbers"), columnsWith("number over numbers")];
  const [known, unknown] = [columnsWith("known category"), columnsWith("new category")];

  if (numbers.length === 0) {
    if (known.length === 0 || names.length > 1 || names.length + unknown.length > 2 * known.length) return "header";
    return names.length === 0 && known.length * 2 > first.filter((cell) => !isUsuallyMissing(cell)).length
      ? "data"
      : { doubt: names[0] ?? first.findIndex((cell, i) => !isUsuallyMissing(cell) && !known.includes(i)) };
  }
  if (known.length > 0) return names.length === 0 ? "data" : { doubt: names[0] };
  const oddOnes = [...names, ...unknown];
  if (namedByNumbers(first, numbers, below, oddOnes.length > 0)) return "header";
  if (oddOnes.length === 0)
    return numbers.every((i) => isOutlier(first[i], cellsAt(below, i))) ? { doubt: numbers[0] } : "data";
  return oddOnes.length > numbers.length ? "header" : { doubt: oddOnes[0] };
}

function evidenceOf(first: string, column: readonly string[]): Evidence {
  const present = column.filter((cell) => !isUsuallyMissing(cell));
  if (isUsuallyMissing(first) || present.length === 0) return "none";
  const [numerals, unmarked] = [present.filter(isNumeral), present.filter((cell) => withoutMark(cell) === cell)];
  if (numerals.length > 0 && numerals.length * 2 >= unmarked.length) {
    if (withoutMark(first) !== first) return "none";
    return isNumeral(first) ? "number over numbers" : "text over numbers";
  }
  const values = new Set(Array.from(new Set(present), nameKey));
  if (values.has(nameKey(first))) return "known category";
  // Among ids or free text, a cell that never comes again is nothing unusual.
  return values.size * 4 <= present.length ? "new category" : "none";
}

function cellsAt(records: readonly RawRecord[], column: number): string[] {
  return records.map(({ cells }) => cells[column] ?? "");
}

/** Whether the cells at `numbers` are names such as pandas' 0, 1, 2, or years, or wavelengths. */
function namedByNumbers(
  first: readonly string[],
  numbers: readonly number[],
  below: readonly RawRecord[],
  besideNames: boolean,
): boolean {
  if (!numbers.every((i) => /^\d+$/.test(first[i])) || !isSeries(numbers.map((i) => Number(first[i])))) return false;
  if (besideNames || numbers.some((i) => cellsAt(below, i).some((cell) => /[.,]/.test(cell)))) return true;
  // Ratings may well run 0, 1, 2, 3, 4 in some row, but then each occurs again in its column.
  const foreign = numbers.filter((i) => !cellsAt(below, i).includes(first[i]));
  return foreign.length === numbers.length || (foreign.length > 0 && numbers.length > 4 && first[numbers[0]] === "0");
}

/** A whole number further from the column's range than that range is wide, as a year is above counts. */
function isOutlier(cell: string, column: readonly string[]): boolean {
  const values = column.filter(isNumeral).map((other) => Number(plainNumber(other, ".")));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  if (!/^\d+$/.test(cell) || new Set(values).size < FEWEST_FOR_RANGE) return false;
  return Number(cell) > 2 * most - least || Number(cell) < 2 * least - most;
}

function isSeries(values: readonly number[]): boolean {
  const step = values[1] - values[0];
  return values.length >= 3 && step > 0 && values.every((value, i) => value === values[0] + i * step);
}
