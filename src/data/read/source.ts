// A table's bytes, wherever they come from, as often as they are needed.

import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { errorAt, explainFileError } from "../../support/messages.js";
import { isGzip } from "./idx.js";

export interface Source {
  readonly file: string;
  /** The first bytes, by which a format is known. */
  readonly start: Buffer;
  /** Whether the bytes are those of a plain file, which can be read at any place. */
  readonly seekable: boolean;
  /** All bytes from the start, unpacked if the file is gzipped. */
  bytes(): AsyncIterable<Buffer>;
}

export const SPLIT_IT = "Split the table and repeat --data";
const LARGEST_GB = 1;
const START_BYTES = 4096;
/** Tables pack to about a fifth. A file made to exhaust memory packs to a thousandth. */
const GZIP_BOMB = { ratio: 500, bytes: 2 ** 25 };

export async function openSource(file: string): Promise<Source> {
  try {
    const stored = await storedBytes(file);
    const zipped = isGzip(await startOf(stored.bytes()));
    const bytes = (): AsyncIterable<Buffer> =>
      limited(file, zipped ? gunzip(file, stored.bytes(), stored.size) : stored.bytes());
    return { file, seekable: stored.plain && !zipped, start: await startOf(bytes()), bytes };
  } catch (error) {
    throw explainFileError(file, "read", error);
  }
}

/** A pipe can be read only once. It is kept in memory, so that no copy of private rows reaches the disk. */
async function storedBytes(file: string): Promise<{ size: number; plain: boolean; bytes(): Readable }> {
  const kind = await stat(file);
  checkBytes(file, kind.size);
  const standardInput = file === "/dev/stdin";
  if (kind.isFile() && !standardInput) return { size: kind.size, plain: true, bytes: () => createReadStream(file) };
  const chunks: Buffer[] = [];
  // Standard input may be a socket, which cannot be opened by its path.
  for await (const chunk of limited(file, standardInput ? process.stdin : createReadStream(file))) chunks.push(chunk);
  return {
    size: chunks.reduce((size, { length }) => size + length, 0),
    plain: false,
    bytes: () => Readable.from(chunks),
  };
}

async function startOf(bytes: AsyncIterable<Buffer>): Promise<Buffer> {
  let start = Buffer.alloc(0);
  for await (const chunk of bytes) {
    start = Buffer.concat([start, chunk]);
    if (start.length >= START_BYTES) break;
  }
  return start.subarray(0, START_BYTES);
}

async function* limited(file: string, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of bytes) {
    size += chunk.length;
    checkBytes(file, size);
    yield chunk;
  }
}

async function* gunzip(file: string, packed: Readable, packedSize: number): AsyncGenerator<Buffer> {
  const unpacked: AsyncIterable<Buffer> = pipeline(packed, createGunzip({ chunkSize: 2 ** 16 }), () => {});
  let size = 0;
  try {
    for await (const chunk of unpacked) {
      size += chunk.length;
      if (size > Math.max(GZIP_BOMB.bytes, GZIP_BOMB.ratio * packedSize)) {
        const cause = `the gzip data unpacks to over the limit of ${GZIP_BOMB.ratio} times its size`;
        throw errorAt({ file }, cause, "If it is a table, unpack it first");
      }
      yield chunk;
    }
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    throw errorAt({ file }, "the gzip data is damaged or cut short", "Download or copy it again");
  }
}

export function wholeOf(source: Source): Promise<Buffer> {
  return buffer(source.bytes());
}

export function checkBytes(file: string, size: number): void {
  if (size > LARGEST_GB * 2 ** 30) throw errorAt({ file }, `the table is over the limit of ${LARGEST_GB} GB`, SPLIT_IT);
}
