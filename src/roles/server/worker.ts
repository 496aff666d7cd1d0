// A worker: it holds the evaluation keys, and does the tasks of any trainer with the same server folder.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { type Job, Worker } from "bullmq";
import { GB } from "../../model/model.js";
import { parseAddress } from "../../queue/address.js";
import { expireQueue } from "../../queue/expiry.js";
import { JobData, QUEUE_OPTIONS, queueName } from "../../queue/job.js";
import { Link, TICK_MS } from "../../queue/link.js";
import { Heartbeat, type Member, member, mismatch } from "../../queue/members.js";
import { Performer } from "../../queue/perform.js";
import { RowCache } from "../../queue/row-cache.js";
import { cacheFolder } from "../../runtime/openfhe/cache.js";
import { InputError } from "../../support/errors.js";
import { formatKernels } from "../../support/format.js";
import { checkOptions } from "../../support/options.js";
import type { ServerKeys } from "./server-keys.js";
import type { WorkOptions, WorkOutcome } from "./worker-options.js";

const LOCK_SECONDS = { usual: 30, least: 0.1, most: 86_400 };
const USUAL_CACHE_GB = 10;

export async function work(server: ServerKeys, options: WorkOptions): Promise<WorkOutcome> {
  checkOptions(options, "queue");
  const {
    lockSeconds = LOCK_SECONDS.usual,
    cache = join(cacheFolder(), "rows"),
    cacheGb = USUAL_CACHE_GB,
    signal,
  } = options;
  if (!(lockSeconds >= LOCK_SECONDS.least && lockSeconds <= LOCK_SECONDS.most)) {
    throw new InputError(
      `A lock cannot last ${lockSeconds} seconds. Give ${LOCK_SECONDS.least} to ${LOCK_SECONDS.most}.`,
    );
  }
  if (!(cacheGb >= 0)) throw new InputError(`A cache cannot hold ${cacheGb} GB. Give a number, 0 or more.`);
  const keys = server.folder;
  const link = new Link(parseAddress(options.queue), options);
  const heartbeat = new Heartbeat(link, member("worker", keys.identity), lockSeconds);
  const outcome = { tasks: 0 };
  try {
    await heartbeat.join(reviewOfTrainers(heartbeat.me, keys.path, outcome));
    const backend = await server.forTraining(keys.plan, { ...options, signal: link.signal });
    const rows = await RowCache.open(cache, cacheGb * GB, (line) => link.say(line));
    await serve(new Performer(keys.plan, backend, link, rows), heartbeat, () => outcome.tasks++);
    throw link.signal.reason;
  } catch (error) {
    link.fail(error);
    // A refused worker stays on the list of members for a moment, so that the trainer can name it too.
    if (!signal?.aborted) throw error;
    await heartbeat.leave();
    return outcome;
  } finally {
    link.close();
  }
}

/** Until the link ends. OpenFHE computes off the event loop, which is thus free to give signs of life during a long task. */
async function serve(performer: Performer, heartbeat: Heartbeat, onDone: () => void): Promise<void> {
  const [{ link, backend }, { name }, id] = [performer, heartbeat.me, randomUUID()];
  const renew = (): Promise<void> => link.bestEffort(expireQueue(link, id));
  let inHand: Promise<unknown> = Promise.resolve();
  const take = async (job: Job<unknown>): Promise<void> => {
    try {
      await renew();
      if (await performer.perform(JobData.parse(job.data))) onDone();
    } catch (error) {
      if (link.signal.aborted) return;
      link.say(`A task failed: ${(error as Error).message}`);
      throw new Error(`on ${name}, ${(error as Error).message}`);
    }
  };
  const worker = new Worker(
    queueName(id),
    (job) => {
      const taken = take(job);
      inHand = taken.catch(() => {});
      return taken;
    },
    // The trainer moves the tasks of a worker that falls silent.
    { ...QUEUE_OPTIONS, connection: link.redis, skipStalledCheck: true, runRetryDelay: TICK_MS },
  );
  worker
    .on("error", (error) => link.failIfRefused(error))
    .on("completed", renew)
    .on("failed", renew);
  const renewal = setInterval(renew, TICK_MS);
  try {
    await link.ask(expireQueue(link, id));
    await heartbeat.advertiseQueue(id);
    link.say(
      `The worker ${name} is ready for tasks at ${link.address.label}, and computes ${formatKernels(backend.describe().kernels)}.`,
    );
    if (!link.signal.aborted) await once(link.signal, "abort");
  } finally {
    clearInterval(renewal);
    await heartbeat.leave();
    await link.bestEffort(worker.close(true));
    await inHand;
    await link.bestEffort(expireQueue(link, id, 0));
  }
}

/** A worker that has met a trainer of its own stays, whoever else comes. */
function reviewOfTrainers(me: Member, folder: string, outcome: WorkOutcome): (trainers: Member[]) => void {
  let welcome = false;
  return (trainers) => {
    welcome ||= outcome.tasks > 0 || trainers.some((trainer) => !mismatch(me, trainer));
    if (welcome || trainers.length === 0) return;
    throw new InputError(
      `The worker ${me.name} is refused by the trainer ${trainers[0].name}: with ${folder}, it has ` +
        `${mismatch(me, trainers[0])}. Give it a copy of the trainer's server folder, and the same blindgrad.`,
    );
  };
}
