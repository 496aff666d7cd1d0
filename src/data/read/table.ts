import { range } from "../../support/arrays.js";
import { errorAt, quote } from "../../support/messages.js";
import { missingTest } from "./cells.js";
import { findLayout, type Layout } from "./layout.js";
import type { MarkTally } from "./marks.js";
import type { Mark } from "./numerals.js";
import { PackedRows } from "./packed-rows.js";
import type { Declaration, Reading } from "./records.js";
import { isFilled, type RawRecord, type RecordFile } from "./records.js";
import type { Size } from "./resize.js";
import { type CellReader, ColumnSurvey } from "./survey.js";

/** What is known of a table beside its cells. */
export interface TableHead {
  readonly file: string;
  /** In file order. Names are distinct, but any number may be empty. Without a header they are "1", "2" and so on. */
  readonly columns: readonly string[];
  readonly hasHeader: boolean;
  /** The columns, by position from 0, that hold nothing to learn from and are left out without being asked. */
  readonly spare: ReadonlyMap<number, "index" | "empty">;
  /** Lines for standard error, on how the file was understood. */
  readonly notes: readonly string[];
  readonly declared?: Declaration;
  /** The decimal mark, if the file's numbers or its format tell. */
  readonly mark?: Mark;
  /** The last row, if it looks like one of totals. */
  readonly totalRow?: number;
  /** What stands for a missing cell, if not the usual words. */
  readonly absent?: readonly string[];
  /** The columns, by position from 0, whose format stores them as times of day. */
  readonly times?: readonly number[];
  /** What the whole file has in this column in place of numbers. */
  marks?(column: number): MarkTally;
}

/** A file's cells as text, with numbers in plain form: 1.234,5 is 1234.5. It knows nothing of labels or features. */
export interface Table extends TableHead {
  /** Where each row is in the file, for messages. */
  readonly rowNumbers: readonly number[];
  /** One cell a row. Each call unpacks the column anew, so hold few at a time. */
  cells(column: number): string[];
  /** A column's cells as the file wrote them, where that differs from `cells`. */
  written?(column: number): string[];
  /** The cells of a column that is known to hold numbers, without the marks of marks.ts. */
  amounts?(column: number): string[];
  /** One image a row, if the file holds images. Its only column is then the label. */
  readonly images?: Images;
}

export interface Images extends Size {
  /** Image after image, each row after row, a byte a pixel. */
  readonly bytes: Uint8Array;
}

/** A table that stays in its file. A workbook or a pipe is held in memory all the same. */
export interface TableStream extends TableHead {
  readonly rowCount: number;
  /** The rows in order, as tables of at most `size` rows. Each call reads the file again. */
  slices(size: number): AsyncIterable<Table>;
}

export async function readTable(file: string, reading: Reading = {}): Promise<Table> {
  const { source, layout } = await openLaidOut(file, reading);
  const rows = new PackedRows(layout.columns.length);
  const { head, readers } = await survey(source, layout, reading, (row) => rows.push(row));
  return tableOf(head, rows, readers);
}

/** Reads the file through once, so that faults in its form come before any slice and all slices are read alike. */
export async function streamTable(file: string, reading: Reading = {}): Promise<TableStream> {
  const { source, layout } = await openLaidOut(file, reading);
  const { head, readers, rowCount } = await survey(source, layout, reading);
  async function* slices(size: number): AsyncGenerator<Table> {
    let rows = new PackedRows(head.columns.length);
    let count = 0;
    for await (const record of source.records()) {
      const cells = layout.fit(record);
      if (!cells) continue;
      rows.push({ row: record.row, cells });
      if (++count % size > 0) continue;
      yield tableOf(head, rows, readers);
      rows = new PackedRows(head.columns.length);
    }
    if (count !== rowCount) throw errorAt({ file }, "the file changed while it was read", "Run the command again");
    if (count % size > 0) yield tableOf(head, rows, readers);
  }
  return { ...head, rowCount, slices };
}

interface ColumnReaders {
  readonly cell: CellReader;
  readonly amount: CellReader;
  readonly fault?: Error;
}

type TimedLayout = Layout & { readonly times: readonly number[] };

