// The start of every stored file. docs/reference/formats.md describes the container.

import { createHash } from "node:crypto";
import { type FileHandle, open, stat } from "node:fs/promises";
import { z } from "zod";
import { InputError } from "../support/errors.js";

/** The high byte and the line end show a transfer that took the file for text. */
const MAGIC = Buffer.from("\x89BGRAD\r\n", "latin1");
export const FORMAT_VERSION = 3;
/** The magic, the version and the header's length. No version will move these, or the header's checksum. */
const PREAMBLE_BYTES = MAGIC.length + 8;
/** A checkpoint's header repeats the id of every upload. */
const LONGEST_ID = 64;
const LONGEST_HEADER = 2 ** 24;
export const CHECKSUM_BYTES = 32;

export const KINDS = {
  plan: "a plan",
  encoding: "a schema",
  "secret-key": "a secret key",
  "public-key": "a public key",
  "evaluation-keys": "a set of evaluation keys",
  upload: "an upload",
  checkpoint: "a checkpoint",
  weights: "a file of encrypted weights",
  result: "a prediction result",
  scores: "a file of scores",
  invitation: "an invitation",
  commitment: "a party's commitment",
  "public-share": "a share of a public key",
  "evaluation-share": "a share of evaluation keys",
  "relinearization-share": "a share of a relinearisation key",
  party: "a party's record of joint keys",
  "decryption-share": "a share from `unlock`",
} as const;
export type Kind = keyof typeof KINDS;

export const Fingerprint = z.string().regex(/^[0-9a-f]{64}$/);
const Header = z.object({
  kind: z.enum(Object.keys(KINDS) as Kind[]),
  /** Random, so that no record passes for one of another file. */
  id: z.string().max(LONGEST_ID),
  plan: Fingerprint,
  key: Fingerprint,
  /** The file holds records of these lengths, `repeat` times over. */
  lengths: z.array(z.int().min(0)),
  repeat: z.int().min(0),
  details: z.unknown(),
});
export type Header = z.infer<typeof Header>;

/** The bytes are not what was written. Unlike a file of another project, it is of no use to anyone. */
export class DamagedFileError extends InputError {
  constructor(
    readonly path: string,
    readonly fault: string,
    remedy = "Copy it again from where it was made",
  ) {
    super(`${path} ${fault}. ${remedy}.`);
  }
}

/** BLAKE2b, because OpenFHE brings the same to a C++ program. */
export function checksum(...parts: readonly Uint8Array[]): Buffer {
  const hash = createHash("blake2b512");
  for (const part of parts) hash.update(part);
  return hash.digest().subarray(0, CHECKSUM_BYTES);
}

export function fingerprint(bytes: Uint8Array): string {
  return checksum(bytes).toString("hex");
}

/** Ends with the header's checksum. */
export function headerBytes(header: Header, version: number): Buffer {
  const text = Buffer.from(JSON.stringify(header));
  const preamble = Buffer.concat([MAGIC], PREAMBLE_BYTES);
  preamble.writeUInt32LE(version, MAGIC.length);
  preamble.writeUInt32LE(text.length, MAGIC.length + 4);
  return Buffer.concat([preamble, text, checksum(preamble, text)]);
}

export interface ReadHeader {
  readonly header: Header;
  readonly checksum: Buffer;
  /** Where the first record starts. */
  readonly end: number;
}

export async function readHeader(file: FileHandle, path: string): Promise<ReadHeader> {
  const preamble = await readAt(file, Buffer.alloc(PREAMBLE_BYTES), 0);
  const start = preamble.subarray(0, MAGIC.length);
  if (!start.equals(MAGIC.subarray(0, start.length))) {
    const remedy = "Give a file that blindgrad wrote, or copy it again";
    throw new DamagedFileError(path, "is not a blindgrad file, or its start is damaged", remedy);
  }
  if (preamble.length < PREAMBLE_BYTES) throw new DamagedFileError(path, "is cut short");

  const [version, length] = [0, 4].map((offset) => preamble.readUInt32LE(MAGIC.length + offset));
  const rest = await readAt(file, Buffer.alloc(Math.min(length, LONGEST_HEADER) + CHECKSUM_BYTES), PREAMBLE_BYTES);
  const [text, stored] = [rest.subarray(0, length), rest.subarray(length)];
  if (stored.length < CHECKSUM_BYTES) throw new DamagedFileError(path, "is cut short, or its header is damaged");
  if (!checksum(preamble, text).equals(stored)) {
    const newer = version > FORMAT_VERSION ? ", or is from a newer blindgrad" : "";
    throw new DamagedFileError(path, `is damaged in its header${newer}`);
  }
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `${path} has format version ${version}, and this blindgrad reads up to ${FORMAT_VERSION}. Upgrade blindgrad.`,
    );
  }
  if (version < 1) throw malformed(path, `there is no format version ${version}`);
  return { header: parseJson(Header, text, path), checksum: stored, end: PREAMBLE_BYTES + rest.length };
}

/** For bytes that have passed their checksum, so a fault here is the writer's. */
export function parseJson<T>(shape: z.ZodType<T>, text: Buffer, path: string): T {
  try {
    return shape.parse(JSON.parse(text.toString()));
  } catch {
    throw malformed(path);
  }
}

export function malformed(path: string, why = "its contents do not follow the format"): InputError {
  return new InputError(`${path} was not written properly: ${why}. Make it again with blindgrad.`);
}

/** What a file claims to be, even if it is damaged further on. Null for anything but a container. */
export async function kindOf(path: string): Promise<Kind | null> {
  // Opening a pipe would block.
  if (!(await stat(path).catch(() => null))?.isFile()) return null;
  const file = await open(path).catch(() => null);
  if (!file) return null;
  const start = await readAt(file, Buffer.alloc(256), 0).finally(() => file.close());
  if (!start.subarray(0, MAGIC.length).equals(MAGIC)) return null;
  return Header.shape.kind.safeParse(/"kind":"([a-z-]+)"/.exec(start.toString("latin1"))?.[1]).data ?? null;
}

/** The part of `into` that the file could fill. */
export async function readAt(file: FileHandle, into: Buffer, position: number): Promise<Buffer> {
  let filled = 0;
  while (filled < into.length) {
    const { bytesRead } = await file.read(into, filled, Math.min(into.length - filled, 2 ** 30), position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return into.subarray(0, filled);
}
