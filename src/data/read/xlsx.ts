// Excel workbooks. This module and its libraries are loaded only when one is met.

import { buffer } from "node:stream/consumers";
import { strFromU8, unzipSync } from "fflate";
import readWorkbook, { type Sheet } from "read-excel-file/universal";
import { InputError } from "../../support/errors.js";
import { errorAt, list, quote } from "../../support/messages.js";
import { isFilled, type RawRecord, type RecordFile } from "./records.js";
import type { Source } from "./source.js";

const LARGEST_MB = 200;
const MOST_CELLS = 20_000_000;
const SAVE_AS_CSV = "Save the table as CSV";

export async function openWorkbook(source: Source): Promise<RecordFile> {
  const { file } = source;
  const filled = (await readSheets(source))
    .map(({ sheet, data }) => ({ name: sheet, records: recordsOf(data) }))
    .filter(({ records }) => records.length > 0);
  // A sheet of one cell a row is prose, such as a description of the table.
  const tables = filled.filter(({ records }) => records.some(({ cells }) => cells.filter(isFilled).length > 1));
  const sheets = tables.length > 0 ? tables : filled;
  if (sheets.length > 1) {
    const cause = `${sheets.length} sheets hold data (${list(sheets.map(({ name }) => name))})`;
    throw errorAt({ file }, cause, "Save the sheet that you mean as a file of its own");
  }
  const notes =
    filled.length > 1 ? [`${file}: read the sheet ${quote(sheets[0].name)}, the only one with a table.`] : [];
  return { file, notes, points: "no evidence", tabbed: false, records: () => sheets[0]?.records ?? [] };
}

async function readSheets(source: Source): Promise<Sheet[]> {
  const { file } = source;
  const archive = new Uint8Array(await buffer(source.bytes()));
  try {
    checkArchive(file, archive);
    return await readWorkbook(archive.buffer);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw errorAt({ file }, "the workbook is damaged or cut short", "Save it again as .xlsx or CSV");
  }
}

/** The library holds every part in memory and fills the gaps between cells, so both are bounded before it starts. */
function checkArchive(file: string, archive: Uint8Array): void {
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
  const cells = Object.values(parts).reduce((total, part) => total + spannedCells(strFromU8(part)), 0);
  if (cells > MOST_CELLS) {
    const cause = `the sheets span over the limit of ${MOST_CELLS.toLocaleString("en")} cells`;
    throw errorAt({ file }, cause, SAVE_AS_CSV);
  }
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

function textOf(value: unknown): string {
  // A fourth decimal keeps a true number from being doubted as thousands.
  if (typeof value === "number") return String(value).replace(/^-?[1-9]\d{0,2}\.\d{3}$/, "$&0");
  if (value instanceof Date) return value.toISOString().replace("T00:00:00.000Z", "");
  return String(value ?? "")
    .replaceAll("\0", "")
    .trim();
}
