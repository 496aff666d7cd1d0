// Whether a table's first row names its columns or is data like the rest.

import { range } from "../arrays.js";
import { isMissing, nameKey } from "./cells.js";
import { isNumeral } from "./numerals.js";
import type { RawRecord } from "./records.js";

/** A doubt gives the column, from 0, whose first cell does not go with the others. */
export type Verdict = "header" | "data" | { readonly doubt: number };

/** How a column's first cell compares with the cells below it. */
type Sign = "text over numbers" | "number over numbers" | "known category" | "new category" | "none";

export function judgeFirstRow([{ cells: first }, ...rest]: readonly RawRecord[]): Verdict {
  // Files that were joined end to end repeat their header.
  const below = rest.filter(({ cells }) => cells.some((cell, i) => cell !== first[i]));
  if (below.length === 0) return first.some(isNumeral) ? "data" : "header";
  const signs = first.map((cell, i) =>
    signOf(
      cell,
      below.map(({ cells }) => cells[i] ?? ""),
    ),
  );
  const columnsWith = (sign: Sign): number[] => range(signs.length).filter((i) => signs[i] === sign);
  const [names, numbers] = [columnsWith("text over numbers"), columnsWith("number over numbers")];
  const [known, unknown] = [columnsWith("known category"), columnsWith("new category")];

  if (numbers.length === 0) {
    if (known.length === 0 || names.length > 1 || names.length + unknown.length > 2 * known.length) return "header";
    return names.length === 0 && known.length > unknown.length ? "data" : { doubt: names[0] ?? unknown[0] };
  }
  if (known.length > 0) return names.length === 0 ? "data" : { doubt: names[0] };
  const oddOnes = [...names, ...unknown];
  // Columns are also named by numbers: 0, 1, 2 by pandas, or years, or wavelengths.
  if (isSeries(numbers.map((i) => Number(first[i])))) {
    const fractions = below.some(({ cells }) => numbers.some((i) => /[.,]/.test(cells[i] ?? "")));
    const whole = numbers.every((i) => /^\d+$/.test(first[i]));
    if (whole && (oddOnes.length > 0 || fractions || numbers.length > 4)) return "header";
  }
  if (oddOnes.length === 0) return "data";
  return oddOnes.length > numbers.length ? "header" : { doubt: oddOnes[0] };
}

function signOf(first: string, column: readonly string[]): Sign {
  const present = column.filter((cell) => !isMissing(cell));
  if (isMissing(first) || present.length === 0) return "none";
  if (present.filter(isNumeral).length * 2 >= present.length) {
    return isNumeral(first) ? "number over numbers" : "text over numbers";
  }
  const values = new Set(Array.from(new Set(present), nameKey));
  if (values.has(nameKey(first))) return "known category";
  // Among ids or free text, a cell that never comes again is nothing unusual.
  return values.size * 4 <= present.length ? "new category" : "none";
}

function isSeries(values: readonly number[]): boolean {
  const step = values[1] - values[0];
  return values.length >= 3 && step > 0 && values.every((value, i) => value === values[0] + i * step);
}
