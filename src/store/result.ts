// Encrypted predictions: the ciphertexts of one output, batch after batch.

import { z } from "zod";
import { LIMITS } from "../ir/limits.js";
import { OUTPUT_LEVEL, type Piece, type Plan } from "../ir/plan.js";
import { vectorAlong } from "../ir/totals.js";
import { piecesOf } from "../passes/ckks/tile.js";
import { outputPieces } from "../runtime/cipher-state.js";
import { recordBytes, requireLevels } from "./ciphertexts.js";
import { type Container, type Contents, writeContainer } from "./container.js";
import { FORMAT_VERSION, malformed } from "./header.js";
import type { KeyFolder } from "./key-folder.js";
import { batchCount } from "./upload.js";

/** As much of a run's plan as it takes to read its outputs. */
export const OutputDetails = z.object({
  axis: z.enum(["rows", "columns"]),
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

/** Version 1 plans leave their outputs at level 0. */
export function outputLevelOf({ inference: { program } }: Plan): number {
  return program.nodes[program.results[0]?.value]?.level ?? 0;
}

function layoutOf(plan: Plan, { output: name, own }: ResultDetails): { pieces: Piece[]; level: number } {
  if (!own) return { pieces: outputPieces(plan, name), level: outputLevelOf(plan) };
  const quantity = { name, axis: own.axis, extent: vectorAlong(own, true) };
  return { pieces: piecesOf(quantity, plan.tile, plan.training.batch), level: own.level };
}

export async function writeResult(
  path: string,
  { plan, identity }: KeyFolder,
  details: ResultDetails,
  records: Contents["records"],
): Promise<void> {
  const { pieces, level } = layoutOf(plan, details);
  const [lengths, repeat] = [pieces.map(() => recordBytes(plan.parameters, level)), batchCount(plan, details.rows)];
  const stamp = details.own ? { ...identity, version: FORMAT_VERSION } : identity;
  await writeContainer(path, stamp, { kind: "result", details, lengths, repeat, records });
}

export function readResult(file: Container, plan: Plan): ResultDetails & { readonly pieces: readonly Piece[] } {
  const details = file.details(Details);
  const { pieces, level } = layoutOf(plan, details);
  if (pieces.length === 0) throw malformed(file.path, "the plan has no such output");
  requireLevels(file, plan.parameters, Array(pieces.length).fill(level), batchCount(plan, details.rows));
  return { ...details, pieces };
}
