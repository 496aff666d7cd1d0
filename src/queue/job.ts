// What a trainer asks of a worker. It names a slice of the worker's own plan, so the two need not cut tasks alike.

import { z } from "zod";
import type { Identity } from "../store/container.js";

/** Raise it with any change to the jobs or the store. */
export const PROTOCOL = 2;

export const PREFIX = "blindgrad";

export function queueName({ plan, key }: Identity): string {
  return `${PROTOCOL}-${plan.slice(0, 32)}-${key.slice(0, 32)}`;
}

const ids = z.array(z.int().min(0)).readonly();
const names = z.array(z.string()).readonly();

export const JobData = z.object({
  store: z.uuid(),
  position: z.int().min(0),
  members: ids,
  gives: ids,
  needs: names,
  makes: names,
  rate: z.number(),
  samples: z.int().min(0),
});
export type JobData = z.infer<typeof JobData>;
