// A run's checkpoints, and the lock that keeps a second trainer away from them.

import { type FileHandle, readdir, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../support/errors.js";
import { explainFileError } from "../support/messages.js";
import { Checkpoint, type CheckpointDetails, STATE_KINDS, writeCheckpoint } from "./checkpoint.js";
import { type Contents, OtherKeysError } from "./container.js";
import { DamagedFileError, malformed } from "./header.js";
import { type KeyFolder, refuseSecret } from "./key-folder.js";
import { lockFolder } from "./lock.js";
import type { OwnPlan } from "./own-plan.js";

/** Only the names that `checkpointPath` gives. */
const CHECKPOINT = /^checkpoint-(\d{8}|[1-9]\d{8,})\.bg$/;
/** What a write that was killed leaves behind. */
const UNFINISHED = /^checkpoint-\d{8,}\.bg\.\d+$/;
const LATEST_KEPT = 3;

export function checkpointPath(folder: string, step: number): string {
  return join(folder, `checkpoint-${String(step).padStart(8, "0")}.bg`);
}

/** In increasing order. */
export async function checkpointSteps(folder: string): Promise<number[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw explainFileError(folder, "read", error);
  });
  return names.flatMap((name) => CHECKPOINT.exec(name)?.slice(1).map(Number) ?? []).sort((a, b) => a - b);
}

/**
 * Divergence shows only at decryption, perhaps days later, so old checkpoints must stay. Gaps widen only with their
 * distance from both ends of the run, which keeps a number that is logarithmic in the run's length.
 */
export function stepsToDrop(steps: readonly number[]): number[] {
  const newest = steps[steps.length - 1];
  let older = steps[0];
  return steps.slice(1, -LATEST_KEPT).filter((step, i) => {
    const newer = steps[i + 2];
    if (newer - older <= Math.min(newest - newer, 2 * older)) return true;
    older = step;
    return false;
  });
}

/** A checkpoint file, or the newest of a run folder. Only `train` falls back on an older one unasked. */
export async function openLatest(path: string, keys: KeyFolder): Promise<Checkpoint> {
  if (!(await stat(path).catch(() => null))?.isDirectory()) return Checkpoint.open(path, keys, STATE_KINDS);
  const [newest, previous] = (await checkpointSteps(path)).reverse().map((step) => checkpointPath(path, step));
  if (!newest) throw new InputError(`${path} holds no checkpoint. Give the folder that \`train\` wrote.`);
  return Checkpoint.open(newest, keys).catch((error: unknown) => {
    if (!(error instanceof DamagedFileError && previous)) throw error;
    throw new DamagedFileError(newest, error.fault, `Copy it again, or give the one before it: ${previous}`);
  });
}

/** The checkpoint of one step, in a run folder or as a file. */
export async function openStep(path: string, step: number, keys: KeyFolder): Promise<Checkpoint> {
  const isFolder = (await stat(path).catch(() => null))?.isDirectory();
  const kept = isFolder ? await checkpointSteps(path) : [(await openLatest(path, keys)).details.step];
  if (kept.length === 0 || kept.includes(step)) {
    return openLatest(isFolder && kept.length > 0 ? checkpointPath(path, step) : path, keys);
  }
  throw new InputError(`${path} has no checkpoint of step ${step}. Give one of ${kept.join(", ")}.`);
}

/** A run folder that this process alone writes to. */
export class RunFolder {
  private constructor(
    readonly path: string,
    readonly keys: KeyFolder,
    private readonly lock: FileHandle,
  ) {}

  static async lock(path: string, keys: KeyFolder, log?: (line: string) => void): Promise<RunFolder> {
    if ((await stat(path).catch(() => null))?.isDirectory() === false) {
      throw new InputError(`${path} is a file. Give a folder for the run's checkpoints.`);
    }
    await refuseSecret(path);
    const busy = `Another trainer is using ${path}. Stop it first, or give this one a folder of its own.`;
    const lock = await lockFolder(path, busy, log);
    try {
      for (const name of await readdir(path)) if (UNFINISHED.test(name)) await rm(join(path, name));
    } catch (error) {
      await lock.close();
      throw error;
    }
    return new RunFolder(path, keys, lock);
  }

  unlock(): Promise<void> {
    return this.lock.close();
  }

  /** The newest whole checkpoint, or null in a new folder. Damaged ones after it are set aside, never deleted. */
  async resume(log?: (line: string) => void): Promise<Checkpoint | null> {
    const damaged: DamagedFileError[] = [];
    for (const step of (await checkpointSteps(this.path)).reverse()) {
      const path = checkpointPath(this.path, step);
      try {
        const checkpoint = await Checkpoint.open(path, this.keys);
        if (checkpoint.details.step !== step) throw malformed(path, `it holds step ${checkpoint.details.step}`);
        for (const each of damaged) {
          await rename(each.path, `${each.path}.damaged`);
          log?.(`Warning: ${each.path} ${each.fault}. It was set aside, and the checkpoint of step ${step} is used.`);
        }
        return checkpoint;
      } catch (error) {
        if (error instanceof OtherKeysError) {
          throw new InputError(
            `${this.path} holds another run, which cannot be resumed with these keys. To start a new one, give another folder with -o. ${error.message}`,
          );
        }
        if (!(error instanceof DamagedFileError)) throw error;
        damaged.push(error);
      }
    }
    if (damaged.length === 0) return null;
    const remedy = "No checkpoint before it is whole: copy the run again, or start over in a new folder";
    throw new DamagedFileError(damaged[0].path, damaged[0].fault, remedy);
  }

  /** Older checkpoints go only once the new one is safe. */
  async save(details: CheckpointDetails, records: Contents["records"], own: OwnPlan | null): Promise<void> {
    await writeCheckpoint(checkpointPath(this.path, details.step), this.keys, details, records, { own });
    for (const step of stepsToDrop(await checkpointSteps(this.path))) await rm(checkpointPath(this.path, step));
  }
}
