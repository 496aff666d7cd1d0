import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { LIMITS } from "../ir/limits.js";
import { InputError } from "../support/errors.js";
import { printable } from "../support/messages.js";
import { fault, ModelError, START_OF_FILE } from "./diagnostics.js";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file. Check the path, or write one with `blindgrad init DATA`.",
  ENOTDIR: "part of its path is a file, not a folder. Check the path.",
  EISDIR: "it is a folder. Give the path of a .mlp file.",
  EACCES: "permission is denied. Check the file's owner and mode.",
};

export function tooLarge(file: string): ModelError {
  const message = `the file is over the limit of ${LIMITS.modelFileBytes / 2 ** 20} MB for a model file`;
  return new ModelError(file, "", [fault(START_OF_FILE, message, "Check that this is the model and not the data.")]);
}

export function readSource(path: string): string {
  let bytes: Uint8Array | undefined;
  try {
    bytes = readAtMost(path, LIMITS.modelFileBytes);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    const text = `Cannot read the model file ${path}: ${REASONS[code] ?? message}`;
    throw new InputError(printable(text), { cause: error });
  }
  if (!bytes) throw tooLarge(path);
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** Undefined if the file is longer. A pipe has no size to check beforehand, so the reading is bounded too. */
function readAtMost(path: string, limit: number): Uint8Array | undefined {
  const descriptor = openSync(path, "r");
  try {
    const stats = fstatSync(descriptor);
    if (stats.isFile() && stats.size > limit) return undefined;
    const buffer = new Uint8Array(limit + 1);
    for (let filled = 0; filled <= limit; ) {
      const read = readSync(descriptor, buffer, filled, buffer.length - filled, null);
      if (read === 0) return buffer.subarray(0, filled);
      filled += read;
    }
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** Windows PowerShell's `>` writes UTF-16 with a byte order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  return "utf-8";
}
