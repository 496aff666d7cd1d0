// A worker: it holds the evaluation keys, and does the tasks of any trainer with the same server folder.

import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { type Job, WaitingError, Worker } from "bullmq";
import { parseAddress } from "../../queue/address.js";
import { JobData, PREFIX, queueName } from "../../queue/job.js";
import { Link, TICK_MS } from "../../queue/link.js";
import { attend, leave, type Member, member, mismatch } from "../../queue/members.js";
import { perform, type Workplace } from "../../queue/perform.js";
import { Scratch } from "../../store/container.js";
import { InputError } from "../../support/errors.js";
import { checkOptions } from "../../support/options.js";
import type { ServerKeys } from "./server-keys.js";
import type { WorkOptions, WorkOutcome } from "./worker-options.js";

const LOCK_SECONDS = { usual: 30, least: 0.1, most: 86_400 };
/** Workers may come and go many times. Only a task that kills each one that takes it should use these up. */
const MOST_STALLS = 10;

export async function work(server: ServerKeys, options: WorkOptions): Promise<WorkOutcome> {
  checkOptions(options, "queue");
  const { lockSeconds = LOCK_SECONDS.usual, signal } = options;
  if (!(lockSeconds >= LOCK_SECONDS.least && lockSeconds <= LOCK_SECONDS.most)) {
    throw new InputError(
      `A lock cannot last ${lockSeconds} seconds. Give ${LOCK_SECONDS.least} to ${LOCK_SECONDS.most}.`,
    );
  }
  const keys = server.folder;
  const [link, me] = [new Link(parseAddress(options.queue), options), member("worker", keys.identity)];
  const outcome = { tasks: 0 };
  try {
    await attend(link, me, reviewOfTrainers(me, keys.path, outcome));
    const backend = await server.forTraining(keys.plan, { ...options, signal: link.signal });
    const workplace = { plan: keys.plan, backend, link, scratch: new Scratch() };
    await serve(workplace, me, Math.round(1000 * lockSeconds), () => outcome.tasks++);
    throw link.signal.reason;
  } catch (error) {
    link.fail(error);
    // A refused worker stays on the list of members for a moment, so that the trainer can name it too.
    if (!signal?.aborted) throw error;
    await leave(link, me);
    return outcome;
  } finally {
    link.close();
  }
}

/** Until the link ends. OpenFHE computes off the event loop, which is thus free to renew the lock of a long task. */
async function serve(workplace: Workplace, me: Member, lockMs: number, onDone: () => void): Promise<void> {
  const { link } = workplace;
  let inHand: Promise<unknown> = Promise.resolve();
  const take = async (job: Job<unknown>, token?: string): Promise<void> => {
    try {
      if (await perform(JobData.parse(job.data), workplace)) onDone();
    } catch (error) {
      if (link.signal.aborted) {
        // A worker that leaves hands its task back, so that no one waits for the lock to run out.
        await link.briefly(job.moveToWait(token));
        throw new WaitingError();
      }
      link.say(`A task failed: ${(error as Error).message}`);
      throw new Error(`on ${me.name}, ${(error as Error).message}`);
    }
  };
  const worker = new Worker(
    queueName(me),
    (job, token) => {
      const taken = take(job, token);
      inHand = taken.catch(() => {});
      return taken;
    },
    {
      connection: link.redis,
      prefix: PREFIX,
      lockDuration: lockMs,
      stalledInterval: lockMs,
      maxStalledCount: MOST_STALLS,
      runRetryDelay: TICK_MS,
    },
  );
  // The link reports outages.
  worker.on("error", () => {});
  link.say(
    `The worker ${me.name} is ready for tasks at ${link.address.label}, on the ${workplace.backend.describe().kernels} kernels.`,
  );
  if (!link.signal.aborted) await once(link.signal, "abort");
  // Closing first would leave a task active that is just being fetched or reported, until its lock ran out.
  await link.briefly(worker.pause(true));
  for (let settled: unknown; settled !== inHand; ) {
    settled = inHand;
    await settled;
    // Redis answers in order, so whatever the worker had asked comes back before this does.
    await setImmediate();
    await link.briefly(link.redis.ping());
    await setImmediate();
  }
  await link.briefly(worker.close(true));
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
