// The server's file of scores, to figures that the key holder can choose a checkpoint by.

import type { Schema } from "../../data/encode/schema.js";
import { assess } from "../../data/metrics.js";
import { emptyTotals, figuresOf, totalsOf } from "../../data/score-totals.js";
import { rank, type ScoredCheckpoint, type Scores, scoresFile } from "../../data/scoreboard.js";
import { type Matrices, type Matrix, named, zeros } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import type { Unpacker } from "../../packing/packing.js";
import { codecOf, scoreUnpackers } from "../../packing/packings.js";
import { Container } from "../../store/container.js";
import { PRIVATE, requireWritable, writeWhole } from "../../store/files.js";
import { withKey } from "../../store/keys.js";
import { readScores } from "../../store/scores.js";
import { batchCount, samplesIn } from "../../store/upload.js";
import { largest, range, sum } from "../../support/arrays.js";
import { InputError, requirePath } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { openKeys } from "../open-keys.js";
import { LARGEST_STRAY, SlotReader } from "./slot-reader.js";

export interface DecryptScoresOptions extends Observer {
  /** Also writes the scores as JSON. */
  readonly output?: string;
  /** Draws each run's curve in this file. */
  readonly html?: string;
}

/** Targets are zeros and ones, or standardised. No run that still learns misses them by ten on average. */
const LARGEST_MEAN_SQUARE = 100;
/** Figures keep this many digits. The rest is noise, which tells of the key. */
const DIGITS = 4;

export async function decryptScores(
  secretFolder: string,
  source: string,
  options: DecryptScoresOptions = {},
): Promise<Scores> {
  requirePath(source, "What is to be decrypted");
  checkOptions(options);
  const { output, html, onNote } = options;
  const keys = await openKeys(secretFolder, "secret", options);
  const encoding = await keys.encoding();
  if (!encoding) throw new InputError(`${secretFolder} is for a graph, which has no loss to report. Use \`predict\`.`);
  for (const path of [output, html]) if (path !== undefined) await requireWritable(path);
  const file = await Container.open(source, ["scores"], keys.identity);
  const { form, rows: uploads, checkpoints: entries } = readScores(file, keys.plan);
  const [{ schema }, rows, report] = [encoding, sum(uploads), progressReporter(options, "Decrypting scores")];

  const checkpoints: ScoredCheckpoint[] = [];
  await withKey(keys, "secret", onNote, async (backend) => {
    const reader = new SlotReader(file, keys.plan, backend);
    for (const { run, step, rate, emphasis = encoding.train.emphasis ?? 0, ...placement } of entries) {
      const unpackers = scoreUnpackers(keys.plan, form, placement);
      const pairs = form === "pairs" ? await readPairs(reader, unpackers, uploads, placement.width, schema) : null;
      const totals =
        form === "totals"
          ? await readTotals(reader, unpackers, placement.width, rows)
          : pairs && totalsOf(...pairs, schema);
      const about = { run, step, rate, emphasis, rows };
      if (!totals || !arePlausible(totals, rows)) checkpoints.push({ ...about, loss: null, diverged: true });
      else {
        const test = pairs && assess(schema, pairs[0], { targets: pairs[1] }, emphasis);
        const figures = rounded({ ...figuresOf(totals, rows, schema, emphasis), ...(test && { test }) });
        checkpoints.push({ ...about, ...figures, diverged: false });
      }
      report(checkpoints.length, entries.length);
    }
  });

  const scores = rank(checkpoints);
  if (output !== undefined) await writeWhole(output, `${JSON.stringify(scoresFile(scores), null, 2)}\n`, PRIVATE);
  if (html !== undefined) {
    const { scoresHtml } = await import("../../codegen/score-curves.js");
    await writeWhole(html, scoresHtml(keys.plan.name, scores), PRIVATE);
  }
  return scores;
}

/** Null if any of them overflowed. All are read even so, since the next checkpoint's follow. */
async function readTotals(
  reader: SlotReader,
  unpackers: ReadonlyMap<string, readonly Unpacker[]>,
  width: number,
  rows: number,
): Promise<Matrices | null> {
  const totals = emptyTotals(width, [...unpackers.keys()]);
  let sound = true;
  for (const [name, matrix] of totals) {
    for (const unpack of unpackers.get(name) ?? []) {
      const slots = await reader.next(codecOf(reader.plan).complex);
      sound &&= slots !== null && unpack(slots, matrix) <= LARGEST_STRAY * rows;
    }
  }
  return sound ? totals : null;
}

async function readPairs(
  reader: SlotReader,
  unpackers: ReadonlyMap<string, readonly Unpacker[]>,
  uploads: readonly number[],
  width: number,
  { task }: Schema,
): Promise<[outputs: Matrix, targets: Matrix] | null> {
  const both = new Map(["outputs", "targets"].map((name) => [name, zeros(sum(uploads), width)]));
  let [sound, done] = [true, 0];
  for (const samples of uploads.flatMap((rows) => batchSizes(reader.plan, rows))) {
    for (const [name, { values }] of both) {
      const found = await reader.batch(unpackers.get(name) ?? [], samples, width);
      if (found) values.set(found.values, done * width);
      else sound = false;
    }
    done += samples;
  }
  const targets = named(both, "targets");
  const labels = task === "classify" ? { ...targets, values: targets.values.map(Math.round) } : targets;
  return sound ? [named(both, "outputs"), labels] : null;
}

function batchSizes(plan: Plan, rows: number): number[] {
  return range(batchCount(plan, rows)).map((batch) => samplesIn(plan, rows, batch));
}

/** What has wrapped lies anywhere in a range of 2^39 or more, so it all but never passes. */
function arePlausible(totals: Matrices, rows: number): boolean {
  const means = named(totals, "squaredErrors").values.map((total) => total / rows);
  return largest(means.map(Math.abs)) <= LARGEST_MEAN_SQUARE && means.every((mean) => mean > -LARGEST_STRAY);
}

function rounded<T>(figures: T): T {
  const round = (_: string, value: unknown): unknown =>
    typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(DIGITS)) : value;
  return JSON.parse(JSON.stringify(figures, round));
}