/** The parsers are loaded on demand, since many modules import this one and never read a file. */
async function openLaidOut(file: string, reading: Reading): Promise<{ source: RecordFile; layout: TimedLayout }> {
  const source = await (await import("./formats/index.js")).openRecords(file, reading);
  const layout = await findLayout(source);
  const clocks = new Map(
    [...(source.clocks ?? [])].filter(
      ([i]) => i < layout.columns.length && !reading.wantsStoredTimes?.(layout.columns[i]),
    ),
  );
  const fitTimes = (record: RawRecord): readonly string[] | undefined =>
    layout.fit(record)?.map((cell, i) => clocks.get(i)?.(cell) ?? cell);
  return { source, layout: { ...layout, times: [...clocks.keys()], ...(clocks.size > 0 && { fit: fitTimes }) } };
}

async function survey(
  source: RecordFile,
  layout: TimedLayout,
  { absent, skips }: Reading,
  keep?: (row: RawRecord) => void,
): Promise<{ head: TableHead; readers: ColumnReaders[]; rowCount: number }> {
  const { file, points, declared } = source;
  const [{ columns, hasHeader, times }, isMissing] = [layout, missingTest(absent)];
  const surveys = columns.map((_, i) => new ColumnSurvey({ file, column: columnAt(layout, i) }, points, isMissing));
  const faults = new Map<number, Error>();
  let rowCount = 0;
  let last: RawRecord | undefined;
  for await (const record of source.records()) {
    const cells = layout.fit(record);
    if (!cells) continue;
    for (let i = 0; i < cells.length; i++) surveys[i].see(cells[i], record.row);
    for (const [i, fault] of record.faults ?? []) if (!faults.has(i)) faults.set(i, fault);
    last = { row: record.row, cells };
    keep?.(last);
    rowCount++;
  }
  if (!last) throw errorAt({ file }, "the file has a header but no rows", "Add rows of data");

  const notes = [...source.notes, ...layout.notes];
  const totalRow = /^(?:(?:grand )?totals?|sum):?$/i.test(last.cells.find(isFilled) ?? "") ? last.row : undefined;
  if (totalRow) {
    notes.push(`${file}: row ${last.row} looks like a total, and is read as data. Delete it if it is one.`);
  }
  const marks = ColumnSurvey.decimalMarks(surveys);
  const readers = surveys.map((column, i) => ({
    cell: column.reader(marks, (line) => {
      if (!skips?.(columns[i])) notes.push(`${file}: in ${describeColumn(layout, i)}, ${line}.`);
    }),
    amount: column.amountReader(marks),
    fault: faults.get(i),
  }));
  const spare = new Map<number, "index" | "empty">(layout.indexColumns.map((i) => [i, "index"]));
  for (const i of range(columns.length)) if (surveys[i].empty && !faults.has(i)) spare.set(i, "empty");
  const mark =
    marks.length === 1 && points !== "no evidence"
      ? marks[0]
      : points === "usually decimal" && marks.length === 0
        ? "."
        : undefined;
  const head = { file, columns, hasHeader, spare, notes, declared, mark, totalRow, absent, times };
  return { head: { ...head, marks: (i) => surveys[i].marks }, readers, rowCount };
}

type Header = Pick<TableHead, "columns" | "hasHeader">;

/** How messages and model files refer to a column: by its name if the file gives one, else by its number from 1. */
export function columnAt({ columns, hasHeader }: Header, position: number): string | number {
  return (hasHeader && columns[position]) || position + 1;
}

export function describeColumn(header: Header, position: number): string {
  const column = columnAt(header, position);
  return `column ${typeof column === "string" ? quote(column) : column}`;
}

function tableOf(head: TableHead, rows: PackedRows, readers: readonly ColumnReaders[]): Table {
  const written = (i: number): string[] => {
    if (readers[i].fault) throw readers[i].fault;
    return rows.column(i);
  };
  return {
    ...head,
    rowNumbers: rows.rowNumbers,
    cells: (i) => written(i).map(readers[i].cell),
    amounts: (i) => written(i).map(readers[i].amount),
    written,
  };
}
