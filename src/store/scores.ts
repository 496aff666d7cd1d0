// Encrypted scores: for one checkpoint after another, its totals, or the outputs and targets of each batch.

import { z } from "zod";
import { OUTPUT_LEVEL, type Piece, type Plan } from "../ir/plan.js";
import { inputWidth, type OutputLayout, quantitiesOf, type ScoreForm } from "../ir/totals.js";
import { piecesOf } from "../passes/ckks/tile.js";
import { sum } from "../support/arrays.js";
import { recordBytes, requireLevels } from "./ciphertexts.js";
import { type Container, type Contents, writeContainer } from "./container.js";
import { FORMAT_VERSION, malformed } from "./header.js";
import type { KeyFolder } from "./key-folder.js";
import { OutputDetails } from "./result.js";
import { batchCount } from "./upload.js";

const Details = z.object({
  form: z.enum(["totals", "pairs"]),
  /** Of each upload. */
  rows: z.array(z.int().min(1)).min(1),
  checkpoints: z.array(OutputDetails.extend({ run: z.string(), step: z.int().min(0), rate: z.number() })).min(1),
});
export type ScoresDetails = z.infer<typeof Details>;

/** One to a ciphertext. */
export function scorePieces({ tile, training, computation }: Plan, form: ScoreForm, layout: OutputLayout): Piece[] {
  const balanced = inputWidth(computation, "balance") !== undefined;
  return quantitiesOf(form, layout, balanced).flatMap((quantity) => piecesOf(quantity, tile, training.batch));
}

function recordCount(plan: Plan, { form, rows, checkpoints }: ScoresDetails): number {
  const rounds = form === "totals" ? 1 : sum(rows.map((count) => batchCount(plan, count)));
  return rounds * sum(checkpoints.map((layout) => scorePieces(plan, form, layout).length));
}

export async function writeScores(
  path: string,
  { plan, identity }: KeyFolder,
  details: ScoresDetails,
  records: Contents["records"],
): Promise<void> {
  const [lengths, repeat] = [[recordBytes(plan.parameters, OUTPUT_LEVEL)], recordCount(plan, details)];
  const stamp = { ...identity, version: FORMAT_VERSION };
  await writeContainer(path, stamp, { kind: "scores", details, lengths, repeat, records });
}

export function readScores(file: Container, plan: Plan): ScoresDetails {
  const details = file.details(Details);
  if (details.checkpoints.some(({ width }) => width !== inputWidth(plan.computation, "targets"))) {
    throw malformed(file.path, "its outputs are not those of the plan");
  }
  requireLevels(file, plan.parameters, [OUTPUT_LEVEL], recordCount(plan, details));
  return details;
}
