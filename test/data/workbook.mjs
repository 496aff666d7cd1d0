// The smallest workbooks that the standard allows.

import { strToU8, zipSync } from "fflate";

const RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
/** Style 1 is a date, and style 2 a time of day. */
const STYLES = '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="21"/></cellXfs></styleSheet>';

/** A cell is text, a number, nothing, or a function from its address to its XML. */
export function sheetOf(rows, firstRow = 1) {
  const cell = (value, at) => {
    if (typeof value === "function") return value(at);
    if (value === "") return "";
    return Number.isNaN(Number(value))
      ? `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`
      : `<c r="${at}"><v>${value}</v></c>`;
  };
  const row = (cells, r) =>
    `<row r="${r}">${cells.map((value, i) => cell(value, `${"ABCDEFGH"[i]}${r}`)).join("")}</row>`;
  return rows.map((cells, i) => row(cells, firstRow + i)).join("");
}

/** Each sheet is what stands inside its `worksheet` element, and `settings` go inside `workbook`. */
export function workbookOf(sheets, settings = "") {
  const each = (part) => sheets.map((_, i) => part(i + 1)).join("");
  const relation = (id, type, target) => `<Relationship Id="${id}" Type="${RELATIONS}/${type}" Target="${target}"/>`;
  const parts = {
    "xl/workbook.xml": `<workbook xmlns:r="${RELATIONS}">${settings}<sheets>${each((n) => `<sheet name="S${n}" sheetId="${n}" r:id="r${n}"/>`)}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${each((n) => relation(`r${n}`, "worksheet", `worksheets/sheet${n}.xml`))}${relation("s", "styles", "styles.xml")}</Relationships>`,
    "xl/styles.xml": STYLES,
    ...Object.fromEntries(
      sheets.map((xml, i) => [
        `xl/worksheets/sheet${i + 1}.xml`,
        `<worksheet xmlns:r="${RELATIONS}">${xml}</worksheet>`,
      ]),
    ),
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
}
