import { range } from "../../support/arrays.js";
import { errorAt, quote } from "../../support/messages.js";
import { findLayout, type Layout } from "./layout.js";
import type { Mark } from "./numerals.js";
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
}

/** A file's cells as text, with numbers in plain form: 1.234,5 is 1234.5. It knows nothing of labels or features. */
export interface Table extends TableHead {
  /** Where each row is in the file, for messages. */
  readonly rowNumbers: readonly number[];
  /** One cell a row. Each call unpacks the column anew, so hold few at a time. */
  cells(column: number): string[];
  /** A column's cells as the file wrote them, where that differs from `cells`. */
  written?(column: number): string[];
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
  const source = await openRecords(file, reading);
  const layout = await findLayout(source);
  const rows = new PackedRows(layout.columns.length);
  const { head, readers } = await survey(source, layout, (row) => rows.push(row));
  return rows.toTable(head, readers);
}

/** Reads the file through once, so that faults in its form come before any slice and all slices are read alike. */
export async function streamTable(file: string, reading: Reading = {}): Promise<TableStream> {
  const source = await openRecords(file, reading);
  const layout = await findLayout(source);
  const { head, readers, rowCount } = await survey(source, layout);
  async function* slices(size: number): AsyncGenerator<Table> {
    let rows = new PackedRows(head.columns.length);
    let count = 0;
    for await (const record of source.records()) {
      const cells = layout.fit(record);
      if (!cells) continue;
      rows.push({ row: record.row, cells });
      if (++count % size > 0) continue;
      yield rows.toTable(head, readers);
      rows = new PackedRows(head.columns.length);
    }
    if (count !== rowCount) throw errorAt({ file }, "the file changed while it was read", "Run the command again");
    if (count % size > 0) yield rows.toTable(head, readers);
  }
  return { ...head, rowCount, slices };
}

/** The parsers are loaded on demand, since many modules import this one and never read a file. */
async function openRecords(file: string, reading: Reading): Promise<RecordFile> {
  return (await import("./formats/index.js")).openRecords(file, reading);
}

async function survey(
  source: RecordFile,
  layout: Layout,
  keep?: (row: RawRecord) => void,
): Promise<{ head: TableHead; readers: CellReader[]; rowCount: number }> {
  const { file, points, declared } = source;
  const { columns, hasHeader } = layout;
  const surveys = columns.map((_, i) => new ColumnSurvey({ file, column: columnAt(layout, i) }, points));
  let rowCount = 0;
  let last: RawRecord | undefined;
  for await (const record of source.records()) {
    const cells = layout.fit(record);
    if (!cells) continue;
    for (let i = 0; i < cells.length; i++) surveys[i].see(cells[i], record.row);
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
  const readers = surveys.map((column, i) =>
    column.reader(marks, (line) => notes.push(`${file}: in ${describeColumn(layout, i)}, ${line}.`)),
  );
  const spare = new Map<number, "index" | "empty">(layout.indexColumns.map((i) => [i, "index"]));
  for (const i of range(columns.length)) if (surveys[i].empty) spare.set(i, "empty");
  const mark =
    marks.length === 1 && points !== "no evidence"
      ? marks[0]
      : points === "usually decimal" && marks.length === 0
        ? "."
        : undefined;
  return { head: { file, columns, hasHeader, spare, notes, declared, mark, totalRow }, readers, rowCount };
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

class PackedRows {
  private readonly rowNumbers: number[] = [];
  private readonly columns: PackedColumn[];

  constructor(width: number) {
    this.columns = range(width).map(() => new PackedColumn());
  }

  push({ row, cells }: RawRecord): void {
    this.rowNumbers.push(row);
    for (let i = 0; i < cells.length; i++) this.columns[i].push(cells[i]);
  }

  toTable(head: TableHead, readers: readonly CellReader[]): Table {
    return {
      ...head,
      rowNumbers: this.rowNumbers,
      cells: (i) => this.columns[i].unpack().map(readers[i]),
      written: (i) => this.columns[i].unpack(),
    };
  }
}

const CELLS_PER_BLOCK = 1024;

/** Joins cells into blocks, since a string for each takes several times the file's size. No cell holds a NUL. */
class PackedColumn {
  private readonly blocks: string[] = [];
  private pending: string[] = [];

  push(cell: string): void {
    this.pending.push(cell);
    if (this.pending.length < CELLS_PER_BLOCK) return;
    this.blocks.push(this.pending.join("\0"));
    this.pending = [];
  }

  unpack(): string[] {
    const cells: string[] = [];
    for (const block of this.blocks) for (const cell of block.split("\0")) cells.push(cell);
    for (const cell of this.pending) cells.push(cell);
    return cells;
  }
}
