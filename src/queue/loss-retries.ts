// How often one cycle is begun again after Redis has lost its work. A restart loses it once; eviction does so for ever.

import { setTimeout as sleep } from "node:timers/promises";
import { SetupError } from "../support/errors.js";
import type { Link } from "./link.js";

const MOST_LOSSES = 5;
const FIRST_PAUSE_MS = 250;

export class LossRetries {
  #count = 0;
  #evicted = Infinity;

  constructor(readonly link: Link) {}

  /** Waits, a little longer each time, or throws if trying again is of no use. */
  async backOff(): Promise<void> {
    const { link } = this;
    // The Redis user may not be allowed to run INFO.
    const info = await link.ask(link.redis.info().catch(() => ""));
    const [evicted, policy] = [
      Number(/evicted_keys:(\d+)/.exec(info)?.[1]),
      /maxmemory_policy:([\w-]+)/.exec(info)?.[1],
    ];
    const remedy = "Raise its `maxmemory`, and set `maxmemory-policy noeviction`";
    const where = `Redis at ${link.address.label}`;
    if (evicted > this.#evicted) {
      throw new SetupError(`${where} evicts the work to free memory, under the policy ${policy}. ${remedy}.`);
    }
    if (++this.#count === MOST_LOSSES) {
      throw new SetupError(
        `${where} has lost one cycle's work ${MOST_LOSSES} times, most likely by evicting it. ${remedy}.`,
      );
    }
    this.#evicted = evicted;
    link.say(`${where} has lost the work since the last checkpoint. It is done again.`);
    await link.ask(sleep(FIRST_PAUSE_MS * 2 ** (this.#count - 1)));
  }
}
