// What a party has audited, and every share that it has given. Both lie in its secret folder.

import { type FileHandle, mkdir, readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Note } from "../../support/observer.js";
import { firstTowerOfC1 } from "../ciphertexts.js";
import { Container, writeContainer } from "../container.js";
import { exists, syncFolder, writeWhole } from "../files.js";
import { DamagedFileError, fingerprint } from "../header.js";
import type { KeyFolder } from "../key-folder.js";
import { lockFolder } from "../lock.js";
import type { Openable } from "./openable.js";

type List = "audited" | "unlocked";

function entryOf({ path }: KeyFolder, list: List, { content, digest }: Openable): string {
  return join(path, list, `${content.kind}-${digest}`);
}

export async function enter(keys: KeyFolder, list: List, openable: Openable): Promise<void> {
  await mkdir(join(keys.path, list), { recursive: true });
  await writeWhole(entryOf(keys, list, openable), "");
}

export function isEntered(keys: KeyFolder, list: List, openable: Openable): Promise<boolean> {
  return exists(entryOf(keys, list, openable));
}

export async function hasUnlockedOthers(keys: KeyFolder, { content, digest }: Openable): Promise<boolean> {
  const names = await readdir(join(keys.path, "unlocked")).catch(() => []);
  return names.some((name) => name.startsWith(`${content.kind}-`) && !name.includes(digest));
}

/** Two shares for one ciphertext would let their noise be averaged away. So a repeat gets the stored one. */
export class Ledger {
  private constructor(
    readonly keys: KeyFolder,
    readonly path: string,
    private readonly lock: FileHandle,
  ) {}

  static async lock(keys: KeyFolder, log?: Note): Promise<Ledger> {
    const path = join(keys.path, "ledger");
    const lock = await lockFolder(path, `Another \`unlock\` is using ${keys.path}. Wait for it to end.`, log);
    await syncFolder(keys.path);
    return new Ledger(keys, path, lock);
  }

  unlock(): Promise<void> {
    return this.lock.close();
  }

  /** A share depends on c1 alone, so a changed c0 makes no new ciphertext. A new share is safe on disk before it is returned. */
  async shareFor(ciphertext: Uint8Array, make: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const { plan, identity } = this.keys;
    const [kind, name] = ["decryption-share", fingerprint(firstTowerOfC1(plan.parameters, ciphertext))] as const;
    const path = join(this.path, `${name}.bg`);
    if (!(await exists(path))) {
      const share = await make();
      await writeContainer(path, identity, { kind, lengths: [share.length], records: [share] });
    }
    try {
      return await (await Container.open(path, [kind], identity)).read(0);
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      throw new DamagedFileError(
        path,
        error.fault,
        "Use the share that you gave then: a second one would weaken your secret",
      );
    }
  }
}
