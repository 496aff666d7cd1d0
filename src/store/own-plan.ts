// The plan of a run that trains something else than its keys were made for. Each of the run's checkpoints ends with it,
// so that one which is copied out of its folder is still whole.

import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Plan } from "../ir/plan.js";
import { malformed, parseJson } from "./header.js";
import { StoredArchitecture } from "./key-folder.js";
import { parsePlan, planFileText } from "./plan-file.js";

const Stored = z.object({
  plan: z.string(),
  /** Null if it is that of the keys. */
  architecture: StoredArchitecture.nullable(),
  /** Of the first weights. The plan's own seed orders the rows, and is that of the keys. */
  seed: z.int(),
});

export type OwnPlan = Omit<z.infer<typeof Stored>, "plan"> & { readonly plan: Plan };

export function ownPlanRecord({ plan, architecture, seed }: OwnPlan): Buffer {
  return Buffer.from(JSON.stringify({ plan: planFileText(plan), architecture, seed }));
}

export function parseOwnPlan(record: Buffer, keys: Plan, path: string): OwnPlan {
  const stored = parseJson(Stored, record, path);
  const plan = parsePlan(Buffer.from(stored.plan), path);
  if (!isDeepStrictEqual(fixedBy(plan), fixedBy(keys))) throw malformed(path, "its plan does not fit the keys");
  return { ...stored, plan };
}

/** What keys and uploads leave no choice in. */
function fixedBy({ parameters, tile, shareRows, inputs, rotationKeys, training }: Plan): unknown[] {
  return [parameters, tile, shareRows, inputs, rotationKeys, training.batch, training.seed];
}
