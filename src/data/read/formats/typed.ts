// Helpers for the formats that declare their own columns and the types of their cells.

import { LIMITS } from "../../../ir/limits.js";
import { errorAt } from "../../../support/messages.js";
import type { Declaration, RawRecord, RecordFile } from "../records.js";
import { SPLIT_IT } from "../source.js";

export const MOST_ROWS = 10_000_000;
/** As many as the largest CSV file could hold. A sparse or packed file stands for far more cells than it has bytes. */
const MOST_CELLS = 2 ** 29;

const DAY = 86_400_000;

export const OR_IGNORE = "or list the column under `ignore`, or in --ignore for init";

export function checkSize(file: string, rows: number, columns: number): void {
  const over = (limit: number, what: string, remedy: string): Error =>
    errorAt({ file }, `the table is over the limit of ${limit.toLocaleString("en")} ${what}`, remedy);
  if (columns > LIMITS.columns) throw over(LIMITS.columns, "columns", "Remove columns from the file");
  if (rows > MOST_ROWS) throw over(MOST_ROWS, "rows", SPLIT_IT);
  if (rows * columns > MOST_CELLS) throw over(MOST_CELLS, "cells", SPLIT_IT);
}

export function typedFile(
  file: string,
  declared: Declaration,
  records: () => AsyncIterable<RawRecord>,
  notes: readonly string[] = [],
): RecordFile {
  checkSize(file, 0, declared.width);
  if (declared.width === 0) throw errorAt({ file }, "the file has no columns", "Give a table with rows of data");
  return { file, notes, points: "no evidence", tabbed: false, declared, records };
}

/** Writes 1.234 as 1.2340, so that the point of a typed number is not taken for a separator of thousands. */
export function unambiguousNumeral(numeral: string): string {
  return numeral.replace(/^[+-]?[1-9]\d{0,2}\.\d{3}$/, "$&0");
}

export function textOf(value: unknown): string {
  if (typeof value === "number") return unambiguousNumeral(String(value));
  if (value instanceof Date) {
    return Number.isNaN(value.getTime()) ? "a date out of range" : value.toISOString().replace("T00:00:00.000Z", "");
  }
  return String(value ?? "")
    .replaceAll("\0", "")
    .trim();
}

/** The decimal that was meant: 0.1, and not the 0.10000000149 that 32 bits hold. A CSV file of the same table has it. */
export function shortestDecimal(float32: number): number {
  if (Number.isInteger(float32)) return float32;
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(float32.toPrecision(digits));
    if (Math.fround(short) === float32) return short;
  }
  return Number(float32.toPrecision(9));
}

/** The name of a vector's element, from 0. */
export function elementName(vector: string, index: number): string {
  return `${vector}[${index}]`;
}

export function damaged(file: string, format: string): Error {
  return errorAt({ file }, `the ${format} file is damaged or cut short`, "Write or copy it again");
}

/** Like 14:05:00, with the fraction of a second if there is one. */
export function timeOfDay(milliseconds: number): string {
  const time = new Date(Math.round(milliseconds));
  return milliseconds >= 0 && time.getTime() < DAY
    ? time.toISOString().slice(11, 23).replace(".000", "")
    : "a time out of range";
}
