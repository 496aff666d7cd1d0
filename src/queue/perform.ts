// One job, on a worker. The same ciphertexts always give the same result, so a job may run any number of times.

import type { Plan } from "../ir/plan.js";
import { sliceProgram } from "../passes/ckks/cut-tasks.js";
import { programAt } from "../planner/tasks.js";
import { execute, type Source } from "../runtime/execute.js";
import type { Handle, OpenFheBackend } from "../runtime/openfhe/backend.js";
import type { Scratch } from "../store/container.js";
import { sum } from "../support/arrays.js";
import { CiphertextStore, LostError } from "./ciphertext-store.js";
import type { JobData } from "./job.js";
import type { Link } from "./link.js";

export interface Workplace {
  readonly plan: Plan;
  readonly backend: OpenFheBackend;
  readonly link: Link;
  readonly scratch: Scratch;
}

/** False if its values are gone: another worker has done it, or its cycle was given up. */
export async function perform(job: JobData, { plan, backend, link, scratch }: Workplace): Promise<boolean> {
  const store = new CiphertextStore(link, job.store);
  const fetch: Source<Handle> = async (index) => {
    const value = await backend.loadCiphertext(await store.get(job.needs[index]));
    return { value, level: backend.level(value) };
  };
  const program = sliceProgram(programAt(plan, job.position), job);
  const environment = { backend, tile: plan.tile, state: fetch, input: fetch, signal: link.signal };
  const results = await execute(program, { ...environment, rate: job.rate, samples: job.samples }).catch((error) => {
    if (error instanceof LostError) return null;
    throw error;
  });
  if (!results) return false;

  const records = new Map<string, Buffer>();
  try {
    let free = scratch.take(sum(results.map(({ value }) => backend.ciphertextSize(value))));
    for (const [i, { value }] of results.entries()) {
      const { length } = await backend.saveCiphertext(value, free);
      records.set(job.makes[i], free.subarray(0, length));
      free = free.subarray(length);
    }
  } finally {
    for (const { value } of results) backend.free(value);
  }
  await store.put(records);
  return true;
}
