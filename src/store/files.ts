import { access, constants, open, realpath, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import writeFileAtomic from "write-file-atomic";
import { InputError, SetupError } from "../support/errors.js";
import { explainFileError } from "../support/messages.js";
import { KINDS, type Kind, kindOf } from "./header.js";

/** For what a secret key has decrypted. */
export const PRIVATE = { mode: 0o600 } as const;

const NO_ROOM = new Set(["ENOSPC", "EDQUOT", "EFBIG"]);

/** A file at `path` is replaced whole and synced, or left as it was. `kind` is for a container. */
export async function writeWhole(
  path: string,
  content: string | Uint8Array | AsyncIterable<string | Uint8Array>,
  { kind, mode }: { readonly kind?: Kind; readonly mode?: number } = {},
): Promise<void> {
  await requireReplaceable(path, kind);
  outliveFileSizeLimit();
  try {
    const existing = await stat(path).catch(() => null);
    // A rename would replace a pipe or a device instead of writing to it.
    if (existing && !existing.isFile()) return await writeFile(path, content);
    // The library makes one write call and ignores its count, so a full disk would cut the text short unnoticed.
    await writeFileAtomic(path, "", { mode, tmpfileCreated: (temporary) => writeFile(temporary, content) });
    await syncFolder(dirname(await realpath(path)));
  } catch (error) {
    throw explainWriteError(path, error);
  }
}

const ignore = (): void => {};

/** Node ignores this signal, so that the write fails. The library would die of it in silence, unless another listens. */
function outliveFileSizeLimit(): void {
  if (!process.listeners("SIGXFSZ").includes(ignore)) process.on("SIGXFSZ", ignore);
}

export function explainWriteError(path: string, error: unknown): unknown {
  if (!NO_ROOM.has((error as NodeJS.ErrnoException | null)?.code ?? "")) return explainFileError(path, "write", error);
  return new SetupError(`The disk is full: there is no room for ${path}. Free some space and run the command again.`);
}

/** A rename outlives a power cut only once its folder is synced. Some file systems cannot do that. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => null);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

/** Finds out before hours of work that its result could not be saved. */
export async function requireWritable(path: string, kind?: Kind): Promise<void> {
  const existing = await stat(path).catch(() => null);
  if (existing?.isDirectory()) throw new InputError(`${path} is a folder. Give the name of a file to write.`);
  await requireReplaceable(path, kind);
  await access(existing && !existing.isFile() ? path : dirname(path), constants.W_OK).catch((error: unknown) => {
    throw explainFileError(path, "write", error);
  });
}

/** A slip in `-o` must not cost a key or a run. */
async function requireReplaceable(path: string, kind?: Kind): Promise<void> {
  const existing = await kindOf(path);
  if (existing && (existing !== kind || existing === "secret-key")) {
    throw new InputError(`${path} is ${KINDS[existing]}, and will not be overwritten. Give the output another name.`);
  }
}

/** Throws if it cannot tell. A fault that passed for absence could have a share made twice. */
export async function exists(path: string): Promise<boolean> {
  try {
    await stat(path);
    return true;
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return false;
    throw explainFileError(path, "read", error);
  }
}
