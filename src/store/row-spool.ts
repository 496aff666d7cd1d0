// Encoded rows on disk, so that they can be shuffled without being held in memory.

import { type FileHandle, mkdtemp, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Matrices, named, zeros } from "../ir/matrix.js";
import { sum } from "../support/arrays.js";
import { explainWriteError } from "./files.js";
import { readAt } from "./header.js";

export class RowSpool {
  rows = 0;
  /** A row is the values of each of these in turn. */
  #parts: { readonly name: string; readonly width: number }[] = [];

  private constructor(private readonly file: FileHandle) {}

  /** The rows are in the clear, so the file loses its name before it gets any. It ends with the process. */
  static async open(): Promise<RowSpool> {
    try {
      const folder = await mkdtemp(join(tmpdir(), "blindgrad-"));
      return new RowSpool(
        await open(join(folder, "rows"), "wx+", 0o600).finally(() => rm(folder, { recursive: true })),
      );
    } catch (error) {
      throw explainWriteError(tmpdir(), error);
    }
  }

  async append(slice: Matrices): Promise<void> {
    this.#parts = Array.from(slice, ([name, { columns }]) => ({ name, width: columns }));
    const [{ rows }] = slice.values();
    const joined = new Float64Array(rows * this.#width);
    for (let row = 0, at = 0; row < rows; row++) {
      for (const { columns, values } of slice.values()) {
        joined.set(values.subarray(row * columns, (row + 1) * columns), at);
        at += columns;
      }
    }
    await this.file.appendFile(Buffer.from(joined.buffer)).catch((error: unknown) => {
      throw explainWriteError(`a temporary file in ${tmpdir()}`, error);
    });
    this.rows += rows;
  }

  async select(rows: readonly number[]): Promise<Matrices> {
    const selected = new Map(this.#parts.map(({ name, width }) => [name, zeros(rows.length, width)]));
    const joined = new Float64Array(this.#width);
    for (const [i, row] of rows.entries()) {
      await readAt(this.file, Buffer.from(joined.buffer), row * joined.byteLength);
      let at = 0;
      for (const { name, width } of this.#parts) {
        named(selected, name).values.set(joined.subarray(at, at + width), i * width);
        at += width;
      }
    }
    return selected;
  }

  close(): Promise<void> {
    return this.file.close();
  }

  get #width(): number {
    return sum(this.#parts.map(({ width }) => width));
  }
}
