// The one format of keys, uploads, checkpoints and results: a header, and records that are checked one at a time. No
// file names another, so none can lead outside its folder.

import { randomUUID } from "node:crypto";
import { type FileHandle, open, stat } from "node:fs/promises";
import type { z } from "zod";
import { sum } from "../support/arrays.js";
import { InputError } from "../support/errors.js";
import { explainFileError } from "../support/messages.js";
import { writeWhole } from "./files.js";
import {
  CHECKSUM_BYTES,
  checksum,
  DamagedFileError,
  type Header,
  headerBytes,
  KINDS,
  type Kind,
  kindOf,
  malformed,
  type ReadHeader,
  readAt,
  readHeader,
} from "./header.js";

/** The fingerprints that all files of one `keygen` share. */
export interface Identity {
  readonly plan: string;
  readonly key: string;
}

/** What a new file is marked with. It has its plan's version, so the release that made the keys can still read it. */
export interface Stamp extends Identity {
  readonly version: number;
}

/** A stamp, and the file that it was taken from. */
export interface Expected extends Stamp {
  readonly path: string;
}

export interface Contents {
  readonly kind: Kind;
  readonly details?: object;
  readonly lengths: readonly number[];
  readonly repeat?: number;
  /** Each is written before the next is asked for, so they may share a buffer. */
  readonly records: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** The file appears whole and synced, or not at all. */
export async function writeContainer(path: string, { plan, key, version }: Stamp, contents: Contents): Promise<void> {
  const { kind, details = {}, lengths, repeat = 1, records } = contents;
  const start = headerBytes({ kind, id: randomUUID(), plan, key, lengths: [...lengths], repeat, details }, version);
  async function* bytes(): AsyncGenerator<Uint8Array> {
    yield start;
    let index = 0;
    for await (const record of records) {
      if (record.length !== lengths[index % lengths.length]) throw new Error(`Record ${index} has the wrong length.`);
      yield record;
      yield recordChecksum(start.subarray(-CHECKSUM_BYTES), index++, record);
    }
    if (index !== lengths.length * repeat) throw new Error(`${path} would have the wrong number of records.`);
  }
  await writeWhole(path, bytes(), { kind, mode: kind === "secret-key" ? 0o600 : undefined });
}

/** It covers the header and the record's place too, so records cannot be swapped or reordered. */
function recordChecksum(ofHeader: Uint8Array, index: number, record: Uint8Array): Buffer {
  const place = Buffer.alloc(8);
  place.writeBigUInt64LE(BigInt(index));
  return checksum(ofHeader, place, record);
}

export const RECORD_NAME = /^[0-9a-f]{64}-\d{1,15}$/;

/** A name holds all that a checksum covers beside the record, so a record can be checked far from its file. Null if it fails. */
export function unseal(name: string, sealed: Buffer): Buffer | null {
  const [[ofHeader, index], record] = [name.split("-"), sealed.subarray(0, -CHECKSUM_BYTES)];
  const expected = recordChecksum(Buffer.from(ofHeader, "hex"), Number(index), record);
  return expected.equals(sealed.subarray(-CHECKSUM_BYTES)) ? record : null;
}

/** One buffer for many records. The collector is slow to notice discarded ones. */
export class Scratch {
  #buffer = Buffer.alloc(0);

  /** Valid until the next call. */
  take(size: number): Buffer {
    if (this.#buffer.length < size) this.#buffer = Buffer.allocUnsafeSlow(size);
    return this.#buffer.subarray(0, size);
  }
}

/** A file whose header, kind, identity and size have been checked. It holds no descriptor between reads. */
export class Container {
  readonly header: Header;
  readonly #start: ReadHeader;
  /** Of each record within one repetition, and then of the next repetition. */
  readonly #offsets = [0];

  private constructor(
    readonly path: string,
    start: ReadHeader,
  ) {
    this.header = start.header;
    this.#start = start;
    for (const [i, length] of start.header.lengths.entries()) {
      this.#offsets.push(this.#offsets[i] + length + CHECKSUM_BYTES);
    }
  }

