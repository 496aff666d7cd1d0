// Many rows in little memory, column by column.

import { range } from "../../support/arrays.js";
import type { RawRecord } from "./records.js";

export class PackedRows {
  readonly rowNumbers: number[] = [];
  private readonly columns: PackedColumn[];

  constructor(width: number) {
    this.columns = range(width).map(() => new PackedColumn());
  }

  push({ row, cells }: RawRecord): void {
    this.rowNumbers.push(row);
    for (let i = 0; i < cells.length; i++) this.columns[i].push(cells[i]);
  }

  column(position: number): string[] {
    return this.columns[position].unpack();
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
