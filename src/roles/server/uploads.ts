// The owners' uploads, as one list of batches.

import { requireRescaled } from "../../store/ciphertexts.js";
import { Scratch } from "../../store/container.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { Upload } from "../../store/upload.js";
import { range, sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";

export async function openLabelled(paths: readonly string[], keys: KeyFolder): Promise<Upload[]> {
  if (paths.length === 0) throw new InputError("There are no rows to work on. Give an upload with --data.");
  const uploads = new Map<string, Upload>();
  for (const path of paths) {
    const upload = await Upload.open(path, keys);
    const twin = uploads.get(upload.file.header.id);
    if (twin) throw new InputError(`${path} is the same upload as ${twin.file.path}. Give each upload once.`);
    if (!upload.details.labelled) {
      throw new InputError(`${path} has no labels, so it can only be predicted. Encrypt it without --unlabelled.`);
    }
    uploads.set(upload.file.header.id, upload);
  }
  return [...uploads.values()];
}

/** Damage is better found now than hours into the work. */
export async function readThrough(uploads: readonly Upload[], observer: Observer): Promise<void> {
  const [report, total] = [progressReporter(observer, "Checking uploads"), sum(uploads.map(({ file }) => file.count))];
  const scratch = new Scratch();
  let done = 0;
  for (const { file } of uploads) {
    for (let index = 0; index < file.count; index++) {
      requireRescaled(file, await file.read(index, scratch));
      report(++done, total);
    }
  }
}

export interface StoredBatch {
  readonly upload: Upload;
  readonly index: number;
}

export function batchesOf(uploads: readonly Upload[]): StoredBatch[] {
  return uploads.flatMap((upload) => range(upload.batches).map((index) => ({ upload, index })));
}
