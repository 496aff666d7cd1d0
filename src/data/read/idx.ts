// IDX, the format of MNIST: two zero bytes, a type, a count of dimensions, their 32-bit big-endian sizes, the values.

import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";
import { constants, createGunzip, gunzipSync } from "node:zlib";
import { errorAt, explainFileError } from "../../support/messages.js";

export interface Idx {
  /** The number of items, then for images their height and width. */
  readonly sizes: readonly number[];
  readonly bytes: Uint8Array;
}

/** An IDX file that stays on disk. */
export interface IdxStream {
  readonly sizes: readonly number[];
  /** The values of `items` items at a time, and then the rest. The last block comes only if the file is whole. */
  blocks(items: number): AsyncGenerator<Uint8Array, undefined>;
}

const DIMENSIONS = { labels: 1, images: 3 } as const;
type Content = keyof typeof DIMENSIONS;

const UNSIGNED_BYTE = 0x08;
const TYPES = new Set([UNSIGNED_BYTE, 0x09, 0x0b, 0x0c, 0x0d, 0x0e]);
const LARGEST_GB = 2;
/** Holds gzip's own header, with its file name, and the IDX header after it. */
export const PEEK_BYTES = 4096;
const GET_AGAIN = "Download or copy it again";

export function isGzip(start: Uint8Array): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

export function isIdx(start: Uint8Array): boolean {
  return start[0] === 0 && start[1] === 0 && TYPES.has(start[2]);
}

/** Whether a file that starts with these bytes is IDX, gzipped or not. */
export function startsAsIdx(start: Buffer): boolean {
  try {
    return isIdx(isGzip(start) ? peek("", start) : start);
  } catch {
    // Whichever reader gets the file reports the damage.
    return false;
  }
}

/** Reads a file of unsigned bytes, gzipped or not, whose length is exactly what its header says. */
export async function readIdx(file: string, content: Content): Promise<Idx> {
  const stored = await readFile(file).catch((error: NodeJS.ErrnoException) => {
    throw error.code === "ERR_FS_FILE_TOO_LARGE" ? tooLarge(file) : explainFileError(file, "read", error);
  });
  const zipped = isGzip(stored);
  const sizes = sizesIn(file, content, zipped ? peek(file, stored) : stored);
  const header = headerBytes(sizes.length);
  const length = header + valueBytes(file, sizes);

  // One chunk that holds everything spares zlib from joining chunks into a second copy.
  const chunkSize = Math.max(length + 1, constants.Z_MIN_CHUNK);
  const whole = zipped ? unzip(file, () => gunzipSync(stored, { chunkSize, maxOutputLength: length })) : stored;
  if (whole.length > length) throw tooLong(file);
  if (whole.length < length) throw tooFew(file, content, sizes, whole.length - header);
  return { sizes, bytes: whole.subarray(header) };
}

/** As `readIdx`, in the memory of one block. */
export async function streamIdx(file: string, content: Content): Promise<IdxStream> {
  const start = await buffer(createReadStream(file, { end: PEEK_BYTES - 1 })).catch((error: unknown) => {
    throw explainFileError(file, "read", error);
  });
  const zipped = isGzip(start);
  const sizes = sizesIn(file, content, zipped ? peek(file, start) : start);
  const total = valueBytes(file, sizes);

  async function* blocks(items: number): AsyncGenerator<Uint8Array, undefined> {
    const blockBytes = (items * total) / sizes[0];
    let pending: Buffer[] = [];
    let [read, given] = [-headerBytes(sizes.length), 0];
    for await (const chunk of unpacked(file, zipped)) {
      pending.push(chunk.subarray(Math.max(0, -read)));
      read += chunk.length;
      if (read > total) throw tooLong(file);
      if (read - given <= blockBytes) continue;
      let rest = Buffer.concat(pending);
      for (; rest.length > blockBytes; given += blockBytes) {
        yield rest.subarray(0, blockBytes);
        rest = rest.subarray(blockBytes);
      }
      pending = [rest];
    }
    if (read < total) throw tooFew(file, content, sizes, read);
    yield Buffer.concat(pending);
  }
  return { sizes, blocks };
}

async function* unpacked(file: string, zipped: boolean): AsyncGenerator<Buffer> {
  const stored = createReadStream(file);
  try {
    yield* zipped ? pipeline(stored, createGunzip(), () => {}) : stored;
  } catch (error) {
    throw explainGzipError(file, explainFileError(file, "read", error));
  }
}

function valueBytes(file: string, sizes: readonly number[]): number {
  const bytes = sizes.reduce((product, size) => product * size);
  if (headerBytes(sizes.length) + bytes >= LARGEST_GB * 2 ** 30) throw tooLarge(file);
  return bytes;
}

function headerBytes(dimensions: number): number {
  return 4 + 4 * dimensions;
}

function sizesIn(file: string, content: Content, start: Buffer): number[] {
  const dimensions = DIMENSIONS[content];
  if (start.length < 4) throw cutShort(file);
  if (!isIdx(start)) {
    throw errorAt({ file }, `this is not an IDX file of ${content}`, "Give IDX files, or a table");
  }
  if (start[3] !== dimensions) {
    const found = Object.entries(DIMENSIONS).find(([, count]) => count === start[3])?.[0];
    const cause = `the file holds ${found ?? `an array of ${start[3]} dimensions`}, not ${content}`;
    throw errorAt({ file }, cause, "Give a file of greyscale images, with its labels file beside it");
  }
  if (start[2] !== UNSIGNED_BYTE) {
    throw errorAt({ file }, `the ${content} are not unsigned bytes`, "Store them as IDX type 0x08 (ubyte)");
  }
  if (start.length < headerBytes(dimensions)) throw cutShort(file);
  const sizes = Array.from({ length: dimensions }, (_, i) => start.readUInt32BE(headerBytes(i)));
  if (sizes.includes(0)) throw errorAt({ file }, `the file holds no ${content}`, "Give one that does");
  return sizes;
}

function peek(file: string, zipped: Buffer): Buffer {
  return unzip(file, () => gunzipSync(zipped.subarray(0, PEEK_BYTES), { finishFlush: constants.Z_SYNC_FLUSH }));
}

function unzip(file: string, inflate: () => Buffer): Buffer {
  try {
    return inflate();
  } catch (error) {
    throw explainGzipError(file, error);
  }
}

function explainGzipError(file: string, error: unknown): unknown {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "Z_BUF_ERROR") return cutShort(file);
  if (code === "ERR_BUFFER_TOO_LARGE") return tooLong(file);
  return code === "Z_DATA_ERROR" ? errorAt({ file }, "the gzip data is damaged", GET_AGAIN) : error;
}

function tooFew(file: string, content: Content, [count, ...item]: readonly number[], bytes: number): Error {
  const present = Math.floor(item.reduce((items, size) => items / size, bytes));
  return errorAt({ file }, `the file is cut short, with ${present} of its ${count} ${content}`, GET_AGAIN);
}

function cutShort(file: string): Error {
  return errorAt({ file }, "the file is cut short", GET_AGAIN);
}

function tooLong(file: string): Error {
  return errorAt({ file }, "the file holds more than its header says", GET_AGAIN);
}

function tooLarge(file: string): Error {
  const remedy = "Check that the file is whole, or split it and repeat --data";
  return errorAt({ file }, `the contents are over the limit of ${LARGEST_GB} GB`, remedy);
}
