// The workers as one trainer sees them: who is there, who gets which task, and each one's queue.

import { Queue } from "bullmq";
import { expireQueue } from "./expiry.js";
import { type JobData, QUEUE_OPTIONS, queueName } from "./job.js";
import type { Link } from "./link.js";

const JOB_OPTIONS = { attempts: 5, backoff: 1000, removeOnComplete: true };

/** A job on some worker's queue. */
export interface QueuedJob {
  readonly worker: string;
  readonly id: string;
}

export class Pool {
  #workers: readonly string[] = [];
  readonly #queues = new Map<string, Queue<JobData>>();
  /** Who last had each kind of task, and so has its rows or its state. */
  readonly #holders = new Map<string, string>();

  constructor(readonly link: Link) {}

  get workers(): readonly string[] {
    return this.#workers;
  }

  /** Workers are kept in the same order by every trainer, so that runs on the same uploads prefer the same workers. */
  update(workers: readonly string[]): void {
    this.#workers = workers.toSorted();
  }

  /**
   * A worker for each kind of task, or none if there is no worker. A task goes to its holder unless that is busier than
   * another. `own` are this trainer's open jobs, whose ids all start with `prefix`; the other jobs are other runs'.
   */
  async assign(kinds: readonly string[], own: readonly QueuedJob[], prefix: string): Promise<string[]> {
    const { workers } = this;
    if (workers.length === 0) return [];
    const loads = await Promise.all(
      workers.map(async (worker) => {
        const ids = await this.link.ask(this.#queueOf(worker).getRanges(["waiting", "active"]));
        return ids.filter((id) => !id.startsWith(prefix)).length + own.filter((each) => each.worker === worker).length;
      }),
    );
    // With a task for every worker, moving a task would only leave another worker idle.
    const slack = kinds.length < workers.length ? 0 : 1;
    const chosen = kinds.map((kind) => {
      const holder = workers.indexOf(this.#holders.get(kind) ?? "");
      if (holder < 0 || loads[holder] > Math.min(...loads) + slack) return -1;
      loads[holder]++;
      return holder;
    });
    return kinds.map((kind, i) => {
      const place = chosen[i] >= 0 ? chosen[i] : loads.indexOf(Math.min(...loads));
      if (chosen[i] < 0) loads[place]++;
      this.#holders.set(kind, workers[place]);
      return workers[place];
    });
  }

  /** With an id of ours, a request that is sent again after an outage adds no second job. */
  async post({ worker, id }: QueuedJob, data: JobData): Promise<void> {
    await this.link.ask(this.#queueOf(worker).add("task", data, { ...JOB_OPTIONS, jobId: id }));
    await this.link.ask(expireQueue(this.link, worker));
  }

  /** Whether Redis still has the job. Throws if it has failed for good. */
  async holds({ worker, id }: QueuedJob): Promise<boolean> {
    const job = await this.link.ask(this.#queueOf(worker).getJob(id));
    if (!job?.finishedOn) return job !== undefined;
    throw new Error(`A task failed each time it was tried: ${job.failedReason}. Mend or stop that worker, and resume.`);
  }

  withdraw({ worker, id }: QueuedJob): Promise<void> {
    return this.link.bestEffort(
      this.#queueOf(worker)
        .remove(id)
        .finally(() => expireQueue(this.link, worker)),
    );
  }

  close(): Promise<void> {
    return this.link.bestEffort(Promise.all(Array.from(this.#queues.values(), (queue) => queue.close())));
  }

  #queueOf(worker: string): Queue<JobData> {
    const known = this.#queues.get(worker);
    if (known) return known;

    const queue = new Queue<JobData>(queueName(worker), {
      ...QUEUE_OPTIONS,
      connection: this.link.redis,
      skipMetasUpdate: true,
    });
    this.#queues.set(
      worker,
      queue.on("error", (error) => this.link.failIfRefused(error)),
    );
    return queue;
  }
}
