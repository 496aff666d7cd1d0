// The records of uploads, on a worker's own disk. It is only ever a saving: whatever it lacks, the trainer sends again.

import { mkdir, readdir, readFile, rm, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { RECORD_NAME, unseal } from "../store/container.js";
import { sum } from "../support/arrays.js";
import type { Note } from "../support/observer.js";

export class RowCache {
  /** The least recently used comes first. */
  readonly #sizes = new Map<string, number>();

  private constructor(
    readonly folder: string,
    readonly mostBytes: number,
    readonly warn: Note,
  ) {}

  /** Takes over what an earlier worker left. Other files in the folder are never touched. */
  static async open(folder: string, mostBytes: number, warn: Note): Promise<RowCache> {
    const cache = new RowCache(folder, mostBytes, warn);
    const names = (await readdir(folder).catch(() => [])).filter((name) => RECORD_NAME.test(name));
    const found = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => null)));
    const files = names.flatMap((name, i) => (found[i] ? { name, ...found[i] } : []));
    for (const { name, size } of files.sort((a, b) => a.mtimeMs - b.mtimeMs)) cache.#sizes.set(name, size);
    await cache.#makeRoom(0);
    return cache;
  }

  has(name: string): boolean {
    return this.#sizes.has(name);
  }

  /** Null if it is absent or fails its checksum. */
  async get(name: string): Promise<Buffer | null> {
    if (!this.has(name)) return null;
    const path = join(this.folder, name);
    const sealed = await readFile(path).catch(() => null);
    const record = sealed && unseal(name, sealed);
    this.#sizes.delete(name);
    if (!sealed || !record) {
      this.warn(`Some rows in ${this.folder} are damaged or gone, and are fetched again.`);
      await this.#remove(name);
      return null;
    }
    this.#sizes.set(name, sealed.length);
    await utimes(path, new Date(), new Date()).catch(() => {});
    return record;
  }

  async put(name: string, sealed: Buffer): Promise<void> {
    if (!(await this.#makeRoom(sealed.length))) return;
    try {
      await mkdir(this.folder, { recursive: true });
      await writeFile(join(this.folder, name), sealed);
      this.#sizes.set(name, sealed.length);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      this.warn(
        `Warning: rows cannot be kept in ${this.folder} (${code}), so they are fetched each time. Free some space, or give another --cache.`,
      );
      await this.#remove(name);
    }
  }

  async #makeRoom(bytes: number): Promise<boolean> {
    let excess = sum(this.#sizes.values()) + bytes - this.mostBytes;
    if (excess > 0 && bytes > 0)
      this.warn(
        `The cache in ${this.folder} is full, so some rows are fetched again. A larger --cache-gb would keep them.`,
      );
    for (const [name, size] of this.#sizes) {
      if (excess <= 0 || bytes > this.mostBytes) break;
      this.#sizes.delete(name);
      await this.#remove(name);
      excess -= size;
    }
    return excess <= 0;
  }

  #remove(name: string): Promise<void> {
    return rm(join(this.folder, name), { force: true }).catch(() => {});
  }
}
