// Folders that appear whole, or not at all.

import { chmod, mkdir, mkdtemp, readdir, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../support/errors.js";
import { explainWriteError, syncFolder } from "./files.js";

const RANDOM_LETTERS = 6;

/** Lends a folder in `parent` that only its owner can read, and deletes what is left in it. */
export async function withDraft<T>(parent: string, name: string, use: (draft: string) => Promise<T>): Promise<T> {
  const prefix = `.unfinished-${name}-`;
  let draft: string | undefined;
  try {
    await mkdir(parent, { recursive: true });
    // What a killed run left may be gigabytes, and was never handed out.
    for (const entry of await readdir(parent)) {
      if (entry.startsWith(prefix) && entry.length === prefix.length + RANDOM_LETTERS)
        await rm(join(parent, entry), { recursive: true });
    }
    draft = await mkdtemp(join(parent, prefix));
    const result = await use(draft);
    await syncFolder(parent);
    return result;
  } catch (error) {
    throw explainWriteError(parent, error);
  } finally {
    if (draft) await rm(draft, { recursive: true, force: true });
  }
}

/** A rename fails rather than replace a folder that holds anything, so not even a race overwrites one. */
export function writeFolder<T>(path: string, fill: (draft: string) => Promise<T>, mode = 0o777): Promise<T> {
  const [parent, name] = [dirname(resolve(path)), basename(resolve(path))];
  return withDraft(parent, name, async (outer) => {
    const draft = join(outer, name);
    await mkdir(draft, { mode });
    const result = await fill(draft);
    // A folder that was made beforehand may have been shared on purpose.
    const existing = mode === 0o777 ? await stat(path).catch(() => null) : null;
    if (existing) await chmod(draft, existing.mode);
    await rename(draft, path).catch(async (error: unknown) => {
      await requireEmpty(path, "keys are");
      throw error;
    });
    return result;
  });
}

/** `what` is a subject with its verb, such as "keys are". */
export async function requireEmpty(folder: string, what: string): Promise<void> {
  const found = await stat(folder).catch(() => null);
  if (found && (!found.isDirectory() || (await readdir(folder)).length > 0)) {
    throw new InputError(`${folder} exists already, and ${what} never overwritten. Give another folder.`);
  }
}
