// What parties open together: weights, predictions or scores. Of a checkpoint that is the weights, and never the velocities.

import { stat } from "node:fs/promises";
import { range } from "../../support/arrays.js";
import { Checkpoint, STATE_KINDS } from "../checkpoint.js";
import { Container, Scratch } from "../container.js";
import { fingerprint } from "../header.js";
import type { KeyFolder } from "../key-folder.js";
import { ownPlanRecord } from "../own-plan.js";
import { type ResultDetails, readResult } from "../result.js";
import { openLatest } from "../run-folder.js";
import { readScores, type ScoresDetails } from "../scores.js";

export type Content =
  | { readonly kind: "weights"; readonly checkpoint: Checkpoint }
  | { readonly kind: "result"; readonly details: ResultDetails }
  | { readonly kind: "scores"; readonly details: ScoresDetails };

export interface Openable {
  readonly file: Container;
  readonly content: Content;
  /** The ciphertexts that are opened: where each lies in the file, and its hash. */
  readonly records: readonly { readonly place: number; readonly hash: string }[];
  /** Of those ciphertexts and what they are said to be. Any two machines that do the same work get the same one. */
  readonly digest: string;
}

/** `source` may be a run's folder. */
export async function readOpenable(source: string, keys: KeyFolder): Promise<Openable> {
  const isFolder = (await stat(source).catch(() => null))?.isDirectory();
  const kinds = [...STATE_KINDS, "result", "scores"] as const;
  const file = isFolder ? (await openLatest(source, keys)).file : await Container.open(source, kinds, keys.identity);
  return openableOf(file, keys);
}

export async function openableOf(file: Container, keys: KeyFolder): Promise<Openable> {
  const [content, scratch] = [await contentOf(file, keys), new Scratch()];
  const records: Openable["records"][number][] = [];
  for (const place of content.kind === "weights" ? content.checkpoint.weightRecords : range(file.count)) {
    records.push({ place, hash: fingerprint(await file.read(place, scratch)) });
  }
  const claims = JSON.stringify([content.kind, claimsOf(content), records.map(({ hash }) => hash)]);
  return { file, content, records, digest: fingerprint(Buffer.from(claims)) };
}

async function contentOf(file: Container, keys: KeyFolder): Promise<Content> {
  if (file.header.kind === "scores") return { kind: "scores", details: readScores(file, keys.plan) };
  if (file.header.kind !== "result") return { kind: "weights", checkpoint: await Checkpoint.of(file, keys) };
  const { width: _width, unpackers: _unpackers, ...details } = readResult(file, keys.plan);
  return { kind: "result", details };
}

function claimsOf(content: Content): unknown {
  switch (content.kind) {
    case "weights": {
      const { details, own } = content.checkpoint;
      return [details.step, own && fingerprint(ownPlanRecord(own))];
    }
    case "result":
      return content.details;
    case "scores":
      // A run is named by its path on the machine that scored it.
      return { ...content.details, checkpoints: content.details.checkpoints.map(({ run: _, ...rest }) => rest) };
  }
}
