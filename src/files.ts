import { access, constants, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import writeFileAtomic from "write-file-atomic";
import { explainFileError } from "./data/messages.js";
import { InputError } from "./errors.js";

/** A file at `path` is replaced whole or left as it was. */
export async function writeWhole(path: string, content: string | Uint8Array): Promise<void> {
  try {
    const existing = await stat(path).catch(() => null);
    // A rename would replace a pipe or a device instead of writing to it.
    if (existing && !existing.isFile()) await writeFile(path, content);
    // The library makes one write call and ignores its count, so a full disk would cut the text short unnoticed.
    else await writeFileAtomic(path, "", { tmpfileCreated: (temporary) => writeFile(temporary, content) });
  } catch (error) {
    throw explainFileError(path, "write", error);
  }
}

/** Finds out before hours of work that its result could not be saved. */
export async function requireWritable(path: string): Promise<void> {
  const existing = await stat(path).catch(() => null);
  if (existing?.isDirectory()) throw new InputError(`${path} is a folder. Give the name of a file to write.`);
  await access(existing && !existing.isFile() ? path : dirname(path), constants.W_OK).catch((error: unknown) => {
    throw explainFileError(path, "write", error);
  });
}
