// One NumPy array, row by row. The format is numpy.lib.format's.

import { range } from "../../../support/arrays.js";
import { errorAt, quote } from "../../../support/messages.js";
import { checkBytes } from "../source.js";
import { checkSize, damaged, shortestDecimal, textOf } from "./typed.js";

export interface NumpyArray {
  readonly rows: number;
  /** All further axes, flattened. Null for an array of one axis. */
  readonly width: number | null;
  /** Each call starts again from the top. */
  cells(): AsyncGenerator<string[]>;
}

type Element = (view: DataView, at: number, little: boolean) => unknown;

const ELEMENTS: Readonly<Record<string, Element>> = {
  b1: (view, at) => view.getUint8(at) !== 0,
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => view.getBigInt64(at, little),
  u8: (view, at, little) => view.getBigUint64(at, little),
  f2: (view, at, little) => halfOf(view.getUint16(at, little)),
  f4: (view, at, little) => shortestDecimal(view.getFloat32(at, little)),
  f8: (view, at, little) => view.getFloat64(at, little),
};

const LONGEST_HEADER = 2 ** 16;
const BYTES_AT_ONCE = 2 ** 16;

export async function openArray(file: string, bytes: () => AsyncIterable<Buffer>): Promise<NumpyArray> {
  const first = new ByteReader(file, bytes());
  const { type, shape, byColumn } = await readHeader(first).finally(() => first.close());
  const { size, read } = elementOf(file, type);
  const [rows, width] = [shape[0], shape.slice(1).reduce((a, b) => a * b, 1)];
  if (shape.length === 0 || width === 0 || (byColumn && shape.length > 2)) {
    throw errorAt(
      { file },
      `an array of shape (${shape.join(", ")}) in this order is no table`,
      "Save `array.reshape(rows, -1)`",
    );
  }
  checkSize(file, rows, width);
  checkBytes(file, rows * width * size);

  async function* cells(): AsyncGenerator<string[]> {
    const reader = new ByteReader(file, bytes());
    try {
      await readHeader(reader);
      // An array that is stored column by column has no whole row before its end.
      const atOnce = byColumn ? rows : Math.ceil(BYTES_AT_ONCE / (width * size));
      for (let done = 0; done < rows; done += atOnce) {
        const count = Math.min(atOnce, rows - done);
        const block = await reader.take(count * width * size);
        const view = new DataView(block.buffer, block.byteOffset, block.length);
        for (let row = 0; row < count; row++) {
          yield range(width).map((i) =>
            textOf(read(view, size * (byColumn ? i * rows + row : row * width + i), type[0] !== ">")),
          );
        }
      }
      await reader.requireEnd();
    } finally {
      await reader.close();
    }
  }
  return { rows, width: shape.length === 1 ? null : width, cells };
}

async function readHeader(reader: ByteReader): Promise<{ type: string; shape: number[]; byColumn: boolean }> {
  const start = await reader.take(8);
  const length = start[6] === 1 ? (await reader.take(2)).readUInt16LE() : (await reader.take(4)).readUInt32LE();
  if (start.toString("latin1", 0, 6) !== "\x93NUMPY" || length > LONGEST_HEADER) throw damaged(reader.file, "NumPy");
  const header = (await reader.take(length)).toString("latin1");
  const [type, order, shape] = [
    /'descr': *(?:'([^']*)'|\[)/,
    /'fortran_order': *(True|False)/,
    /'shape': *\(((?:\d+L?, *)*(?:\d+L?)?)\)/,
  ].map((field) => field.exec(header));
  if (!type || !order || !shape) throw damaged(reader.file, "NumPy");
  return {
    type: type[1] ?? "records",
    shape: (shape[1].match(/\d+/g) ?? []).map(Number),
    byColumn: order[1] === "True",
  };
}

function elementOf(file: string, type: string): { size: number; read: Element } {
  const [, kind, digits] = /^[<>|=]([a-zA-Z])([1-9]\d{0,5})$/.exec(type) ?? [];
  const count = Number(digits);
  if (Object.hasOwn(ELEMENTS, kind + digits)) return { size: count, read: ELEMENTS[kind + digits] };
  if (kind === "S")
    return { size: count, read: (view, at) => Buffer.from(view.buffer, view.byteOffset + at, count).toString() };
  if (kind === "U") {
    const letter = (code: number): string => {
      if (code > 0x10ffff) throw damaged(file, "NumPy");
      return String.fromCodePoint(code);
    };
    return {
      size: 4 * count,
      read: (view, at, little) =>
        range(count)
          .map((i) => letter(view.getUint32(at + 4 * i, little)))
          .join(""),
    };
  }
  const remedy = "Save `array.astype(float)` or `array.astype(str)`, or write the table as Parquet or CSV";
  throw errorAt({ file }, `the array holds ${quote(type)}, which is neither numbers nor text`, remedy);
}

function halfOf(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size =
    exponent === 31
      ? fraction
        ? Number.NaN
        : Infinity
      : (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
  return bits >> 15 ? -size : size;
}

/** Takes exact numbers of bytes from chunks of any size. */
class ByteReader {
  readonly #chunks: AsyncIterator<Buffer>;
  #held: Buffer = Buffer.alloc(0);

  constructor(
    readonly file: string,
    bytes: AsyncIterable<Buffer>,
  ) {
    this.#chunks = bytes[Symbol.asyncIterator]();
  }

  async take(count: number): Promise<Buffer> {
    const parts = [this.#held];
    for (let size = this.#held.length; size < count; ) {
      const next = await this.#chunks.next();
      if (next.done) throw damaged(this.file, "NumPy");
      size += next.value.length;
      parts.push(next.value);
    }
    const all = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    this.#held = all.subarray(count);
    return all.subarray(0, count);
  }

  async requireEnd(): Promise<void> {
    if (this.#held.length === 0 && (await this.#chunks.next()).done) return;
    throw errorAt(
      { file: this.file },
      "more follows the array than its shape says",
      "Save one array a file, or several with `np.savez`",
    );
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
