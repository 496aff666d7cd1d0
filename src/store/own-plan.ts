// The plan of a run that trains something else than its keys were made for. Each of the run's checkpoints ends with it,
// so that one which is copied out of its folder is still whole.

import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Plan } from "../ir/plan.js";
import { packingOf } from "../packing/packings.js";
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

/** All checkpoints of a run end with the same record, and a plan takes long to parse and check. */
const lastParsed = new WeakMap<Plan, { readonly record: Buffer; readonly own: OwnPlan }>();

export function parseOwnPlan(record: Buffer, keys: Plan, path: string): OwnPlan {
  const last = lastParsed.get(keys);
  if (last?.record.equals(record)) return last.own;
  const stored = parseJson(Stored, record, path);
  const plan = parsePlan(Buffer.from(stored.plan), path);
  if (!isDeepStrictEqual(fixedBy(plan), fixedBy(keys))) throw malformed(path, "its plan does not fit the keys");
  const own = { ...stored, plan };
  lastParsed.set(keys, { record: Buffer.from(record), own });
  return own;
}

/** What keys and uploads leave no choice in. */
function fixedBy(plan: Plan): unknown[] {
  const [{ parameters, shareRows, pairedBatches, inputs, rotationKeys, training }, packing] = [plan, packingOf(plan)];
  return [
    parameters,
    packing.name,
    packing.sharedWithKeys(plan),
    shareRows,
    pairedBatches,
    inputs,
    rotationKeys,
    training.batch,
    training.seed,
  ];
}
