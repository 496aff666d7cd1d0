// Encrypted scores: for one checkpoint after another, its totals, its moments, or the outputs and targets of each batch.

import { z } from "zod";
import { MOMENT_CIPHERTEXTS } from "../ir/moments.js";
import { OUTPUT_LEVEL, type Plan } from "../ir/plan.js";
import { inputWidth } from "../ir/totals.js";
import { codecOf, scoreUnpackers } from "../packing/packings.js";
import { sum } from "../support/arrays.js";
import { recordBytes, requireLevels } from "./ciphertexts.js";
import { type Container, type Contents, writeContainer } from "./container.js";
import { malformed } from "./header.js";
import type { KeyFolder } from "./key-folder.js";
import { OutputDetails } from "./result.js";
import { batchCount } from "./upload.js";

const Details = z.object({
  form: z.enum(["totals", "moments", "pairs"]),
  /** Of each upload. */
  rows: z.array(z.int().min(1)).min(1),
  checkpoints: z.array(OutputDetails.extend({ run: z.string(), step: z.int().min(0), rate: z.number() })).min(1),
});
export type ScoresDetails = z.infer<typeof Details>;

function recordCount(plan: Plan, { form, rows, checkpoints }: ScoresDetails): number {
  if (form === "moments") return MOMENT_CIPHERTEXTS * checkpoints.length;
  const rounds = form === "totals" ? 1 : sum(rows.map((count) => batchCount(plan, count)));
  return (
    rounds * sum(checkpoints.map((placement) => [...scoreUnpackers(plan, form, placement).values()].flat().length))
  );
}

export async function writeScores(
  path: string,
  { plan, identity }: KeyFolder,
  details: ScoresDetails,
  records: Contents["records"],
): Promise<void> {
  const [lengths, repeat] = [[recordBytes(plan.parameters, OUTPUT_LEVEL)], recordCount(plan, details)];
  const stamp = { ...identity, version: Math.max(details.form === "moments" ? 3 : 2, identity.version) };
  await writeContainer(path, stamp, { kind: "scores", details, lengths, repeat, records });
}

export function readScores(file: Container, plan: Plan): ScoresDetails {
  const details = file.details(Details);
  if (
    details.checkpoints.some(
      ({ width, ...rest }) =>
        (details.form === "moments" && width > 2) ||
        width !== inputWidth(plan.computation, "targets") ||
        !codecOf(plan).outputUnpackers({ ...rest, width }),
    )
  ) {
    throw malformed(file.path, "its outputs are not those of the plan");
  }
  requireLevels(file, plan.parameters, [OUTPUT_LEVEL], recordCount(plan, details));
  return details;
}
