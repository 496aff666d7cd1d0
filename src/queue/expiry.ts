// BullMQ's keys never expire by themselves, so a process that is killed would leave them for good.

import { LIFE_SECONDS, PREFIX, queueName } from "./job.js";
import type { Link } from "./link.js";

const EXPIRE_QUEUE = `
  local function expire(name) redis.call("EXPIRE", ARGV[1] .. name, ARGV[2]) end
  local function expireJobs(command, name)
    for _, id in ipairs(redis.call(command, ARGV[1] .. name, 0, -1)) do expire(id) end
    expire(name)
  end
  for _, name in ipairs({"wait", "active"}) do expireJobs("LRANGE", name) end
  for _, name in ipairs({"delayed", "failed"}) do expireJobs("ZRANGE", name) end
  for _, name in ipairs({"id", "meta", "events", "marker"}) do expire(name) end`;

/** Call it after each change to a worker's queue, and while it is in use. With 0 seconds it deletes the queue. */
export function expireQueue(link: Link, workerId: string, seconds = LIFE_SECONDS): Promise<unknown> {
  return link.redis.eval(EXPIRE_QUEUE, 0, `${PREFIX}:${queueName(workerId)}:`, seconds);
}
