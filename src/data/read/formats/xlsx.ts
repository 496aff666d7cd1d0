// Excel workbooks. This module and its libraries are loaded only when one is met.

import { zipSync } from "fflate";
import readWorkbook from "read-excel-file/universal";
import { InputError } from "../../../support/errors.js";
import { formatCount } from "../../../support/format.js";
import { errorAt, list, quote } from "../../../support/messages.js";
import { nameKey } from "../cells.js";
import { isFilled, type RawRecord, type RecordFile, usualWidth } from "../records.js";
import { type Source, wholeOf } from "../source.js";
import { OR_IGNORE, textOf, timeOfDay } from "./typed.js";
import { type Area, preparedParts, type SheetFacts, UNCALCULATED } from "./xlsx-parts.js";

interface Sheet extends SheetFacts {
  readonly name: string;
  readonly rows: string[][];
}

/** A workbook stores a time of day as one on the day before its first, in either of its date systems. */
const ON_DAY_ZERO = /^(?:1899-12-30|1904-01-01)(?:T(.*))?$/;
const DATE = /^\d{4}-\d\d-\d\d/;

export async function openWorkbook(source: Source, wanted?: string): Promise<RecordFile> {
  const { file } = source;
  const filled = (await readSheets(source)).filter(({ rows }) => rows.some((cells) => cells.some(isFilled)));
  // A sheet of one cell a row is prose, such as a description of the table.
  const tables = filled.filter(({ rows }) => rows.some((cells) => cells.filter(isFilled).length > 1));
  const chosen = filled.filter(({ name }) => wanted !== undefined && nameKey(name) === nameKey(wanted));
  const sheets = [chosen, tables].find(({ length }) => length > 0) ?? filled;
  if (sheets.length > 1) {
    const cause = `${sheets.length} sheets hold data (${list(sheets.map(({ name }) => name))})${wanted === undefined ? "" : `, and none is ${quote(wanted)}`}`;
    throw errorAt({ file }, cause, "Name one with `sheet` in the data block, or with --sheet for init");
  }
  const [{ name, rows, merged, errors } = { name: "", rows: [], merged: [], errors: 0 }] = sheets;
  const notes: string[] = [];
  if (filled.length > 1 && chosen.length === 0) {
    notes.push(`${file}: read the sheet ${quote(name)}, the only one with a table.`);
  }
  if (errors > 0)
    notes.push(`${file}: an error such as #DIV/0! or #N/A is read as missing, in ${formatCount(errors, "cell")}.`);
  fillMerged(file, rows, merged);
  const records = recordsOf(file, rows);
  return { file, notes, points: "no evidence", tabbed: false, clocks: clocksOf(rows), records: () => records };
}

async function readSheets(source: Source): Promise<Sheet[]> {
  const { file } = source;
  const archive = new Uint8Array(await wholeOf(source));
  try {
    const { parts, sheets } = preparedParts(file, archive);
    const read = await readWorkbook(new Uint8Array(zipSync(parts, { level: 0 })).buffer);
    if (read.length !== sheets.length) throw damaged(file);
    return read.map(({ sheet, data }, i) => ({ ...sheets[i], name: sheet, rows: data.map((row) => row.map(textOf)) }));
  } catch (error) {
    throw error instanceof InputError ? error : damaged(file);
  }
}

function damaged(file: string): Error {
  return errorAt({ file }, "the workbook is damaged or cut short", "Save it again as .xlsx or CSV");
}

/** Only the first cell of a merged area holds its value. Titles and headings are merged sideways too, and stay one cell. */
function fillMerged(file: string, rows: string[][], merged: readonly Area[]): void {
  const filled = rows.map((cells) => cells.filter(isFilled)).filter(({ length }) => length > 0);
  const width = usualWidth(filled);
  const firstFull = rows.findIndex((cells) => cells.filter(isFilled).length >= width);
  let room = rows.length * (rows[0]?.length ?? 0);
  for (const { top, left, bottom, right } of merged) {
    const value = rows[top]?.[left];
    if (!value) continue;
    const isHeading = top <= firstFull || right - left + 1 >= width;
    const end = Math.min(isHeading ? left : right, rows[top].length - 1) + 1;
    for (const cells of rows.slice(top, bottom + 1)) {
      cells.fill(value, left, end);
      // Areas may not overlap, so together they fit the sheet.
      room -= Math.max(1, end - left);
      if (room < 0) throw damaged(file);
    }
  }
}

function recordsOf(file: string, rows: readonly string[][]): RawRecord[] {
  const faults = new Map<number, Error>();
  const faultAt = (row: number, i: number): [number, Error] => {
    const remedy = `Open the workbook in a spreadsheet program and save it, ${OR_IGNORE}`;
    const fault = faults.get(i) ?? errorAt({ file, row, column: i + 1 }, "a formula has no stored value", remedy);
    faults.set(i, fault);
    return [i, fault];
  };
  return rows.flatMap((cells, index): RawRecord | [] => {
    const row = index + 1;
    if (!cells.includes(UNCALCULATED)) return cells.some(isFilled) ? { row, cells } : [];
    return {
      row,
      cells: cells.map((cell) => (cell === UNCALCULATED ? "" : cell)),
      faults: new Map(cells.flatMap((cell, i) => (cell === UNCALCULATED ? [faultAt(row, i)] : []))),
    };
  });
}

function clocksOf(rows: readonly string[][]): RecordFile["clocks"] {
  const clocks = new Map<number, (stored: string) => string>();
  for (const i of rows[0]?.keys() ?? []) {
    const dates = rows.map((cells) => cells[i]).filter((cell) => DATE.test(cell));
    if (dates.length > 0 && dates.every((cell) => ON_DAY_ZERO.test(cell))) clocks.set(i, withoutDayZero);
  }
  return clocks;
}

/** The library rounds down, which makes 14:04:59.999 of 14:05. */
function withoutDayZero(cell: string): string {
  const found = ON_DAY_ZERO.exec(cell);
  const milliseconds = found && Date.parse(`1970-01-01T${found[1] ?? "00:00Z"}`);
  return milliseconds === null ? cell : timeOfDay(milliseconds + (milliseconds % 1000 === 999 ? 1 : 0));
}
