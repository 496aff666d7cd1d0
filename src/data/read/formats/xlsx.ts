// Excel workbooks. This module and its libraries are loaded only when one is met.

import { strFromU8, strToU8, type Unzipped, unzipSync, zipSync } from "fflate";
import readWorkbook, { type Sheet } from "read-excel-file/universal";
import { InputError } from "../../../support/errors.js";
import { errorAt, list, quote } from "../../../support/messages.js";
import { nameKey } from "../cells.js";
import { isFilled, type RawRecord, type RecordFile } from "../records.js";
import type { Source } from "../source.js";
import { wholeOf } from "../source.js";
import { textOf } from "./typed.js";

const LARGEST_MB = 200;
const MOST_CELLS = 20_000_000;
const SAVE_AS_CSV = "Save the table as CSV";

export async function openWorkbook(source: Source, wanted?: string): Promise<RecordFile> {
  const { file } = source;
  const filled = (await readSheets(source))
    .map(({ sheet, data }) => ({ name: sheet, records: recordsOf(data) }))
    .filter(({ records }) => records.length > 0);
  // A sheet of one cell a row is prose, such as a description of the table.
  const tables = filled.filter(({ records }) => records.some(({ cells }) => cells.filter(isFilled).length > 1));
  const chosen = filled.filter(({ name }) => wanted !== undefined && nameKey(name) === nameKey(wanted));
  const sheets = [chosen, tables].find(({ length }) => length > 0) ?? filled;
  if (sheets.length > 1) {
    const cause = `${sheets.length} sheets hold data (${list(sheets.map(({ name }) => name))})${wanted === undefined ? "" : `, and none is ${quote(wanted)}`}`;
    throw errorAt({ file }, cause, "Name one with `sheet` in the data block, or with --sheet for init");
  }
  const notes =
    filled.length > 1 && chosen.length === 0
      ? [`${file}: read the sheet ${quote(sheets[0].name)}, the only one with a table.`]
      : [];
  return { file, notes, points: "no evidence", tabbed: false, records: () => sheets[0]?.records ?? [] };
}

async function readSheets(source: Source): Promise<Sheet[]> {
  const { file } = source;
  const archive = new Uint8Array(await wholeOf(source));
  try {
    return await readWorkbook(new Uint8Array(zipSync(checkedParts(file, archive), { level: 0 })).buffer);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw errorAt({ file }, "the workbook is damaged or cut short", "Save it again as .xlsx or CSV");
  }
}

/** The library holds every part in memory and fills the gaps between cells, so both are bounded before it starts. */
function checkedParts(file: string, archive: Uint8Array): Unzipped {
  let size = 0;
  const parts = unzipSync(archive, {
    filter: ({ name, originalSize }) => {
      if (!/\.(xml|rels)$/.test(name)) return false;
      size += originalSize;
      if (size <= LARGEST_MB * 2 ** 20) return true;
      throw errorAt({ file }, `the workbook unpacks to over the limit of ${LARGEST_MB} MB`, SAVE_AS_CSV);
    },
  });
  if (!Object.hasOwn(parts, "xl/workbook.xml")) {
    throw errorAt({ file }, "this is a zip archive, but no .xlsx workbook", "Unpack it, or save the table as CSV");
  }
  const relations = strFromU8(parts["xl/_rels/workbook.xml.rels"] ?? new Uint8Array());
  for (const [name, part] of Object.entries(parts)) {
    if (name === "xl/workbook.xml") parts[name] = strToU8(onlyWorksheets(strFromU8(part), relations));
    else if (name.startsWith("xl/worksheets/")) parts[name] = strToU8(withoutBlanks(strFromU8(part)));
  }
  const cells = Object.values(parts).reduce((total, part) => total + spannedCells(strFromU8(part)), 0);
  if (cells > MOST_CELLS) {
    const cause = `the sheets span over the limit of ${MOST_CELLS.toLocaleString("en")} cells`;
    throw errorAt({ file }, cause, SAVE_AS_CSV);
  }
  return parts;
}

/** The library takes a chart, dialog or macro sheet for one of cells, and fails on it. */
function onlyWorksheets(workbook: string, relations: string): string {
  const others = (relations.match(/<(?:\w+:)?Relationship\s[^<>]*>/g) ?? []).filter(
    (tag) => !/\/worksheet["']/.test(tag),
  );
  const ids = others.map((tag) => /\sId=["']([^"']*)/.exec(tag)?.[1]);
  return workbook.replace(/<(?:\w+:)?sheet\s[^<>]*\/>/g, (tag) =>
    ids.includes(/:id=["']([^"']*)/.exec(tag)?.[1]) ? "" : tag,
  );
}

/** Cells and rows that are only formatted may lie a million rows below the table. Those that give their place can go. */
function withoutBlanks(sheet: string): string {
  const empty = (tag: string): RegExp =>
    new RegExp(`<(?:\\w+:)?${tag}(?=[^<>]*\\sr=)\\s[^<>]*?(?:/>|>\\s*</(?:\\w+:)?${tag}>)`, "g");
  return sheet
    .replace(/<(?:\w+:)?dimension\s[^<>]*\/>/, "")
    .replace(empty("c"), "")
    .replace(empty("row"), "");
}

/** The area from A1 to the furthest row and column that a sheet addresses. */
function spannedCells(xml: string): number {
  let [rows, columns] = [0, 1];
  for (const [, letters, digits] of xml.matchAll(/\sr\s*=\s*["']([A-Z]*)(\d+)["']/g)) {
    let column = 0;
    for (const letter of letters) column = column * 26 + Number.parseInt(letter, 36) - 9;
    rows = Math.max(rows, Number(digits));
    columns = Math.max(columns, column);
  }
  return rows * columns;
}

function recordsOf(data: Sheet["data"]): RawRecord[] {
  return data
    .map((values, i) => ({ row: i + 1, cells: values.map(textOf) }))
    .filter(({ cells }) => cells.some(isFilled));
}
