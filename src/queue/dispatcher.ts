// The trainer's side of the queue. It hands a cycle out wave by wave, and sends rows only to a worker that asks for them.
// Only the store says what is done, so a job that is lost or repeated does no harm.

import { setTimeout as sleep } from "node:timers/promises";
import type { Plan } from "../ir/plan.js";
import { type CycleTasks, cycleTasks, groupsFor, type Task } from "../planner/tasks.js";
import { formatCount } from "../support/format.js";
import { CiphertextStore, LostError, OWN_PLAN } from "./ciphertext-store.js";
import type { JobData } from "./job.js";
import { type Link, TICK_MS } from "./link.js";
import { LossRetries } from "./loss-retries.js";
import type { Pool, QueuedJob } from "./pool.js";

/** The store is asked less often as a wait grows, since that takes time from a worker on the same machine. */
const POLL = { leastMs: 5, mostMs: 100, ofWait: 0.01 };
const LONG_WAIT_MS = 60_000;

/** One step's batch. */
export interface StepInput extends Pick<JobData, "rate" | "samples" | "gaps" | "terms"> {
  /** One for each term. `read` gives the record from its upload, with its checksum. */
  recordsOf(input: number): { readonly name: string; read(): Promise<Buffer> }[];
}

/** A task whose results are not yet in the store. */
interface PendingTask {
  readonly task: Task;
  /** Equal for tasks that work on the same rows or state in every cycle. */
  readonly kind: string;
  readonly stepInput: StepInput;
  readonly data: JobData;
  job?: QueuedJob;
  /** How often its worker has asked for rows. */
  rowRequests: number;
}

export class Dispatcher {
  /** The store is kept from cycle to cycle. `state` has the names under which it holds the latest state. */
  #open: { readonly store: CiphertextStore; state: readonly string[] } | undefined;
  #count = 0;
  readonly #cycles = new Map<string, CycleTasks>();

  constructor(
    readonly link: Link,
    readonly pool: Pool,
    readonly plan: Plan,
    /** The record of the run's own plan, if it has one. */
    readonly ownPlan: Buffer | null,
  ) {}

  /** Runs one cycle from the state that the last call gave. If Redis loses any of the work, the cycle starts again. */
  async run(state: readonly Buffer[], stepInputs: readonly StepInput[]): Promise<Buffer[]> {
    for (const retries = new LossRetries(this.link); ; ) {
      try {
        return await this.#attempt(state, stepInputs);
      } catch (error) {
        if (!(error instanceof LostError)) throw error;
        await this.close();
        await retries.backOff();
      }
    }
  }

  async close(): Promise<void> {
    await this.#open?.store.close();
    this.#open = undefined;
  }

