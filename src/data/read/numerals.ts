// Numbers as people write them: with a decimal point or comma, and with or without groups of thousands.

import { isNumber } from "./cells.js";

export type Mark = "." | ",";

const FORMS: Record<Mark, RegExp> = {
  ".": /^[+\-−]?(?:\d+|[1-9]\d{0,2}(?:[,'’\s]\d{3})+|(?=\.\d))(?:\.\d*)?(?:[eE][+-]?\d+)?$/,
  ",": /^[+\-−]?(?:\d+|[1-9]\d{0,2}(?:[.'’\s]\d{3})+|(?=,\d))(?:,\d+)?(?:[eE][+-]?\d+)?$/,
};
const NOT_DIGITS: Record<Mark, RegExp> = { ".": /[,'’\s]/g, ",": /[.'’\s]/g };

/** Whether the cell is a number when `mark` is the decimal mark. 1.234 is one under either mark. */
export function fitsMark(cell: string, mark: Mark): boolean {
  return FORMS[mark].test(cell);
}

export function isNumeral(cell: string): boolean {
  return fitsMark(cell, ".") || fitsMark(cell, ",");
}

/** The cell as `parseNumber` takes it. `mark` decides only where the cell itself does not. Text is left as it is. */
export function plainNumber(cell: string, mark: Mark): string {
  if (mark === "." && isNumber(cell)) return cell;
  const used = fitsMark(cell, mark) ? mark : mark === "." ? "," : ".";
  return fitsMark(cell, used) ? cell.replace(NOT_DIGITS[used], "").replace(",", ".").replace("−", "-") : cell;
}

/** Whether the numeral's mark may be decimal or group thousands, as in 1.234. */
export function isDoubtful(numeral: string): boolean {
  return /[.,]/.test(numeral) && fitsMark(numeral, ".") && fitsMark(numeral, ",");
}
