// What one column is, judged from its name and its cells.

import { LIMITS } from "../../ir/limits.js";
import { hasLeadingZero, isNumber, nameKey } from "../read/cells.js";
import { isLimit, marksGap } from "../read/marks.js";
import { hasAmountName, hasCodeName, hasIdName, hasMeasureName, hasNumberingName, hasPersonsName } from "./names.js";
import { FEW_VALUES, judgeNotation } from "./notation.js";

/** Each completes "Left out, as it is …". */
export type Useless =
  | "empty"
  | "the same in every row"
  | "an id or a row number"
  | "free text"
  | "spread over too many values to learn from";

/** `codes` are categories that the reader would take for numbers. `plain` leaves the kind to the reader. */
export type Verdict = Useless | "codes" | "plain" | "units" | "dates";

const ROWS_PER_CATEGORY = 4;
/** In fewer rows, cells may all differ by chance. */
export const FEWEST_ROWS = 5;
/** If chance would bring this many repeated values, it brings none only about once in a thousand times. */
const UNLIKELY_REPEATS = 7;

/** Such as 514xx or 514**. */
const MASKED = /^[\d -]+[x*#]+$/i;

/** A missing cell is empty. */
export function judgeFeature(name: string, column: readonly string[]): Verdict {
  const present = column.filter((cell) => cell !== "");
  if (present.length === 0) return "empty";
  const cells = withoutGaps(present);
  const values = countValues(cells);
  const texts = cells.filter((cell) => !isNumber(cell));
  // A mark that is there or not tells something, but a missing number is filled in with the constant.
  if (values === 1) return texts.length === column.length || texts.length === 0 ? "the same in every row" : "plain";
  const notation = hasIdName(name) ? null : judgeNotation(cells);
  if (notation) return notation;

  const numbers = cells.filter(isNumber).map(Number);
  const whole = numbers.every(Number.isInteger);
  if (whole && (hasIdName(name) || (hasPersonsName(name) && cells.every((cell) => /[\d @]/.test(cell))))) {
    if (values > FEW_VALUES || values === cells.length) return "an id or a row number";
    if (numbers.length > 0 && hasIdName(name)) return "codes";
  }
  if (texts.length === 0 && whole && !hasMeasureName(name) && numbersRows(name, numbers, values)) {
    return "an id or a row number";
  }
  const scattered = isScattered(values, cells.length);
  if (texts.length <= numbers.length && areCodes(name, cells, whole, scattered)) {
    return scattered ? "spread over too many values to learn from" : "codes";
  }
  if (texts.length === 0 || (!whole && texts.every(isLimit))) return "plain";

  if (texts.length <= numbers.length) {
    // Stray text among numbers is left for the reader to report. Only a pattern, as in 1, 2, 3+, is no slip.
    const common = texts.length >= Math.max(FEWEST_ROWS, cells.length / 10);
    if (values <= FEW_VALUES && (common || texts.length >= 2 * countValues(texts))) return "codes";
    return common && whole && scattered && countValues(texts) * 2 > texts.length ? "an id or a row number" : "plain";
  }
  if (!scattered || texts.every(isLimit)) return "plain";
  if (texts.filter((cell) => cell.includes(" ")).length * 2 > texts.length) return "free text";
  return values > 0.9 * cells.length ? "an id or a row number" : "spread over too many values to learn from";
}

/** Without the marks for gaps, if the other cells are mostly numbers. */
export function withoutGaps(cells: readonly string[]): readonly string[] {
  if (cells.every(isNumber)) return cells;
  const others = cells.filter((cell) => !marksGap(cell));
  return others.filter((cell) => isNumber(cell) || isLimit(cell)).length * 2 > others.length ? others : cells;
}

/** Of a column that is mostly numerals. Some systems pad measurements with zeros too, but those have many values. */
function areCodes(name: string, cells: readonly string[], whole: boolean, scattered: boolean): boolean {
  if (cells.filter((cell) => MASKED.test(cell)).length > 1) return true;
  if (hasCodeName(name) && (whole || !scattered)) return true;
  return !hasMeasureName(name) && !hasAmountName(name) && (whole || !scattered) && cells.some(hasLeadingZero);
}

/**
 * Whole measurements in a narrow range repeat, as birthdays do; numbers that are handed out never do. So all values
 * differing marks an id only where chance would have brought repeats.
 */
function numbersRows(name: string, numbers: readonly number[], values: number): boolean {
  const rows = numbers.length;
  if (rows < FEWEST_ROWS) return false;
  if (hasNumberingName(name) && values > 0.9 * rows) return true;
  if (values < rows || numbers.some((number) => number < 0)) return false;
  // The middle half gives the density, whatever lies far out.
  const sorted = Float64Array.from(numbers).sort();
  const quarter = Math.floor(rows / 4);
  const gap = (sorted[rows - 1 - quarter] - sorted[quarter]) / (rows - 1 - 2 * quarter);
  const expectedRepeats = rows / (2 * gap);
  if (isOrdered(numbers)) return expectedRepeats > 2;
  // Out of order, they must also look handed out: all the first numbers, or long ones of one length.
  const [least, most] = [sorted[0], sorted[rows - 1]];
  const issued = (least <= 1 && most - least === rows - 1) || (least >= 1000 && `${least}`.length === `${most}`.length);
  return issued && expectedRepeats > UNLIKELY_REPEATS;
}

function isScattered(values: number, rows: number): boolean {
  if (values === rows) return rows >= FEWEST_ROWS;
  return values > Math.min(LIMITS.categories, Math.max(FEW_VALUES, rows / ROWS_PER_CATEGORY));
}

function isOrdered(numbers: readonly number[]): boolean {
  const steps = numbers.slice(1).map((value, i) => value - numbers[i]);
  return steps.every((step) => step >= 0) || steps.every((step) => step <= 0);
}

export function countValues(cells: readonly string[]): number {
  return new Set(Array.from(new Set(cells), nameKey)).size;
}
