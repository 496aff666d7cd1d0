// One job, on a worker. The same ciphertexts always give the same result, so a job may run any number of times.

import { LRUCache } from "lru-cache";
import type { Plan } from "../ir/plan.js";
import { codecOf } from "../packing/packings.js";
import { ciphertextBytes } from "../planner/cost/memory.js";
import { cycleTasks, type Task } from "../planner/tasks.js";
import { assembleInput } from "../runtime/assemble.js";
import { execute, type Leveled } from "../runtime/execute.js";
import type { Handle, OpenFheBackend } from "../runtime/openfhe/backend.js";
import { unseal } from "../store/container.js";
import { parseOwnPlan } from "../store/own-plan.js";
import { sum } from "../support/arrays.js";
import { CiphertextStore, LostError, OWN_PLAN } from "./ciphertext-store.js";
import type { JobData } from "./job.js";
import type { Link } from "./link.js";
import type { RowCache } from "./row-cache.js";

/** Values are kept up to this many times the state's size: the last state, the next, and gradients. */
const STATES_KEPT = 3;
const CYCLES_KEPT = 16;

class MissingRowsError extends Error {}

export class Performer {
  /** What it has made or fetched lately, which the next task mostly needs. */
  readonly #values: LRUCache<string, Buffer>;
  readonly #cycles = new LRUCache<string, readonly Task[]>({ max: CYCLES_KEPT });

  constructor(
    readonly plan: Plan,
    readonly backend: OpenFheBackend,
    readonly link: Link,
    readonly cache: RowCache,
  ) {
    const stateBytes = sum(plan.state.map(({ level }) => ciphertextBytes(plan.parameters, level)));
    this.#values = new LRUCache({ maxSize: STATES_KEPT * stateBytes, sizeCalculation: ({ length }) => length });
  }

  /** False if it has to ask for rows first, or if its values are gone: its cycle is over, or was given up. */
  async perform(job: JobData): Promise<boolean> {
    const store = new CiphertextStore(this.link, job.store);
    try {
      const present = await store.names();
      const lacking = (): string[] => job.rows.filter((name) => !this.cache.has(name) && !present.has(name));
      try {
        if (lacking().length > 0) throw new MissingRowsError();
        await store.put(await this.#compute(job, store, present));
        return true;
      } catch (error) {
        if (!(error instanceof MissingRowsError)) throw error;
        await store.put(new Map([[job.lacking, Buffer.from(lacking().join())]]));
      }
    } catch (error) {
      if (!(error instanceof LostError)) throw error;
    }
    return false;
  }

  async #compute(job: JobData, store: CiphertextStore, present: ReadonlySet<string>): Promise<Map<string, Buffer>> {
    const { backend } = this;
    const { program, inputs } = await this.#taskOf(job, store);
    const load = async (record: Buffer): Promise<Leveled<Handle>> => {
      const value = await backend.loadCiphertext(record);
      return { value, level: backend.level(value) };
    };
    const results = await execute(program, {
      backend,
      codec: codecOf(this.plan),
      state: async (index) => load(await this.#value(job.needs[index], store)),
      input: (index) =>
        assembleInput(this.plan, backend, index, job.terms, async (term) =>
          load(await this.#row(job.rows[inputs.indexOf(index) * job.terms.length + term], store, present)),
        ),
      rate: job.rate,
      samples: job.samples,
      gaps: job.gaps,
      signal: this.link.signal,
    });
    const records = new Map<string, Buffer>();
    try {
      for (const [i, { value }] of results.entries()) {
        const record = Buffer.allocUnsafeSlow(backend.ciphertextSize(value));
        await backend.saveCiphertext(value, record);
        records.set(job.makes[i], record);
        this.#values.set(`${store.id} ${job.makes[i]}`, record);
      }
    } finally {
      for (const { value } of results) backend.free(value);
    }
    return records;
  }

  async #taskOf({ ownPlan, steps, groups, task }: JobData, store: CiphertextStore): Promise<Task> {
    const key = `${ownPlan && store.id} ${steps} ${groups}`;
    let tasks = this.#cycles.get(key);
    if (!tasks) {
      const { plan } = ownPlan ? parseOwnPlan(await store.get(OWN_PLAN), this.plan, "The trainer's run") : this;
      tasks = cycleTasks(plan, steps, groups).waves.flat();
      this.#cycles.set(key, tasks);
    }
    return tasks[task];
  }

  async #value(name: string, store: CiphertextStore): Promise<Buffer> {
    const record = this.#values.get(`${store.id} ${name}`) ?? (await store.get(name));
    this.#values.set(`${store.id} ${name}`, record);
    return record;
  }

  async #row(name: string, store: CiphertextStore, present: ReadonlySet<string>): Promise<Buffer> {
    const kept = await this.cache.get(name);
    if (kept) return kept;
    if (!present.has(name)) throw new MissingRowsError();
    const sealed = await store.get(name);
    const record = unseal(name, sealed);
    if (!record) throw new Error("some rows were damaged on their way through Redis");
    await this.cache.put(name, sealed);
    return record;
  }
}