  async #attempt(records: readonly Buffer[], stepInputs: readonly StepInput[]): Promise<Buffer[]> {
    if (!this.#open) {
      this.#open = { store: await CiphertextStore.open(this.link), state: records.map((_, i) => `start${i}`) };
      if (this.ownPlan) await this.#open.store.put(new Map([[OWN_PLAN, this.ownPlan]]));
      for (const [i, name] of this.#open.state.entries()) await this.#open.store.put(new Map([[name, records[i]]]));
    }
    const { store, state } = this.#open;
    // Listing its names keeps the store from expiring while there is no worker.
    while (this.pool.workers.length === 0) await store.names().then(() => sleep(TICK_MS / 10));
    const [steps, groups, cycle] = [stepInputs.length, groupsFor(this.plan, this.pool.workers.length), this.#count++];
    const { waves, start, results } = this.#tasksOf(steps, groups);
    const stored = (name: string): string => state[start.indexOf(name)] ?? `${cycle}:${name}`;

    let place = 0;
    for (const [i, wave] of waves.entries()) {
      const tasks = wave.map((task, j): PendingTask => {
        const stepInput = stepInputs[task.position];
        const names = {
          needs: task.needs.map(stored),
          makes: task.makes.map(stored),
          rows: task.inputs.flatMap(stepInput.recordsOf).map(({ name }) => name),
        };
        const about = { store: store.id, ownPlan: this.ownPlan !== null, steps, groups, task: place++ };
        const data = {
          ...about,
          ...names,
          lacking: `${cycle}:lacking${place}`,
          rate: stepInput.rate,
          samples: stepInput.samples,
          gaps: stepInput.gaps,
          terms: stepInput.terms,
        };
        return {
          task,
          stepInput,
          data,
          rowRequests: 0,
          kind: task.group === null ? `state ${j}` : `rows ${task.group}/${groups}`,
        };
      });
      await this.#complete(tasks, store);
      const wanted = [...results, ...waves.slice(i + 1).flatMap((later) => later.flatMap(({ needs }) => needs))];
      await store.keepOnly(wanted.map(stored));
    }
    this.#open.state = results.map(stored);
    return Promise.all(this.#open.state.map((name) => store.get(name)));
  }

  #tasksOf(steps: number, groups: number): CycleTasks {
    const cycle = this.#cycles.get(`${steps} ${groups}`) ?? cycleTasks(this.plan, steps, groups);
    this.#cycles.set(`${steps} ${groups}`, cycle);
    return cycle;
  }

  async #complete(tasks: readonly PendingTask[], store: CiphertextStore): Promise<void> {
    const started = performance.now();
    const pause = (): number => Math.min(POLL.mostMs, POLL.leastMs + POLL.ofWait * (performance.now() - started));
    let open = tasks;
    try {
      for (let lastCheck = started; ; await sleep(pause())) {
        const present = await store.names();
        open = open.filter(({ data }) => !data.makes.every((name) => present.has(name)));
        if (open.length === 0) return;
        for (const pending of open) if (present.has(pending.data.lacking)) await this.#sendRows(pending, store);
        await this.#assign(open, store);
        if (performance.now() - lastCheck < TICK_MS) continue;
        await this.#checkForLostJobs(open, store);
        lastCheck = performance.now();
        if (lastCheck - started > LONG_WAIT_MS)
          this.link.say(`Waiting for the workers to finish ${formatCount(open.length, "task")}.`);
      }
    } finally {
      await Promise.all(open.map(({ job }) => job && this.pool.withdraw(job)));
    }
  }

  /** Gives a worker to each task that has none yet, or whose worker is gone. */
  async #assign(open: readonly PendingTask[], store: CiphertextStore): Promise<void> {
    const unassigned = open.filter(({ job }) => !job || !this.pool.workers.includes(job.worker));
    if (unassigned.length === 0) return;
    const own = open.flatMap(({ job }) => job ?? []);
    const workers = await this.pool.assign(
      unassigned.map(({ kind }) => kind),
      own,
      store.id,
    );
    for (const [i, worker] of workers.entries()) {
      const { job } = unassigned[i];
      if (job) await this.pool.withdraw(job);
      await this.#post(unassigned[i], worker);
    }
  }

  /** A worker with a small cache may drop other rows to make room for those it lacks, so if it asks again it gets all. */
  async #sendRows(pending: PendingTask, store: CiphertextStore): Promise<void> {
    const { task, data, stepInput, job } = pending;
    const lacking = pending.rowRequests++ === 0 ? String(await store.get(data.lacking)).split(",") : data.rows;
    for (const { name, read } of task.inputs.flatMap(stepInput.recordsOf)) {
      if (lacking.includes(name)) await store.put(new Map([[name, await read()]]));
    }
    await store.drop([data.lacking]);
    if (job) await this.#post(pending, job.worker);
  }

  #post(pending: PendingTask, worker: string): Promise<void> {
    pending.job = { worker, id: `${pending.data.store}-${this.#count++}` };
    return this.pool.post(pending.job, pending.data);
  }

  /** Finds the jobs that will never deliver. */
  async #checkForLostJobs(open: readonly PendingTask[], store: CiphertextStore): Promise<void> {
    for (const pending of open) {
      if (!pending.job || (await this.pool.holds(pending.job))) continue;
      const [{ needs, makes, lacking }, present] = [pending.data, await store.names()];
      if (present.has(makes[0]) || present.has(lacking)) continue;
      // A worker that leaves deletes its queue. If the task's operands are still stored, another worker can take it.
      if (![...needs, ...(this.ownPlan ? [OWN_PLAN] : [])].every((name) => present.has(name))) throw new LostError();
      pending.job = undefined;
    }
  }
}
