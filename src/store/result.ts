// Encrypted predictions: the ciphertexts of one output, batch after batch.

import { z } from "zod";
import { LIMITS } from "../ir/limits.js";
import { OUTPUT_LEVEL, outputLevelOf, type Plan } from "../ir/plan.js";
import type { Unpacker } from "../packing/packing.js";
import { codecOf } from "../packing/packings.js";
import { recordBytes, requireLevels } from "./ciphertexts.js";
import { type Container, type Contents, writeContainer } from "./container.js";
import { malformed } from "./header.js";
import type { KeyFolder } from "./key-folder.js";
import { batchCount } from "./upload.js";

/** As much of a run's plan as it takes to read its outputs: a `Placement`, with its packing's own fields. */
export const OutputDetails = z.looseObject({
  width: z.int().min(1).max(LIMITS.units),
  /** Of the run's loss: 0 for the plain square. Left out if it is that of the keys' model. */
  emphasis: z.number().min(0).optional(),
});

const Details = z.object({
  output: z.string(),
  rows: z.int().min(1),
  /** Whether the upload was one for training, whose rows are in the order of the plan's seed. */
  shuffled: z.boolean(),
  /** Of the checkpoint. */
  step: z.int().min(0),
  /** Set if the run has a model of its own. */
  own: OutputDetails.extend({ level: z.int().min(0).max(OUTPUT_LEVEL) }).optional(),
});
export type ResultDetails = z.infer<typeof Details>;

/** No unpackers if the plan has no such output. */
function layoutOf(plan: Plan, { output, own }: ResultDetails): { width: number; unpackers: Unpacker[]; level: number } {
  const codec = codecOf(plan);
  const placement = own ?? (plan.computation.outputs.includes(output) ? codec.placementOf(output) : null);
  const unpackers = (placement && codec.outputUnpackers(placement)) ?? [];
  return { width: placement?.width ?? 0, unpackers, level: own?.level ?? outputLevelOf(plan) };
}

export async function writeResult(
  path: string,
  { plan, identity }: KeyFolder,
  details: ResultDetails,
  records: Contents["records"],
): Promise<void> {
  const { unpackers, level } = layoutOf(plan, details);
  const [lengths, repeat] = [unpackers.map(() => recordBytes(plan.parameters, level)), batchCount(plan, details.rows)];
  const stamp = details.own ? { ...identity, version: Math.max(2, identity.version) } : identity;
  await writeContainer(path, stamp, { kind: "result", details, lengths, repeat, records });
}

export function readResult(
  file: Container,
  plan: Plan,
): ResultDetails & { readonly width: number; readonly unpackers: readonly Unpacker[] } {
  const details = file.details(Details);
  const { width, unpackers, level } = layoutOf(plan, details);
  if (unpackers.length === 0) throw malformed(file.path, "the plan has no such output");
  requireLevels(file, plan.parameters, Array(unpackers.length).fill(level), batchCount(plan, details.rows));
  return { ...details, width, unpackers };
}
