// Encrypted predictions: the ciphertexts of one output, batch after batch.

import { z } from "zod";
import type { Piece, Plan } from "../ir/plan.js";
import { outputPieces } from "../runtime/cipher-state.js";
import { recordBytes, requireLevels } from "./ciphertexts.js";
import { type Container, type Contents, writeContainer } from "./container.js";
import { malformed } from "./header.js";
import type { KeyFolder } from "./key-folder.js";
import { batchCount } from "./upload.js";

const Details = z.object({
  output: z.string(),
  rows: z.int().min(1),
  /** Whether the upload was one for training, whose rows are in the order of the plan's seed. */
  shuffled: z.boolean(),
  /** Of the checkpoint. */
  step: z.int().min(0),
});
export type ResultDetails = z.infer<typeof Details>;

export async function writeResult(
  path: string,
  { plan, identity }: KeyFolder,
  details: ResultDetails,
  records: Contents["records"],
): Promise<void> {
  const lengths = outputPieces(plan, details.output).map(() => recordBytes(plan.parameters, 0));
  const repeat = batchCount(plan, details.rows);
  await writeContainer(path, identity, { kind: "result", details, lengths, repeat, records });
}

export function readResult(file: Container, plan: Plan): ResultDetails & { readonly pieces: readonly Piece[] } {
  const details = file.details(Details);
  const pieces = outputPieces(plan, details.output);
  if (pieces.length === 0) throw malformed(file.path, "the plan has no such output");
  requireLevels(file, plan.parameters, Array(pieces.length).fill(0), batchCount(plan, details.rows));
  return { ...details, pieces };
}