  static async open(path: string, kinds: readonly Kind[], expected?: Expected): Promise<Container> {
    const found = await stat(path).catch((error: unknown) => {
      throw explainFileError(path, "read", error);
    });
    const wanted = kinds.map((kind) => KINDS[kind]).join(" or ");
    if (!found.isFile()) {
      throw new InputError(`${path} is ${found.isDirectory() ? "a folder" : "not a plain file"}. Give ${wanted}.`);
    }
    const container = new Container(path, await withFile(path, (file) => readHeader(file, path)));
    const { kind, lengths, repeat } = container.header;
    if (!kinds.includes(kind)) throw new InputError(`${path} is ${KINDS[kind]}. Give ${wanted} in its place.`);
    if (expected) checkIdentity(path, container.header, expected);

    const size = container.#start.end + repeat * (sum(lengths) + lengths.length * CHECKSUM_BYTES);
    if (found.size !== size) {
      const fault = found.size < size ? "is cut short" : "is damaged";
      throw new DamagedFileError(path, `${fault}: it has ${found.size} bytes, and should have ${size}`);
    }
    return container;
  }

  /** What a file's header says, even if the file is damaged further on. Null if that cannot be read. */
  static async detailsOf<T>(path: string, shape: z.ZodType<T>): Promise<T | null> {
    if (!(await kindOf(path))) return null;
    const start = await withFile(path, (file) => readHeader(file, path)).catch(() => null);
    return shape.safeParse(start?.header.details).data ?? null;
  }

  get count(): number {
    return this.header.lengths.length * this.header.repeat;
  }

  details<T>(shape: z.ZodType<T>): T {
    const parsed = shape.safeParse(this.header.details);
    if (!parsed.success) throw malformed(this.path);
    return parsed.data;
  }

  requireCount(perRepeat: number, repeat = 1): void {
    if (this.header.lengths.length !== perRepeat || this.header.repeat !== repeat) {
      throw malformed(this.path, "its records do not fit the plan");
    }
  }

  /** Only bytes that have passed their checksum are returned. */
  async read(index: number, scratch = new Scratch()): Promise<Buffer> {
    return (await this.sealed(index, scratch)).subarray(0, -CHECKSUM_BYTES);
  }

  /** The record and its checksum, for `unseal`. */
  async sealed(index: number, scratch = new Scratch()): Promise<Buffer> {
    const { lengths } = this.header;
    if (index >= this.count) throw malformed(this.path, "it has too few records");
    const [round, place] = [Math.floor(index / lengths.length), index % lengths.length];
    const position = this.#start.end + round * this.#offsets[lengths.length] + this.#offsets[place];
    const into = scratch.take(lengths[place] + CHECKSUM_BYTES);
    const bytes = await withFile(this.path, (file) => readAt(file, into, position));
    if (!unseal(this.nameOf(index), bytes)) {
      throw new DamagedFileError(this.path, `is damaged: record ${index + 1} of ${this.count} fails its checksum`);
    }
    return bytes;
  }

  /** No other record of any file has this name. */
  nameOf(index: number): string {
    return `${this.#start.checksum.toString("hex")}-${index}`;
  }

  /** Hands a record to OpenFHE, whose complaints are then about the file. */
  async load<T>(index: number, scratch: Scratch, load: (record: Buffer) => Promise<T>): Promise<T> {
    return load(await this.read(index, scratch)).catch((error: Error) => {
      throw malformed(this.path, error.message);
    });
  }
}

/** The file is sound, but belongs to other keys. */
export class OtherKeysError extends InputError {}

function checkIdentity(path: string, found: Identity, expected: Expected): void {
  for (const part of ["plan", "key"] as const) {
    if (found[part] === expected[part]) continue;
    const [theirs, ours] = [found, expected].map((identity) => identity[part].slice(0, 12));
    throw new OtherKeysError(
      `${path} was made for another ${part} (${theirs}) than ${expected.path} (${ours}). ` +
        "Use files that all come from one `keygen` or `invite`.",
    );
  }
}

async function withFile<T>(path: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path).catch((error: unknown) => {
    throw explainFileError(path, "read", error);
  });
  return use(file).finally(() => file.close());
}
