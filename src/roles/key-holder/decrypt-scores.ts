// The server's file of scores, to figures that the key holder can choose a checkpoint by.

import type { Schema } from "../../data/encode/schema.js";
import { assess } from "../../data/metrics.js";
import { rankingOf, totalsOfClasses } from "../../data/score-moments.js";
import { emptyTotals, figuresOf, totalsOf } from "../../data/score-totals.js";
import { rank, type ScoredCheckpoint, type Scores, scoresFile } from "../../data/scoreboard.js";
import { type Matrices, type Matrix, named, zeros } from "../../ir/matrix.js";
import type { ClassSums } from "../../ir/moments.js";
import type { Plan } from "../../ir/plan.js";
import type { Placement, Unpacker } from "../../packing/packing.js";
import { codecOf, scoreUnpackers } from "../../packing/packings.js";
import { readMoments } from "../../planner/moments/moments.js";
import { Container } from "../../store/container.js";
import { PRIVATE, requireWritable, writeWhole } from "../../store/files.js";
import { readScores, type ScoresDetails } from "../../store/scores.js";
import { batchCount, samplesIn } from "../../store/upload.js";
import { largest, range, sum } from "../../support/arrays.js";
import { InputError, requirePath } from "../../support/errors.js";
import { progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { openKeys } from "../open-keys.js";
import { LARGEST_STRAY, SlotReader } from "./slot-reader.js";
import { type SecretOptions, withSecret } from "./with-secret.js";

export interface DecryptScoresOptions extends SecretOptions {
  /** Also writes the scores as JSON. */
  readonly output?: string;
  /** Draws each run's curve in this file. */
  readonly html?: string;
}

/** Targets are zeros and ones, or standardised. No run that still learns misses them by ten on average. */
const LARGEST_MEAN_SQUARE = 100;
/** Of a mean power of the scores. */
const LARGEST_BLUR = 1e-3;
/** Figures keep this many digits. The rest is noise, which tells of the key. */
const DIGITS = 4;

export async function decryptScores(
  secretFolder: string,
  source: string,
  options: DecryptScoresOptions = {},
): Promise<Scores> {
  requirePath(source, "What is to be decrypted");
  checkOptions(options);
  const { output, html } = options;
  const keys = await openKeys(secretFolder, "secret", options);
  const encoding = await keys.encoding();
  if (!encoding) throw new InputError(`${secretFolder} is for a graph, which has no loss to report. Use \`predict\`.`);
  for (const path of [output, html]) if (path !== undefined) await requireWritable(path);
  const file = await Container.open(source, ["scores"], keys.identity);
  const { form, rows: uploads, checkpoints: entries } = readScores(file, keys.plan);
  const [{ schema }, rows, report] = [encoding, sum(uploads), progressReporter(options, "Decrypting scores")];

  const checkpoints: ScoredCheckpoint[] = [];
  await withSecret(keys, file, options, async (backend, load) => {
    const reader = new SlotReader(file, keys.plan, backend, load);
    for (const { run, step, rate, emphasis = encoding.train.emphasis ?? 0, ...placement } of entries) {
      const read = await readCheckpoint(reader, { form, rows: uploads }, placement, schema, emphasis);
      const about = { run, step, rate, emphasis, rows };
      if (!read || !arePlausible(read.totals, rows)) checkpoints.push({ ...about, loss: null, diverged: true });
      else {
        const figures = rounded({ ...figuresOf(read.totals, rows, schema, emphasis), ...read.further() });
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

/** Null if it overflowed. `further` gives the figures that only its form allows. */
async function readCheckpoint(
  reader: SlotReader,
  { form, rows: uploads }: Omit<ScoresDetails, "checkpoints">,
  placement: Placement,
  schema: Schema,
  emphasis: number,
): Promise<{ totals: Matrices; further(): Partial<ScoredCheckpoint> } | null> {
  const [{ width }, rows] = [placement, sum(uploads)];
  if (form === "moments") {
    const [low, high] = [await reader.next(true), await reader.next(true)];
    if (!low) return null;
    const { classes, strays } = readMoments([low, high ?? low.map(() => Number.NaN)], rows);
    const isCount = ({ powers: [count] }: ClassSums): boolean =>
      count > -0.5 && Math.abs(count - Math.round(count)) < 0.25;
    if (!(strays[0] <= LARGEST_STRAY * rows) || !classes.every(isCount)) return null;
    // A few far scores drown the higher powers, and leave the loss as it is.
    const further = () => (strays[1] <= LARGEST_BLUR * rows && rankingOf(classes, width, schema, emphasis)) || {};
    return { totals: totalsOfClasses(classes, width, schema), further };
  }
  const unpackers = scoreUnpackers(reader.plan, form, placement);
  if (form === "totals") {
    const totals = await readTotals(reader, unpackers, width, rows);
    return totals && { totals, further: () => ({}) };
  }
  const pairs = await readPairs(reader, unpackers, uploads, width, schema);
  return (
    pairs && {
      totals: totalsOf(...pairs, schema),
      further: () => ({ test: assess(schema, pairs[0], { targets: pairs[1] }, emphasis) }),
    }
  );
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
