// Arrow's files and streams; a Feather file is the former. This module and its libraries are loaded only when one is met.

import {
  CompressionType,
  type DataType,
  Precision,
  setCompressionCodec,
  type Table,
  Type,
  tableFromIPC,
} from "@uwdata/flechette";
import { decompressZstd } from "hyparquet-compressors";
import lz4 from "lz4js";
import { InputError } from "../../../support/errors.js";
import type { Reading, RecordFile } from "../records.js";
import { checkBytes, type Source, wholeOf } from "../source.js";
import { type Field, type FieldType, openColumnar } from "./columnar.js";
import { checkSize, damaged } from "./typed.js";

const ROWS_AT_ONCE = 4096;
/** What ends a stream. Without it, one that was cut between two batches would pass for whole. */
const END_OF_STREAM = Buffer.from("ffffffff00000000", "hex");

export async function openArrow(source: Source, reading: Reading): Promise<RecordFile> {
  const { file } = source;
  const { table, fields } = decoded(file, await wholeOf(source));
  const groups = { length: Math.ceil(table.numRows / ROWS_AT_ONCE) };
  const read = async (field: number, firstRow: number, rows: number): Promise<unknown[]> => {
    const column = table.getChildAt(field);
    return Array.from({ length: Math.min(rows, column.length - firstRow) }, (_, i) => column.at(firstRow + i));
  };
  return openColumnar(
    {
      file,
      format: "Arrow",
      fields,
      groups: Array.from(groups, (_, i) => Math.min(ROWS_AT_ONCE, table.numRows - i * ROWS_AT_ONCE)),
      read,
    },
    reading,
  );
}

function decoded(file: string, bytes: Buffer): { table: Table; fields: Field[] } {
  let unpacked = 0;
  const register = (
    type: Parameters<typeof setCompressionCodec>[0],
    unpack: (packed: Uint8Array, size: number) => Uint8Array,
  ): void =>
    setCompressionCodec(type, {
      decode(packed, size) {
        unpacked += size;
        checkBytes(file, unpacked);
        const part = unpack(packed, size);
        if (part.length !== size) throw damaged(file, "Arrow");
        return part;
      },
      encode: (plain) => plain,
    });
  register(CompressionType.LZ4_FRAME, lz4.decompress);
  register(CompressionType.ZSTD, (packed, size) => decompressZstd(packed, new Uint8Array(size)));
  try {
    const ending = bytes[0] === 0xff ? END_OF_STREAM : Buffer.from("ARROW1");
    if (!bytes.subarray(-ending.length).equals(ending)) throw damaged(file, "Arrow");
    // A copy, since typed arrays need their bytes aligned.
    const table = tableFromIPC(new Uint8Array(bytes), { useBigInt: true, useDate: true, useMap: true });
    checkSize(file, table.numRows, table.numCols);
    return { table, fields: table.schema.fields.map(fieldOf) };
  } catch (error) {
    throw error instanceof InputError ? error : damaged(file, "Arrow");
  }
}

function fieldOf({ name, type }: { name: string; type: DataType }): Field {
  return { name: name ?? "", type: typeOf(type) };
}

function typeOf(type: DataType): FieldType {
  switch (type.typeId) {
    case Type.Dictionary:
      return { kind: "category" };
    case Type.Float:
      return { kind: type.precision === Precision.SINGLE ? "float32" : "plain" };
    case Type.Decimal:
      return { kind: "decimal" };
    case Type.Time:
      return { kind: "time", ticksPerSecond: 1000 ** type.unit };
    case Type.Map:
      return { kind: "map" };
    case Type.Struct:
      return { kind: "struct", fields: type.children.map(fieldOf) };
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
    case Type.ListView:
    case Type.LargeListView:
      return { kind: "list", of: typeOf(type.children[0].type) };
    default:
      return { kind: "plain" };
  }
}
