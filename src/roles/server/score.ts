// How good a run's checkpoints are on labelled uploads. The server computes it, and only the key holder can read it.

import { stat } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import type { Program } from "../../ir/ckks.js";
import { isScorable, type ScoreForm } from "../../ir/totals.js";
import { chooseExit } from "../../model/layers.js";
import { codecOf } from "../../packing/packings.js";
import { planScoring } from "../../planner/scoring.js";
import type { Handle, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { verifyScoring } from "../../runtime/verify.js";
import { Checkpoint } from "../../store/checkpoint.js";
import { toRecord } from "../../store/ciphertexts.js";
import { Scratch } from "../../store/container.js";
import { requireWritable } from "../../store/files.js";
import { type KeyFolder, refuseSecret } from "../../store/key-folder.js";
import { checkpointPath, checkpointSteps, openLatest } from "../../store/run-folder.js";
import { writeScores } from "../../store/scores.js";
import { sum } from "../../support/arrays.js";
import { InputError, requirePath } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { usableBytes } from "../machine.js";
import { KeptBatches } from "./kept-batches.js";
import type { ServerKeys } from "./server-keys.js";
import { batchesOf, openLabelled, readThrough } from "./uploads.js";

export interface ScoreOptions extends Observer {
  /** Runs' folders, of which every kept checkpoint is scored, or single checkpoints. */
  readonly runs: readonly string[];
  /** The path of a labelled upload, or of each owner's. */
  readonly data: string | readonly string[];
  /** The scores to write. */
  readonly output: string;
  /** Gives each row's outputs and label in place of totals. That allows accuracy and AUC, and shows every row. */
  readonly pairs?: boolean;
}

export interface ScoreOutcome {
  readonly rows: number;
  readonly checkpoints: number;
}

/** The most memory that rows may take between checkpoints, if the machine has it to spare. */
const MOST_KEPT_BYTES = 2 ** 29;

interface Entry {
  readonly program: Program;
  readonly run: string;
  readonly checkpoint: Checkpoint;
}

export async function score(server: ServerKeys, options: ScoreOptions): Promise<ScoreOutcome> {
  checkOptions(options, "runs", "data", "output");
  const keys = server.folder;
  if (!isScorable(keys.plan.computation)) {
    throw new InputError("These keys are for a graph, which has no labels to score on. Use `predict`.");
  }
  const form = options.pairs ? "pairs" : "totals";
  await requireWritable(options.output, "scores");
  const uploads = await openLabelled([options.data].flat(), keys);
  const entries: Entry[] = [];
  for (const run of new Set([options.runs].flat())) entries.push(...(await entriesOf(run, keys, form)));
  if (entries.length === 0) throw new InputError("There is nothing to score. Give a run with --run.");
  await readThrough(uploads, options);

  const backend = await server.forPrograms([...new Set(entries.map(({ program }) => program))], options);
  const batches = new KeptBatches(
    batchesOf(uploads),
    backend,
    entries.length > 1 ? Math.min(MOST_KEPT_BYTES, (usableBytes() - keys.plan.predicted.peakBytes) / 2) : 0,
  );
  const report = progressReporter(options, "Scoring checkpoints");
  async function* records(): AsyncGenerator<Uint8Array> {
    for (const [i, entry] of entries.entries()) {
      yield* scoresOf(entry, form, batches, backend, options);
      report(i + 1, entries.length);
    }
  }
  const checkpoints = entries.map(({ run, checkpoint: { details, plan, own } }) => ({
    run,
    step: details.step,
    rate: plan.training.rate,
    ...codecOf(plan).placementOf(chooseExit(plan.computation.outputs)),
    ...(own?.architecture && { emphasis: own.architecture.train.emphasis ?? 0 }),
  }));
  const rows = uploads.map(({ details }) => details.rows);
  await writeScores(options.output, keys, { form, rows, checkpoints }, records()).finally(() => batches.free());
  return { rows: sum(rows), checkpoints: entries.length };
}

async function entriesOf(run: string, keys: KeyFolder, form: ScoreForm): Promise<Entry[]> {
  requirePath(run, "A run");
  await refuseSecret(run);
  const latest = await openLatest(run, keys);
  const program = planScoring(latest.plan, form);
  await verifyScoring(latest.plan, form, program);
  const steps = (await stat(run)).isDirectory() ? await checkpointSteps(run) : [];
  const checkpoints: Checkpoint[] = [];
  for (const step of steps.filter((each) => each < latest.details.step)) {
    const earlier = await Checkpoint.open(checkpointPath(run, step), keys);
    if (!isDeepStrictEqual(earlier.own, latest.own)) {
      throw new InputError(
        `${earlier.file.path} is of another run than ${latest.file.path}. Move it out of the folder.`,
      );
    }
    checkpoints.push(earlier);
  }
  return [...checkpoints, latest].map((checkpoint) => ({ run, checkpoint, program }));
}

async function* scoresOf(
  { checkpoint, program }: Entry,
  form: ScoreForm,
  kept: KeptBatches,
  backend: OpenFheBackend,
  { signal }: Observer,
): AsyncGenerator<Uint8Array> {
  const scratch = new Scratch();
  const state = await checkpoint.load(backend);
  /** The pairs of the batch in hand, or the totals so far. */
  let held: Handle[] = [];
  try {
    for (const i of kept.batches.keys()) {
      const values = await state.consult(program, kept.at(i), signal);
      const earlier = held;
      held = [...earlier, ...values];
      if (earlier.length > 0) {
        const totals = await Promise.all(values.map((value, j) => backend.add([earlier[j], value], [1, 1], 0)));
        for (const value of held.splice(0, held.length, ...totals)) backend.free(value);
      }
      if (form === "totals" && i < kept.batches.length - 1) continue;
      for (const value of held) yield await toRecord(backend, value, scratch);
      for (const value of held.splice(0)) backend.free(value);
    }
  } finally {
    for (const value of held) backend.free(value);
    state.free();
  }
}
