// Who is on this Redis. A trainer gives tasks only to the workers that it finds here with its own plan and keys.

import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { Identity } from "../store/container.js";
import { printable } from "../support/messages.js";
import { PROTOCOL } from "./job.js";
import { type Link, TICK_MS } from "./link.js";

const MEMBERS_KEY = "blindgrad:roster";
const ABSENT_AFTER_SECONDS = 10;

/**
 * Renews one member's entry, drops those that have lapsed, and lists the rest. It goes by the clock of Redis, since the
 * machines' own may differ. A member that may be silent for longer is entered with a later time.
 */
const HEARTBEAT_SCRIPT = `
  local time = redis.call("TIME")
  local oldest = time[1] + time[2] / 1e6 - ${ABSENT_AFTER_SECONDS}
  redis.call("ZREMRANGEBYSCORE", KEYS[1], "-inf", oldest)
  redis.call("ZADD", KEYS[1], oldest + ARGV[2], ARGV[1])
  redis.call("EXPIRE", KEYS[1], math.max(math.ceil(ARGV[2]), redis.call("TTL", KEYS[1])))
  return redis.call("ZRANGE", KEYS[1], 0, -1)`;

const Member = z.object({
  role: z.enum(["trainer", "worker"]),
  name: z.string().transform(printable),
  protocol: z.int(),
  plan: z.string().transform(printable),
  key: z.string().transform(printable),
  /** The id of a worker's queue, once it has loaded its keys. */
  queue: z.uuid().optional(),
});
export type Member = z.infer<typeof Member>;

export function member(role: Member["role"], { plan, key }: Identity): Member {
  return { role, name: `${hostname()}/${process.pid}`, protocol: PROTOCOL, plan, key };
}

/** What a worker has that a trainer has not, or null if the two can work together. */
export function mismatch(worker: Member, trainer: Member): string | null {
  if (worker.protocol !== trainer.protocol) return "another version of blindgrad";
  const part = (["plan", "key"] as const).find((each) => worker[each] !== trainer[each]);
  return part ? `another ${part} (${worker[part].slice(0, 12)}, not ${trainer[part].slice(0, 12)})` : null;
}

/** One member's entry, which lapses `seconds` after its last sign of life. */
export class Heartbeat {
  #entry: Member;
  #review: (others: Member[]) => void = () => {};

  constructor(
    readonly link: Link,
    readonly me: Member,
    readonly seconds = ABSENT_AFTER_SECONDS,
  ) {
    this.#entry = me;
  }

  /** Sends a heartbeat now and at every tick, and gives `review` the members of the other role. If it throws, the link ends. */
  async join(review: (others: Member[]) => void): Promise<void> {
    this.#review = review;
    const tick = Math.min(TICK_MS, (1000 * this.seconds) / 4);
    const keepBeating = async (): Promise<never> => {
      for (;;) await sleep(tick, null, { signal: this.link.signal }).then(() => this.#heartbeat());
    };
    await this.#heartbeat();
    keepBeating().catch((error: unknown) => this.link.fail(error));
  }

  /** Tells the trainers that this worker takes tasks from `queue`. */
  async advertiseQueue(queue: string): Promise<void> {
    const left = this.leave();
    this.#entry = { ...this.me, queue };
    await Promise.all([left, this.#heartbeat()]);
  }

  leave(): Promise<void> {
    return this.link.bestEffort(this.link.redis.zrem(MEMBERS_KEY, JSON.stringify(this.#entry)));
  }

  async #heartbeat(): Promise<void> {
    const { link } = this;
    const entries = await link.ask(
      link.redis.eval(HEARTBEAT_SCRIPT, 1, MEMBERS_KEY, JSON.stringify(this.#entry), this.seconds),
    );
    const members = (entries as string[]).flatMap((entry) => Member.safeParse(JSON.parse(entry)).data ?? []);
    this.#review(members.filter(({ role }) => role !== this.me.role));
  }
}
