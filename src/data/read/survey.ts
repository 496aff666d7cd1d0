// What only a whole column can tell: whether it is empty, and what the marks in its numbers mean.

import { errorAt, type Place, quote } from "../../support/messages.js";
import { isUsuallyMissing } from "./cells.js";
import { MarkTally, withoutMark } from "./marks.js";
import { fitsMark, isDoubtful, type Mark, plainNumber } from "./numerals.js";
import type { PointMeaning } from "./records.js";

/** Rewrites a column's numbers in plain form. It throws where they are ambiguous, so an unused column does no harm. */
export type CellReader = (cell: string) => string;

const MARKS: readonly Mark[] = [".", ","];

/** Takes the same memory for any number of rows. */
export class ColumnSurvey {
  private numbers = 0;
  private texts = 0;
  /** Whether every number is already as `parseNumber` takes it. */
  private plain = true;
  /** The marks that some cell shows to be decimal, as 0,5 and 1.25 do. */
  private readonly proven = new Set<Mark>();
  /** For each mark, the first cell such as 1.234, where it may be decimal or group thousands. */
  private readonly doubts = new Map<Mark, { row: number; cell: string }>();

  readonly marks = new MarkTally();

  constructor(
    private readonly place: Place,
    private readonly points: PointMeaning,
    private readonly isMissing: (cell: string) => boolean,
  ) {}

  see(cell: string, row: number): void {
    const [point, comma] = [fitsMark(cell, "."), fitsMark(cell, ",")];
    if (!point && !comma) {
      const missing = this.isMissing(cell);
      if (!missing) this.texts++;
      if (!(missing && isUsuallyMissing(cell))) this.marks.see(cell, row);
      return;
    }
    this.numbers++;
    this.plain &&= !/[^\d.eE+-]|\..*\./.test(cell);
    const mark = cell.includes(",") ? "," : cell.includes(".") ? "." : undefined;
    if (!mark) return;
    if (point !== comma) this.proven.add(point ? "." : ",");
    else if (!this.doubts.has(mark)) this.doubts.set(mark, { row, cell });
  }

  get empty(): boolean {
    return this.numbers + this.texts === 0;
  }

  static decimalMarks(columns: readonly ColumnSurvey[]): Mark[] {
    return MARKS.filter((mark) => columns.some(({ proven, numbers, texts }) => numbers >= texts && proven.has(mark)));
  }

  reader(marksInFile: readonly Mark[], note: (line: string) => void): CellReader {
    return this.numbers < this.texts ? (cell) => cell : this.numberReader(marksInFile, note);
  }

  /** For a column that is known to hold numbers, however many of its cells are marks. */
  amountReader(marksInFile: readonly Mark[]): CellReader {
    const [read, mark] = [this.numberReader(marksInFile, () => {}), this.decimalMark(marksInFile)];
    return (cell) => {
      const bare = withoutMark(cell);
      if (bare === cell) return read(cell);
      return isDoubtful(bare) && !mark ? this.refuse(undefined, bare) : plainNumber(bare, mark ?? ".");
    };
  }

  /** The column's own cells settle a doubt first, then those of the other columns, then the format. */
  private decimalMark(marksInFile: readonly Mark[]): Mark | undefined {
    const telling = marksInFile.filter((mark) => mark === "," || this.points !== "no evidence");
    const marks = this.proven.size > 0 ? Array.from(this.proven) : telling;
    const byFormat = this.points === "usually decimal" && !this.doubts.has(",") && !this.proven.has(",");
    return marks.length === 1 ? marks[0] : byFormat ? "." : undefined;
  }

  private numberReader(marksInFile: readonly Mark[], note: (line: string) => void): CellReader {
    const mark = this.decimalMark(marksInFile);
    const [doubt] = this.doubts.values();
    if (doubt && !mark) return () => this.refuse(doubt.row, doubt.cell);
    if (!doubt || !mark) return this.plain ? (cell) => cell : (cell) => plainNumber(cell, ".");
    const grouped = this.doubts.get(mark === "." ? "," : ".");
    if (grouped) note(`${quote(grouped.cell)} in row ${grouped.row} is read as ${plainNumber(grouped.cell, mark)}`);
    return (cell) => plainNumber(cell, mark);
  }

  private refuse(row: number | undefined, cell: string): never {
    const [decimal, whole] = [cell.replace(",", "."), cell.replace(/[.,]/, "")];
    const cause = `${quote(cell)} may mean ${decimal} or ${whole}, and the other numbers do not settle which`;
    throw errorAt({ ...this.place, row }, cause, `Write thousands without a mark, or a fourth decimal as in ${cell}0`);
  }
}
