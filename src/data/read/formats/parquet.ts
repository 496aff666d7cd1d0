// Parquet, a row group at a time. This module and its libraries are loaded only when a file is met.

import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaTree,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { sum } from "../../../support/arrays.js";
import type { RawRecord, RecordFile } from "../records.js";
import { checkBytes, type Source, wholeOf } from "../source.js";
import { ObjectColumns } from "./objects.js";
import { checkSize, damaged, shortestDecimal, typedFile } from "./typed.js";

const PANDAS_INDEX = /^__index_level_\d+__$/;

export async function openParquet(source: Source): Promise<RecordFile> {
  const { file } = source;
  const guarded = <T>(work: () => Promise<T>): Promise<T> =>
    work().catch(() => Promise.reject(damaged(file, "Parquet")));
  const bytes: AsyncBuffer = source.seekable
    ? await asyncBufferFromFile(file)
    : new Uint8Array(await wholeOf(source)).buffer;
  const metadata = await guarded(() => parquetMetadataAsync(bytes));
  const fields = await guarded(async () =>
    parquetSchema(metadata).children.filter(({ element }) => !PANDAS_INDEX.test(element.name)),
  );
  const sizes = metadata.row_groups.map(({ num_rows }) => Number(num_rows));
  checkBytes(file, sum(metadata.row_groups.map(({ total_byte_size }) => Number(total_byte_size))));
  checkSize(file, sum(sizes), fields.length);

  async function* objects(): AsyncGenerator<{ row: number; object: object }> {
    let row = 0;
    for (const size of sizes) {
      const group = await guarded(() => readGroup(bytes, metadata, fields, row, size));
      for (let i = 0; i < size; i++)
        yield { row: ++row, object: Object.fromEntries(group.map(([name, values]) => [name, values[i]])) };
    }
  }

  const columns = new ObjectColumns(file);
  const flat = fields.every(({ children }) => children.length === 0);
  if (flat) columns.see(Object.fromEntries(fields.map(({ element }) => [element.name, null])), 1);
  else for await (const { row, object } of objects()) columns.see(object, row);
  const names = columns.names();
  checkSize(file, sum(sizes), names.length);

  const exactly = new Map(fields.map((field) => [field.element.name, decimalsOf(field)]));
  async function* records(): AsyncGenerator<RawRecord> {
    for await (const { row, object } of objects()) {
      yield { row, cells: columns.cellsOf(object, row, (name, value) => exactly.get(name)?.(value) ?? value) };
    }
  }
  return typedFile(file, { names, width: names.length }, records);
}

async function readGroup(
  file: AsyncBuffer,
  metadata: FileMetaData,
  fields: readonly SchemaTree[],
  rowStart: number,
  size: number,
): Promise<[string, unknown[]][]> {
  const group: [string, unknown[]][] = [];
  for (const {
    element: { name },
  } of fields) {
    const values: unknown[] = [];
    await parquetRead({
      file,
      metadata,
      compressors,
      columns: [name],
      rowStart,
      rowEnd: rowStart + size,
      onChunk({ columnData, rowStart: at }) {
        for (let i = 0; i < columnData.length; i++) values[at - rowStart + i] = columnData[i];
      },
    });
    if (values.length !== size) throw new Error("A column is shorter than its row group.");
    group.push([name, values]);
  }
  return group;
}

/** How to get back the decimals that a column's numbers stand for, if they are not doubles. */
function decimalsOf({ element, children }: SchemaTree): ((value: number) => number) | undefined {
  if (children.length === 1) return decimalsOf(children[0]);
  if (element.converted_type === "DECIMAL") return (value) => Number(value.toPrecision(15));
  return element.type === "FLOAT" ? shortestDecimal : undefined;
}
