// The ciphertexts of one trainer: a hash in Redis, since a job's own data is JSON. It expires unless it is
// used, so a trainer that is killed leaves nothing behind for long.

import { randomUUID } from "node:crypto";
import { LIFE_SECONDS, PREFIX } from "./job.js";
import type { Link } from "./link.js";

/** Only the trainer writes this field. A late worker can make the hash anew, but not make it look whole. */
const OPEN = "open";

export const OWN_PLAN = "plan";

/** Redis no longer has something that was put there. */
export class LostError extends Error {}

export class CiphertextStore {
  readonly #key: string;

  constructor(
    readonly link: Link,
    readonly id: string,
  ) {
    this.#key = `${PREFIX}:store:${id}`;
  }

  static async open(link: Link): Promise<CiphertextStore> {
    const store = new CiphertextStore(link, randomUUID());
    await store.put(new Map([[OPEN, Buffer.alloc(0)]]));
    return store;
  }

  /** The write is atomic: a reader sees all of the values or none. */
  async put(values: ReadonlyMap<string, Buffer>): Promise<void> {
    await this.#renewing(this.link.redis.hset(this.#key, values));
  }

  async get(name: string): Promise<Buffer> {
    const bytes = await this.link.ask(this.link.redis.hgetBuffer(this.#key, name));
    if (!bytes) throw new LostError();
    return bytes;
  }

  async names(): Promise<Set<string>> {
    const names = new Set(await this.#renewing(this.link.redis.hkeys(this.#key)));
    if (!names.has(OPEN)) throw new LostError();
    return names;
  }

  async drop(names: readonly string[]): Promise<void> {
    if (names.length > 0) await this.link.ask(this.link.redis.hdel(this.#key, ...names));
  }

  /** Drops all other values, including any that a slow worker has delivered too late. */
  async keepOnly(wanted: readonly string[]): Promise<void> {
    const kept = new Set([OPEN, OWN_PLAN, ...wanted]);
    await this.drop([...(await this.names())].filter((name) => !kept.has(name)));
  }

  close(): Promise<void> {
    return this.link.bestEffort(this.link.redis.unlink(this.#key));
  }

  /** Sends a renewal of the store's expiry with the request. A transaction would copy every ciphertext once more. */
  async #renewing<T>(request: Promise<T>): Promise<T> {
    const [answer] = await this.link.ask(Promise.all([request, this.link.redis.expire(this.#key, LIFE_SECONDS)]));
    return answer;
  }
}
