import { LIMITS } from "../ir/model.js";
import { type CsvRecord, readCsv } from "./csv.js";
import { counted, errorAt, quote } from "./messages.js";
import type { Size } from "./resize.js";

/** A file's cells as text. It knows nothing of labels, kinds of column or missing cells. */
export interface Table {
  readonly file: string;
  /** In file order. Names are distinct, but any number of them may be empty. */
  readonly columns: readonly string[];
  /** Where each row is in the file, for messages. */
  readonly rowNumbers: readonly number[];
  /** One cell a row. Each call unpacks the column anew, so hold few at a time. */
  cells(column: number): string[];
  /** One image a row, if the file holds images. Its only column is then the label. */
  readonly images?: Images;
}

export interface Images extends Size {
  /** Image after image, each row after row, a byte a pixel. */
  readonly bytes: Uint8Array;
}

export function readTable(file: string): Promise<Table> {
  return collectTable(file, readCsv(file));
}

async function collectTable(file: string, records: AsyncIterable<CsvRecord>): Promise<Table> {
  let columns: readonly string[] | undefined;
  let packed: PackedColumn[] = [];
  const rowNumbers: number[] = [];
  for await (const { row, cells } of records) {
    if (!columns) {
      checkHeader(file, { row, cells });
      columns = cells;
      packed = cells.map(() => new PackedColumn());
      continue;
    }
    if (cells.length !== columns.length) {
      throw errorAt(
        { file, row, column: columns[cells.length] ?? columns.length + 1 },
        `the row has ${counted(cells.length, "cell")}, but the header has ${columns.length}`,
        "Give every row one cell a column, and put quotes around text that holds a comma",
      );
    }
    for (let i = 0; i < cells.length; i++) packed[i].push(cells[i]);
    rowNumbers.push(row);
  }
  if (!columns) throw errorAt({ file }, "the file is empty", "Give a CSV file with a header and rows of data");
  if (rowNumbers.length === 0) throw errorAt({ file }, "the file has a header but no rows", "Add rows of data");
  return { file, columns, rowNumbers, cells: (column) => packed[column].unpack() };
}

function checkHeader(file: string, { row, cells }: CsvRecord): void {
  if (cells.length > LIMITS.columns) {
    const cause = `${cells.length} columns are over the limit of ${LIMITS.columns}`;
    throw errorAt({ file, row }, cause, "Remove columns from the file");
  }
  const positions = new Map<string, number>();
  cells.forEach((name, i) => {
    if (name !== "" && positions.has(name)) {
      const cause = `the name ${quote(name)} is also that of column ${positions.get(name)}`;
      throw errorAt({ file, row, column: i + 1 }, cause, "Start the file with a header of distinct names");
    }
    positions.set(name, i + 1);
  });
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
