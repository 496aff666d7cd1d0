// What a trainer asks of a worker, and where. Each worker has a queue of its own, so that rows go to the one that has them.

import { z } from "zod";
import { RECORD_NAME } from "../store/container.js";

/** Raise it with any change to the jobs, the store or the way a cycle is cut into tasks. */
export const PROTOCOL = 5;

export const PREFIX = "blindgrad";

/** Whatever is put into Redis goes this long after the last sign of life from those who use it. */
export const LIFE_SECONDS = 60;

/** BullMQ's check of the version needs INFO, which a careful Redis forbids, and it prints to the console. */
export const QUEUE_OPTIONS = { prefix: PREFIX, skipVersionCheck: true };

export function queueName(workerId: string): string {
  return `worker-${workerId}`;
}

const count = z.int().min(0);
const places = z.array(count).readonly();
const names = z.array(z.string()).readonly();

export const JobData = z.object({
  store: z.uuid(),
  /** Whether the store holds a plan of the run's own. */
  ownPlan: z.boolean(),
  /** The cycle's steps and groups, and the task's place among all of its tasks. */
  steps: count,
  groups: z.int().min(1),
  task: count,
  /** The store's names for the task's `needs` and `makes`, and for the records of its `inputs`, term by term. */
  needs: names,
  makes: names,
  rows: z.array(z.string().regex(RECORD_NAME)).readonly(),
  /** Where the worker lists the rows that it lacks. */
  lacking: z.string(),
  rate: z.number(),
  samples: count,
  gaps: places.optional(),
  /** What the batch is made of, as in runtime/assemble.ts. */
  terms: z.array(z.object({ imaginary: z.literal(true).optional(), places: places.optional() })).readonly(),
});
export type JobData = z.infer<typeof JobData>;
