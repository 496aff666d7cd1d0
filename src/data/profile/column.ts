// What one column is, judged from its name and its cells.

import { LIMITS } from "../../ir/limits.js";
import { isMissing, isNumber, nameKey } from "../read/cells.js";

/** Each completes "Left out, as it is …". */
export type Useless =
  | "empty"
  | "the same in every row"
  | "an id or a row number"
  | "a date or a time"
  | "free text"
  | "spread over too many values to learn from";

/** `codes` are categories that the reader would take for numbers. `plain` leaves the kind to the reader. */
export type Verdict = Useless | "codes" | "plain";

/** So few values can be categories, however short the table. */
const FEW_VALUES = 12;
const MOST_NUMBERED_CLASSES = 20;
const ROWS_PER_CATEGORY = 4;
/** In fewer rows, cells may all differ by chance. */
const FEWEST_ROWS = 5;
/** Chance avoids this many expected repeats about once in a thousand times. */
const UNLIKELY_REPEATS = 7;

const ID_NAME = /^(?:id|index|row|#)$|(?:^| )(?:id|uuid|guid|identifier)$|^id /;
/** These words also end the names of measurements, so the cells must agree. */
const NUMBERING_NAME = /(?:^| )(?:no|nr|number|serial|key|code)$/;
const TIME_NAME = /(?:^| )(?:date|time|datetime|timestamp|created|updated)(?: |$)/;
const CLASS_NAME = /(?:^| )(?:class|label|category)$/;
const WRITTEN_DATE =
  /^(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|\p{L}{3,9})[-/. ]\d\d(?:\d\d)?|\d\d?:\d\d(?::\d\d)?)(?:[T ,].*)?$/u;
const PACKED_DATE = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{4}|\d{6})?$/;
const UNIX_TIME = /^1\d{9}(?:\d{3})?(?:\.\d+)?$/;

export function judgeFeature(name: string, column: readonly string[]): Verdict {
  const cells = column.filter((cell) => !isMissing(cell));
  if (cells.length === 0) return "empty";
  const words = wordsOf(name);
  const values = countValues(cells);
  const texts = cells.filter((cell) => !isNumber(cell));
  // A mark that is there or not tells something, but a missing number is filled in with the constant.
  if (values === 1) return texts.length === column.length || texts.length === 0 ? "the same in every row" : "plain";
  if (texts.filter((cell) => WRITTEN_DATE.test(cell)).length > 0.9 * cells.length) return "a date or a time";

  const numbers = cells.filter(isNumber).map(Number);
  const whole = numbers.every(Number.isInteger);
  if (whole && ID_NAME.test(words)) {
    if (values > FEW_VALUES || values === cells.length) return "an id or a row number";
    if (numbers.length > 0) return "codes";
  }
  if (texts.length === 0) {
    if (cells.every((cell) => PACKED_DATE.test(cell))) return "a date or a time";
    const timed = TIME_NAME.test(words) || isOrdered(numbers);
    if (timed && cells.every((cell) => UNIX_TIME.test(cell))) return "a date or a time";
    return whole && numbersRows(words, numbers, values) ? "an id or a row number" : "plain";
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
  if (values < rows) return false;
  // The middle half gives the density, whatever lies far out.
  const sorted = Float64Array.from(numbers).sort();
  const quarter = Math.floor(rows / 4);
  const gap = (sorted[rows - 1 - quarter] - sorted[quarter]) / (rows - 1 - 2 * quarter);
  const expectedRepeats = rows / (2 * gap);
  return expectedRepeats > (isOrdered(numbers) ? 2 : UNLIKELY_REPEATS);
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
