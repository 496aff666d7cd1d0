// What programs and laboratories write where a number should be. In a column of categories the same cells are just text.

import { formatCount } from "../../support/format.js";
import { quote } from "../../support/messages.js";
import { isUsuallyMissing } from "./cells.js";
import { parseQuantity } from "./quantities.js";

const SAS_AND_STATA = String.raw`\.[a-z_]?`;
const SPSS = String.raw`\$?SYSMIS`;
const R = "NA_(?:real|integer|character)_";
/** An error such as #DIV/0! or #NAME?, in any language, and the translations of #N/A. */
const EXCEL = String.raw`#[¡¿]?[\p{L}/0]{2,16}[!?]|#N(?:V|/[BD])|#Н/Д`;
const DATABASES_AND_PANDAS = String.raw`\\N|NaT`;
const OF_PROGRAMS = new RegExp(`^(?:${[SAS_AND_STATA, SPSS, R, EXCEL, DATABASES_AND_PANDAS].join("|")})$`, "iu");
/** These could as well be categories. */
const AMONG_NUMBERS = /^(?:[-–—]{1,3}|\.{2,3}|None|n\.a\.|-nan|-?1\.#(?:IND|QNAN))$/i;
const INFINITE = /^[-+−]?(?:inf(?:inity)?|∞|1\.#INF)$/i;
const LIMIT = /^(?:[<>]=?|[≤≥＜＞])\s*/;

/** Whether a program means a missing cell by this, in a column of any kind. */
export function isProgramsMark(cell: string): boolean {
  return OF_PROGRAMS.test(cell);
}

/** Whether this is a missing cell, in a column of numbers. No model can learn from an infinity, so that is one too. */
export function marksGap(cell: string): boolean {
  return isUsuallyMissing(cell) || isProgramsMark(cell) || AMONG_NUMBERS.test(cell) || INFINITE.test(cell);
}

/** A measurement beyond what the instrument can tell, such as `<0.4`. */
export function isLimit(cell: string): boolean {
  return LIMIT.test(cell) && parseQuantity(cell.replace(LIMIT, "")) !== null;
}

/** The cell, in a column of numbers: empty for a gap, and the limit itself for what lies beyond it. */
export function withoutMark(cell: string): string {
  return marksGap(cell) ? "" : isLimit(cell) ? cell.replace(LIMIT, "") : cell;
}

const READINGS = {
  gap: "is read as missing",
  infinity: "is infinite, and is read as missing",
  limit: "is read as the limit itself",
};

/** Counts a column's marks, in the same memory for any number of rows. */
export class MarkTally {
  readonly #found = new Map<keyof typeof READINGS, { cell: string; row: number; count: number }>();

  see(cell: string, row: number): void {
    const kind = INFINITE.test(cell) ? "infinity" : marksGap(cell) ? "gap" : isLimit(cell) && "limit";
    if (!kind) return;
    const found = this.#found.get(kind) ?? { cell, row, count: 0 };
    this.#found.set(kind, found);
    found.count++;
  }

  /** One clause for each kind of mark. */
  describe(): string[] {
    return Array.from(this.#found, ([kind, { cell, row, count }]) => {
      const more = count > 1 ? `, like ${formatCount(count - 1, "more cell")}` : "";
      return `${quote(cell)} in row ${row} ${READINGS[kind]}${more}`;
    });
  }
}
