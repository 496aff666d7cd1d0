// An exclusive flock on an open file. Only the kernel's lock ends with its process, however that ends, and Node has none.

import { spawnSync } from "node:child_process";
import { type FileHandle, mkdir, open } from "node:fs/promises";
import { join } from "node:path";
import { loadAddon } from "../runtime/openfhe/addon.js";
import { ensureAddon } from "../runtime/openfhe/setup.js";
import { InputError } from "../support/errors.js";
import type { Note } from "../support/observer.js";
import { explainWriteError } from "./files.js";

const PROGRAMS = ["flock", "/usr/bin/flock"];

/** Makes the folder if need be. `busy` is the message for when another process has it. Closing the result gives it up. */
export async function lockFolder(path: string, busy: string, log?: Note): Promise<FileHandle> {
  const lock = await mkdir(path, { recursive: true })
    .then(() => open(join(path, "lock"), "a"))
    .catch((error: unknown) => {
      throw explainWriteError(path, error);
    });
  try {
    if (await tryLock(lock.fd, log)) return lock;
    throw new InputError(busy);
  } catch (error) {
    await lock.close();
    throw error;
  }
}

/** False if another holds it. Closing the file gives it up. */
export async function tryLock(descriptor: number, log?: Note): Promise<boolean> {
  // The lock belongs to the open file, so it outlives the program that took it. A trainer on a queue then needs no addon.
  for (const program of PROGRAMS) {
    const { status } = spawnSync(program, ["-n", "3"], { stdio: ["ignore", "ignore", "ignore", descriptor] });
    if (status === 0 || status === 1) return status === 0;
  }
  return loadAddon(await ensureAddon(log)).tryLock(descriptor);
}
