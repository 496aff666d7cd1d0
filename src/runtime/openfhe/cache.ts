import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { SetupError } from "../../support/errors.js";

export type Log = (line: string) => void;

const SCRATCH_PREFIX = ".partial-";
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;
const LOCK_STALE_AFTER_MS = 15_000;
const LOCK_POLL_MS = 200;

export function cacheFolder(): string {
  const { BLINDGRAD_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(BLINDGRAD_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "blindgrad"));
}

export function sha256(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}

/** The folder in the cache for something that is determined by `inputs`. */
export function cacheEntry(name: string, inputs: unknown): string {
  return join(cacheFolder(), `${name}-${sha256(JSON.stringify(inputs)).slice(0, 16)}`);
}

/**
 * Has `produce` fill a folder, with a scratch folder beside it, and renames the result to `entry`, unless another
 * process gets there first. The rename alone keeps half-made entries out of sight; the lock only saves double work.
 */
export async function createEntry(
  entry: string,
  isComplete: () => boolean,
  log: Log,
  produce: (output: string, scratch: string) => Promise<void>,
): Promise<void> {
  const cache = dirname(entry);
  try {
    await mkdir(cache, { recursive: true });
    await withLock(entry, log, async () => {
      if (isComplete()) return;
      // Cache cleaners delete files and leave their folders.
      await rm(entry, { recursive: true, force: true });
      await removeAbandonedScratch(cache);
      const scratch = await mkdtemp(join(cache, SCRATCH_PREFIX));
      try {
        const output = join(scratch, "output");
        await mkdir(output);
        await produce(output, scratch);
        await rename(output, entry).catch((error) => {
          if (!existsSync(entry)) throw error;
        });
      } finally {
        await rm(scratch, { recursive: true, force: true });
      }
    });
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new SetupError(
      `Cannot write to the cache folder ${cache} (${error.message}). Set BLINDGRAD_CACHE to a writable folder with free space.`,
      { cause: error },
    );
  }
}

async function withLock(entry: string, log: Log, work: () => Promise<void>): Promise<void> {
  // Loaded on need, because it installs signal handlers, and those delay Ctrl-C during synchronous work.
  const { lock } = await import("proper-lockfile");
  const tryLock = () =>
    lock(entry, { realpath: false, stale: LOCK_STALE_AFTER_MS, onCompromised: () => {} }).catch((error) => {
      if (error.code === "ELOCKED") return null;
      throw error;
    });

  let release = await tryLock();
  if (!release) log(`Waiting for another process that is preparing ${basename(entry)}`);
  while (!release) {
    await sleep(LOCK_POLL_MS);
    release = await tryLock();
  }
  try {
    await work();
  } finally {
    // Releasing fails if the lock went stale, as when the machine slept; the work is good all the same.
    await release().catch(() => {});
  }
}

/** A killed process leaves its scratch folder behind. A young one may belong to a build that is still running. */
async function removeAbandonedScratch(cache: string): Promise<void> {
  for (const name of await readdir(cache)) {
    if (!name.startsWith(SCRATCH_PREFIX)) continue;
    const path = join(cache, name);
    const stats = await stat(path).catch(() => null);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true, force: true });
  }
}
