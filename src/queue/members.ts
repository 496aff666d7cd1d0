// Who is on this Redis. A queue is named after its plan and keys, so no stranger ever gets a task; the list of members is there to
// tell them why, and to tell a trainer that it is alone.

import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { Identity } from "../store/container.js";
import { printable } from "../support/messages.js";
import { PROTOCOL } from "./job.js";
import { type Link, TICK_MS } from "./link.js";

const MEMBERS_KEY = "blindgrad:roster";
const ABSENT_AFTER_SECONDS = 10;

/** By the clock of Redis, since the machines' own may differ. */
const SIGN = `
  local now = redis.call("TIME")[1]
  redis.call("ZREMRANGEBYSCORE", KEYS[1], "-inf", now - ARGV[2])
  redis.call("ZADD", KEYS[1], now, ARGV[1])
  redis.call("EXPIRE", KEYS[1], ARGV[2])
  return redis.call("ZRANGE", KEYS[1], 0, -1)`;

const Member = z.object({
  role: z.enum(["trainer", "worker"]),
  name: z.string().transform(printable),
  protocol: z.int(),
  plan: z.string().transform(printable),
  key: z.string().transform(printable),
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

/**
 * Joins the list of members now and at every tick, and shows `review` the members of the other role. What that throws ends the
 * link.
 */
export async function attend(link: Link, me: Member, review: (others: Member[]) => void): Promise<void> {
  const sign = async (): Promise<void> => {
    const entries = await link.ask(link.redis.eval(SIGN, 1, MEMBERS_KEY, JSON.stringify(me), ABSENT_AFTER_SECONDS));
    const members = (entries as string[]).flatMap((entry) => Member.safeParse(JSON.parse(entry)).data ?? []);
    review(members.filter(({ role }) => role !== me.role));
  };
  const keepSigning = async (): Promise<never> => {
    for (;;) await sleep(TICK_MS, null, { signal: link.signal }).then(sign);
  };
  await sign();
  keepSigning().catch((error: unknown) => link.fail(error));
}

export function leave(link: Link, me: Member): Promise<void> {
  return link.briefly(link.redis.zrem(MEMBERS_KEY, JSON.stringify(me)));
}
