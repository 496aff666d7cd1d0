// What one column is, judged from its name and its cells.

import { LIMITS } from "../../ir/limits.js";
import { sum } from "../../support/arrays.js";
import { byUnit } from "../encode/notation.js";
import { isMissing, isNumber, nameKey } from "../read/cells.js";
import { parseDate } from "../read/dates.js";
import { parseQuantity } from "../read/quantities.js";

/** Each completes "Left out, as it is …". */
export type Useless =
  | "empty"
  | "the same in every row"
  | "an id or a row number"
  | "free text"
  | "spread over too many values to learn from";

/** `codes` are categories that the reader would take for numbers. `plain` leaves the kind to the reader. */
export type Verdict = Useless | "codes" | "plain" | "units" | "dates";

/** A column with so few distinct values can be categorical, however short the table. */
const FEW_VALUES = 12;
const MOST_NUMBERED_CLASSES = 20;
const ROWS_PER_CATEGORY = 4;
/** In fewer rows, cells may all differ by chance. */
const FEWEST_ROWS = 5;
/** If chance would bring this many repeated values, it brings none only about once in a thousand times. */
const UNLIKELY_REPEATS = 7;

const ID_NAME = /^(?:id|index|row|#)$|(?:^| )(?:id|uuid|guid|identifier)$|^id /;
/** These words also end the names of measurements, so the cells must agree. */
const NUMBERING_NAME = /(?:^| )(?:no|nr|number|serial|key|code)$/;
const MEASURE_NAME =
  /(?:^| )(?:date|time|datetime|timestamp|created|updated|year|age|count|amount|score)(?: |$)|^number of /;
const CLASS_NAME = /(?:^| )(?:class|label|category)$/;
/** A column's kind is that of this share of its cells. The rest are then taken for typos, and are reported. */
const MOST = { dates: 0.8, units: 0.9 };

/** Whether these cells, of which none is missing, are dates or have a unit. */
export function judgeNotation(cells: readonly string[]): "dates" | "units" | null {
  const distinct = [...new Set(cells)];
  if (distinct.length < 2) return null;
  const isDate = (cell: string): boolean =>
    !(Number.isNaN(parseDate(cell, "dmy")) && Number.isNaN(parseDate(cell, "mdy")));
  if (distinct.every(isNumber)) return distinct.every(isDate) ? "dates" : null;
  if (cells.filter(isDate).length > MOST.dates * cells.length) return "dates";

  const quantities = cells.flatMap((cell) => parseQuantity(cell) ?? []);
  if (quantities.length < MOST.units * cells.length) return null;
  const units = byUnit(quantities);
  if (units.length === 0) return quantities.length > cells.filter(isNumber).length ? "units" : null;
  // Few values with differing letters are codes, as 1st and 2nd are. One letter among bare numbers is a slip.
  const agreed =
    units.length === 1 || units.every(([{ money }]) => money) || units[0].length > MOST.units * cells.length;
  const measured =
    agreed || (distinct.length > FEW_VALUES && units.length <= 3 && units.every(([{ unit }]) => unit.length > 1));
  return measured && sum(units.map(({ length }) => length)) * 2 >= cells.length ? "units" : null;
}

export function judgeFeature(name: string, column: readonly string[]): Verdict {
  const cells = column.filter((cell) => !isMissing(cell));
  if (cells.length === 0) return "empty";
  const words = wordsOf(name);
  const values = countValues(cells);
  const texts = cells.filter((cell) => !isNumber(cell));
  // A mark that is there or not tells something, but a missing number is filled in with the constant.
  if (values === 1) return texts.length === column.length || texts.length === 0 ? "the same in every row" : "plain";
  const notation = ID_NAME.test(words) ? null : judgeNotation(cells);
  if (notation) return notation;

  const numbers = cells.filter(isNumber).map(Number);
  const whole = numbers.every(Number.isInteger);
  if (whole && ID_NAME.test(words)) {
    if (values > FEW_VALUES || values === cells.length) return "an id or a row number";
    if (numbers.length > 0) return "codes";
  }
  if (texts.length === 0) {
    return whole && !MEASURE_NAME.test(words) && numbersRows(words, numbers, values)
      ? "an id or a row number"
      : "plain";
  }

  const scattered = isScattered(values, cells.length);
  if (texts.length <= numbers.length) {
    // Stray text among numbers is left for the reader to report. Only a pattern, as in 1, 2, 3+, is no slip.
    if (texts.length < Math.max(FEWEST_ROWS, cells.length / 10)) return "plain";
    if (values <= FEW_VALUES) return "codes";
    return whole && scattered && countValues(texts) * 2 > texts.length ? "an id or a row number" : "plain";
  }
  if (!scattered) return "plain";
  if (texts.filter((cell) => cell.includes(" ")).length * 2 > texts.length) return "free text";
  return values > 0.9 * cells.length ? "an id or a row number" : "spread over too many values to learn from";
}

/** Null for text that hardly repeats, which is neither classes nor a quantity. No cell may be missing. */
export function judgeLabel(name: string, cells: readonly string[]): "classify" | "regress" | null {
  const numbers = cells.filter(isNumber).map(Number);
  if (numbers.length * 2 < cells.length) {
    return cells.length >= FEWEST_ROWS && countValues(cells) > 0.9 * cells.length ? null : "classify";
  }
  const values = new Set(numbers).size;
  if (values <= 2) return "classify";
  const most = CLASS_NAME.test(wordsOf(name)) ? LIMITS.categories : MOST_NUMBERED_CLASSES;
  const repeated = values <= Math.min(most, numbers.length / 3);
  return repeated && numbers.every(Number.isInteger) ? "classify" : "regress";
}

/**
 * Whole measurements in a narrow range repeat, as birthdays do; numbers that are handed out never do. So all values
 * differing marks an id only where chance would have brought repeats.
 */
function numbersRows(words: string, numbers: readonly number[], values: number): boolean {
  const rows = numbers.length;
  if (rows < FEWEST_ROWS) return false;
  if (NUMBERING_NAME.test(words) && values > 0.9 * rows) return true;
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

function countValues(cells: readonly string[]): number {
  return new Set(Array.from(new Set(cells), nameKey)).size;
}

/** `PassengerId` and `passenger_id` are both "passenger id". */
function wordsOf(name: string): string {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").replace(/[^\p{L}\p{N}#]+/gu, " ");
  return spaced.trim().toLowerCase();
}
