// A workbook's XML, made ready for the library that reads its cells: bounded in size, and rewritten where the library
// departs from the standard (ECMA-376). What the library does not report is noted on the way.

import { strFromU8, strToU8, type Unzipped, unzipSync } from "fflate";
import { errorAt } from "../../../support/messages.js";
import { textOf } from "./typed.js";

/** Rows and columns count from 0, and both ends belong to it. */
export interface Area {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

export interface SheetFacts {
  readonly merged: readonly Area[];
  /** How many cells hold an error such as #DIV/0!. */
  readonly errors: number;
}

/** Takes the place of a formula's value where none is stored. XML allows this character in no text. */
export const UNCALCULATED = "\uffff";
export const MOST_CELLS = 20_000_000;
export const SAVE_AS_CSV = "Save the table as CSV";
const LARGEST_MB = 200;
const WORKBOOK = "xl/workbook.xml";

const PREFIX = String.raw`(?:\w{1,20}:)?`;
const tags = (name: string): RegExp => new RegExp(String.raw`<${PREFIX}${name}\s[^<>]*>`, "g");
const element = (name: string, text: string): string =>
  String.raw`<${PREFIX}${name}(?:\s[^<>]*)?(?:/>|(?<!/)>${text}</${PREFIX}${name}>)\s*`;
/** A cell's attributes, its formula, and its value. */
const CELL = new RegExp(
  String.raw`<${PREFIX}c(\s[^<>]*)?(?<!/)>\s*(${element("f", "[^<]*")})?(?:${element("v", "([^<]*)")})?</${PREFIX}c>`,
  "g",
);

/** What a user typed, which may look like an attribute. */
const TEXT = new RegExp(element("[tfv]", "[^<>]*"), "g");

/** `sheets` are in the workbook's order. */
export function preparedParts(file: string, archive: Uint8Array): { parts: Unzipped; sheets: SheetFacts[] } {
  const parts = unpacked(file, archive);
  const targets = worksheetTargets(strFromU8(parts["xl/_rels/workbook.xml.rels"] ?? new Uint8Array()));
  const targetOf = (tag: string): string | undefined => targets.get(attribute(tag, String.raw`\w+:id`) ?? "");
  const workbook = strFromU8(parts[WORKBOOK])
    // The library takes a chart, dialog or macro sheet for one of cells, and fails on it.
    .replace(tags("sheet"), (tag) => (targetOf(tag) || !tag.endsWith("/>") ? tag : ""))
    .replace(/\sdate1904\s*=\s*(["'])true\1/, ' date1904="1"');
  parts[WORKBOOK] = strToU8(workbook);

  const stale = /\sfullCalcOnLoad\s*=\s*["'](?:1|true)/.test(workbook);
  const paths = (workbook.match(tags("sheet")) ?? []).map((tag) => targetOf(tag) ?? "");
  if (new Set(paths).size < paths.length) throw new Error("Two sheets share their cells.");
  let cells = 0;
  const sheets = paths.map((path) => {
    const xml = withPlainValues(withoutBlanks(strFromU8(parts[path])), stale);
    cells += spannedCells(xml);
    if (cells > MOST_CELLS) {
      throw errorAt(
        { file },
        `the sheets span over the limit of ${MOST_CELLS.toLocaleString("en")} cells`,
        SAVE_AS_CSV,
      );
    }
    parts[path] = strToU8(xml);
    return { merged: mergedAreas(xml), errors: xml.match(/\st\s*=\s*["']e["']/g)?.length ?? 0 };
  });
  return { parts, sheets };
}

/** The library holds every part in memory. */
function unpacked(file: string, archive: Uint8Array): Unzipped {
  let size = 0;
  const parts = unzipSync(archive, {
    filter: ({ name, originalSize }) => {
      if (!/\.(xml|rels)$/.test(name)) return false;
      size += originalSize;
      if (size <= LARGEST_MB * 2 ** 20) return true;
      throw errorAt({ file }, `the workbook unpacks to over the limit of ${LARGEST_MB} MB`, SAVE_AS_CSV);
    },
  });
  if (Object.hasOwn(parts, WORKBOOK)) return parts;
  throw errorAt({ file }, "this is a zip archive, but no .xlsx workbook", "Unpack it, or save the table as CSV");
}

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(String.raw`\s${name}\s*=\s*["']([^"']*)`).exec(tag)?.[1];
}

/** The part that holds each worksheet, by the id of its relationship. */
function worksheetTargets(relations: string): Map<string | undefined, string> {
  const worksheets = (relations.match(tags("Relationship")) ?? []).filter((tag) => /\/worksheet["']/.test(tag));
  return new Map(
    worksheets.map((tag) => {
      const target = attribute(tag, "Target") ?? "";
      return [attribute(tag, "Id"), target.startsWith("/") ? target.slice(1) : `xl/${target}`];
    }),
  );
}

/** Cells and rows that are only formatted may lie a million rows below the table. Those that give their place can go. */
function withoutBlanks(sheet: string): string {
  const empty = (tag: string): RegExp =>
    new RegExp(String.raw`<${PREFIX}${tag}(?=[^<>]*\sr=)\s[^<>]*?(?:/>|>\s*</${PREFIX}${tag}>)`, "g");
  return sheet
    .replace(new RegExp(String.raw`<${PREFIX}dimension\s[^<>]*/>`), "")
    .replace(empty("c"), "")
    .replace(empty("row"), "");
}

/**
 * Makes text of ISO dates and times, and marks the formulas that lack a value. Some writers store 0 for every formula,
 * and ask for the workbook to be calculated when it is opened: it is then `stale`.
 */
function withPlainValues(sheet: string, stale: boolean): string {
  let placeholders = stale;
  for (const [, , formula, value] of sheet.matchAll(CELL)) {
    if (formula && value && value !== "0") placeholders = false;
    if (!placeholders) break;
  }
  return sheet.replace(CELL, (cell, attributes = "", formula?: string, value = "") => {
    if (!formula && !/["']d["']/.test(attributes)) return cell;
    const type = attribute(attributes, "t");
    const asText = (text: string): string =>
      `<c${attributes.replace(/\st\s*=\s*["']\w*["']/, "")} t="str"><v>${text}</v></c>`;
    if (formula && (value === "" ? type !== "str" || !/[<:]v[\s/>]/.test(cell) : placeholders))
      return asText(UNCALCULATED);
    return type === "d" ? asText(isoText(value.trim())) : cell;
  });
}

/** A time without an offset is taken as it stands, in any time zone. */
function isoText(value: string): string {
  const date = new Date(/T[\d:.]+$/.test(value) ? `${value}Z` : value);
  return /^\d{4}-/.test(value) && !Number.isNaN(date.getTime()) ? textOf(date) : value.replace(/^T/, "");
}

function mergedAreas(sheet: string): Area[] {
  return (sheet.match(tags("mergeCell")) ?? []).flatMap((tag) => {
    const [, left, top, right, bottom] = /^([A-Z]+)([1-9]\d*):([A-Z]+)(\d+)$/.exec(attribute(tag, "ref") ?? "") ?? [];
    if (!left) return [];
    return {
      top: Number(top) - 1,
      left: columnNumber(left) - 1,
      bottom: Number(bottom) - 1,
      right: columnNumber(right) - 1,
    };
  });
}

/** The area from A1 to the furthest row and column that a sheet addresses. The library fills all of it. */
function spannedCells(sheet: string): number {
  let [rows, columns] = [0, 1];
  for (const [, quote, rest] of sheet.replace(TEXT, "").matchAll(/[\s:](?<!xmlns:)r\s*=\s*(["'])(?=(.{0,16}))/g)) {
    const [, letters, digits] = /^([A-Z]*)(\d+)$/.exec(rest.slice(0, Math.max(0, rest.indexOf(quote)))) ?? [];
    if (digits === undefined) throw new Error("A cell has no proper address.");
    rows = Math.max(rows, Number(digits));
    columns = Math.max(columns, columnNumber(letters));
  }
  return rows * columns;
}

function columnNumber(letters: string): number {
  let column = 0;
  for (const letter of letters) column = column * 26 + Number.parseInt(letter, 36) - 9;
  return column;
}
