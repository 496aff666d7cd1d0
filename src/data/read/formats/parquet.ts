// Parquet, a row group at a time. This module and its libraries are loaded only when a file is met.

import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { sum } from "../../../support/arrays.js";
import type { Reading, RecordFile } from "../records.js";
import { checkBytes, type Source, wholeOf } from "../source.js";
import { type Field, type FieldType, openColumnar } from "./columnar.js";
import { damaged } from "./typed.js";

const TICKS_PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };

/** A column of JSON is text. The library would parse it into whatever each row holds. */
const PARSERS = { jsonFromBytes: (bytes?: Uint8Array) => bytes && Buffer.from(bytes).toString() };

export async function openParquet(source: Source, reading: Reading): Promise<RecordFile> {
  const { file } = source;
  const bytes: AsyncBuffer = source.seekable
    ? await asyncBufferFromFile(file)
    : new Uint8Array(await wholeOf(source)).buffer;
  const { metadata, fields, groups } = await readFooter(bytes).catch(() => Promise.reject(damaged(file, "Parquet")));
  checkBytes(file, sum(metadata.row_groups.map(({ total_byte_size }) => Number(total_byte_size))));

  async function read(field: number, rowStart: number, rows: number): Promise<unknown[]> {
    const values: unknown[] = [];
    await parquetRead({
      file: bytes,
      metadata,
      compressors,
      parsers: PARSERS,
      columns: [fields[field].name],
      rowStart,
      rowEnd: rowStart + rows,
      onChunk({ columnData, rowStart: at }) {
        for (let i = 0; i < columnData.length; i++) values[at - rowStart + i] = columnData[i];
      },
    });
    return values;
  }
  return openColumnar({ file, format: "Parquet", fields, groups, read }, reading);
}

async function readFooter(bytes: AsyncBuffer): Promise<{ metadata: FileMetaData; fields: Field[]; groups: number[] }> {
  const metadata = await parquetMetadataAsync(bytes);
  const groups = metadata.row_groups.map(({ num_rows }) => Number(num_rows));
  if (!groups.every((rows) => rows >= 0)) throw new Error("A row group has no size.");
  return { metadata, groups, fields: parquetSchema(metadata).children.map(fieldOf) };
}

function fieldOf(tree: SchemaTree): Field {
  const [{ name, repetition_type }, type] = [tree.element, typeOf(tree)];
  if (typeof name !== "string") throw new Error("A column has no name.");
  return { name, type: repetition_type === "REPEATED" ? { kind: "list", of: type } : type };
}

function typeOf({ element, children }: SchemaTree): FieldType {
  if (children.length === 0) return leafType(element);
  const annotation = element.converted_type ?? element.logical_type?.type;
  if (annotation === "MAP" || annotation === "MAP_KEY_VALUE" || annotation === "VARIANT") return { kind: "map" };
  if (annotation !== "LIST") return { kind: "struct", fields: children.map(fieldOf) };
  // Most writers put a repeated group between a list and its element.
  const [repeated] = children;
  return { kind: "list", of: typeOf(repeated.children.length === 1 ? repeated.children[0] : repeated) };
}

function leafType({ type, converted_type, logical_type }: SchemaElement): FieldType {
  if (logical_type?.type === "TIME") return { kind: "time", ticksPerSecond: TICKS_PER_SECOND[logical_type.unit] };
  if (converted_type === "TIME_MILLIS") return { kind: "time", ticksPerSecond: TICKS_PER_SECOND.MILLIS };
  if (converted_type === "TIME_MICROS") return { kind: "time", ticksPerSecond: TICKS_PER_SECOND.MICROS };
  return { kind: converted_type === "DECIMAL" ? "decimal" : type === "FLOAT" ? "float32" : "plain" };
}
