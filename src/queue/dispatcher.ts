// The trainer's side of the queue. It adds a task's job once the task's values are in the store; BullMQ's own flows are
// trees, and a value here has several users. Choosing a worker, retrying and recovering stalled jobs are BullMQ's.
//
// Only the store says what is done. Events merely cut a wait short, so one that is lost or repeated does no harm.

import { Queue, QueueEvents } from "bullmq";
import type { CycleTasks, Supply, Task } from "../planner/tasks.js";
import type { Identity } from "../store/container.js";
import { formatCount } from "../support/format.js";
import { CiphertextStore, LostError } from "./ciphertext-store.js";
import { type JobData, PREFIX, queueName } from "./job.js";
import { type Link, TICK_MS } from "./link.js";

const JOB_OPTIONS = { attempts: 5, backoff: 1000, removeOnComplete: true, removeOnFail: { age: 3600, count: 100 } };
const EVENTS_KEPT = 200;
const JOBS_AUDITED = 64;
const LONG_WAIT_MS = 60_000;

/** What one cycle works on. */
export interface Feed {
  read(supply: Supply): Promise<Buffer>;
  /** Of the step at a place in the cycle. */
  step(position: number): Pick<JobData, "rate" | "samples">;
}

export class Dispatcher {
  readonly #queue: Queue<JobData>;
  readonly #events: QueueEvents;
  #wake = (): void => {};

  constructor(
    readonly link: Link,
    identity: Identity,
  ) {
    const options = { connection: link.redis, prefix: PREFIX };
    this.#queue = new Queue(queueName(identity), { ...options, streams: { events: { maxLen: EVENTS_KEPT } } });
    this.#events = new QueueEvents(queueName(identity), options);
    // The link reports outages.
    this.#queue.on("error", () => {});
    this.#events.on("error", () => {}).on("completed", () => this.#wake());
  }

  /** Gives the refreshed state. If Redis loses any of the work, the cycle starts again. */
  async run(cycle: CycleTasks, feed: Feed): Promise<Buffer[]> {
    for (;;) {
      const store = await CiphertextStore.open(this.link);
      const queued = new Map<Task, string>();
      try {
        await this.#work(cycle, feed, store, queued);
        const state: Buffer[] = [];
        for (const name of cycle.results) state.push(await store.get(name));
        return state;
      } catch (error) {
        if (!(error instanceof LostError)) throw error;
        this.link.say(
          `Redis at ${this.link.address.label} has lost the work since the last checkpoint. It is done again.`,
        );
      } finally {
        const removals = Array.from(queued.values(), (id) => this.#queue.remove(id));
        await Promise.all([store.close(), this.link.briefly(Promise.all(removals))]);
      }
    }
  }

  close(): Promise<void> {
    return this.link.briefly(Promise.all([this.#events.close(), this.#queue.close()]));
  }

  /** `queued` holds the job of each task that has one and is not done. */
  async #work(
    { tasks, supplies, results }: CycleTasks,
    feed: Feed,
    store: CiphertextStore,
    queued: Map<Task, string>,
  ): Promise<void> {
    const waiting = new Map(tasks.map((task, rank) => [task, rank]));
    const readers = new Map<string, number>();
    const count = (name: string, change: number): number => {
      const left = (readers.get(name) ?? 0) + change;
      readers.set(name, left);
      return left;
    };
    for (const name of [...tasks.flatMap(({ needs }) => needs), ...results]) count(name, 1);

    for (let lastDone = performance.now(); ; ) {
      const woken = this.#nextEvent();
      const present = await store.names();
      const done = [...queued.keys()].filter(({ makes }) => makes.every((name) => present.has(name)));
      for (const task of done) queued.delete(task);
      await store.drop(done.flatMap(({ needs }) => needs).filter((name) => count(name, -1) === 0));

      for (const [task, rank] of waiting) {
        if (!task.needs.every((name) => present.has(name) || supplies.has(name))) continue;
        for (const name of task.needs) {
          const supply = supplies.get(name);
          if (supply && !present.has(name)) await store.put(new Map([[name, await feed.read(supply)]]));
          present.add(name);
        }
        queued.set(task, await this.#add(task, rank, feed, store));
        waiting.delete(task);
      }
      if (queued.size === 0 && waiting.size > 0) throw new LostError();
      if (queued.size === 0) return;

      if (done.length > 0) lastDone = performance.now();
      if (performance.now() - lastDone > LONG_WAIT_MS)
        this.link.say(`Waiting for the workers to finish ${formatCount(queued.size, "task")}.`);
      if (!(await woken)) await this.#audit(queued, store);
    }
  }

  async #add(
    { position, members, gives, needs, makes }: Task,
    rank: number,
    feed: Feed,
    store: CiphertextStore,
  ): Promise<string> {
    const data = { store: store.id, position, members, gives, needs, makes, ...feed.step(position) };
    // With an id of ours, a request that is sent again after an outage adds no second job.
    const jobId = `${store.id}-${rank}`;
    await this.link.ask(this.#queue.add("task", data, { ...JOB_OPTIONS, jobId, priority: rank + 1 }));
    return jobId;
  }

  /** True if a job is completed within a tick. */
  #nextEvent(): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, TICK_MS, false);
      this.#wake = (): void => {
        clearTimeout(timer);
        resolve(true);
      };
    });
  }

  /** Finds the jobs that will never deliver. */
  async #audit(queued: ReadonlyMap<Task, string>, store: CiphertextStore): Promise<void> {
    for (const [{ makes }, id] of [...queued].slice(0, JOBS_AUDITED)) {
      const job = await this.link.ask(this.#queue.getJob(id));
      if (!job && !(await store.names()).has(makes[0])) throw new LostError();
      if (job?.finishedOn) {
        throw new Error(
          `A task failed each time it was tried: ${job.failedReason}. Mend or stop that worker, and resume.`,
        );
      }
    }
  }
}
