// The uploads that a party has made, noted in its public folder. Its audit can then tell them from forgeries.

import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Container } from "../container.js";
import { digestOf } from "../digest.js";
import { exists } from "../files.js";

const FOLDER = "encrypted";

/** A public folder may be read-only, and the upload is good all the same. */
export async function noteOwnUpload(publicFolder: string, upload: string): Promise<void> {
  const digest = await digestOf(await Container.open(upload, ["upload"]));
  await mkdir(join(publicFolder, FOLDER), { recursive: true })
    .then(() => writeFile(join(publicFolder, FOLDER, digest), ""))
    .catch(() => {});
}

export function isOwnUpload(publicFolder: string, digest: string): Promise<boolean> {
  return exists(join(publicFolder, FOLDER, digest));
}
