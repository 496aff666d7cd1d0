// How good a run's checkpoints are on labelled uploads. The server computes it, and only the key holder can read it.

import { stat } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import type { Program } from "../../ir/ckks.js";
import { towerBytes } from "../../ir/parameters.js";
import type { Plan } from "../../ir/plan.js";
import { isScorable, type ScoreForm } from "../../ir/totals.js";
import { chooseExit } from "../../model/layers.js";
import { codecOf } from "../../packing/packings.js";
import { splitOffState } from "../../passes/ckks/split-off-state.js";
import { type MomentScoring, planMoments } from "../../planner/moments/moments.js";
import { planScoring } from "../../planner/scoring.js";
import type { Handle, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { verifyScoring } from "../../runtime/verify.js";
import { Checkpoint } from "../../store/checkpoint.js";
import { toRecord } from "../../store/ciphertexts.js";
import { Scratch } from "../../store/container.js";
import { requireWritable } from "../../store/files.js";
import { type KeyFolder, refuseSecret } from "../../store/key-folder.js";
import { checkpointPath, checkpointSteps, openLatest } from "../../store/run-folder.js";
import { type ScoresDetails, writeScores } from "../../store/scores.js";
import { range, sum } from "../../support/arrays.js";
import { InputError, requirePath } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { usableBytes } from "../machine.js";
import { batchesOf } from "./batches.js";
import { KeptBatches } from "./kept-batches.js";
import { BatchResults, freeAll, momentsOver, totalsOver } from "./score-checkpoint.js";
import type { ServerKeys } from "./server-keys.js";
import { type Holding, holdingsOf, openLabelled, pathsOf, readThrough, rowsOf } from "./uploads.js";

export interface ScoreOptions extends Observer {
  /** Runs' folders, of which every kept checkpoint is scored, or single checkpoints. */
  readonly runs: readonly string[];
  /** The path of a labelled upload, or of each owner's. */
  readonly data: string | readonly string[];
  /** The scores to write. */
  readonly output: string;
  /** Gives each row's outputs and label in place of totals. That allows accuracy and an exact AUC, and shows every row. */
  readonly pairs?: boolean;
}

export interface ScoreOutcome {
  readonly rows: number;
  readonly checkpoints: number;
}

const MOST_KEPT_BYTES = 2 ** 30;

/** The moments of fewer rows would come near to showing each row's score. */
const FEWEST_RANKED = 40;

interface Programs {
  /** For one batch. It reads the results of `once` as its state, if there is that. */
  readonly program: Program;
  readonly once?: Program;
  readonly moments: MomentScoring | null;
}

interface Entry extends Programs {
  readonly run: string;
  readonly checkpoint: Checkpoint;
}

export async function score(server: ServerKeys, options: ScoreOptions): Promise<ScoreOutcome> {
  checkOptions(options, "runs", "data", "output");
  const keys = server.folder;
  if (!isScorable(keys.plan.computation)) {
    throw new InputError("These keys are for a graph, which has no labels to score on. Use `predict`.");
  }
  await requireWritable(options.output, "scores");
  const uploads = await openLabelled([options.data].flat(), keys);
  const holdings = holdingsOf(uploads);
  const learnt = uploads.filter(({ details }) => !details.holdout);
  if (learnt.length > 0 && learnt.length < uploads.length) {
    options.onNote?.(
      `Warning: ${pathsOf(learnt)} is no holdout, unlike the other uploads. Rows that were trained on score too well.`,
    );
  }
  const runs: { run: string; checkpoints: Checkpoint[] }[] = [];
  for (const run of new Set([options.runs].flat())) runs.push({ run, checkpoints: await checkpointsOf(run, keys) });
  if (runs.length === 0) throw new InputError("There is nothing to score. Give a run with --run.");
  const { form, programs } = await programsFor(
    runs.map(({ checkpoints }) => checkpoints[0].plan),
    holdings,
    options,
  );
  const entries = runs.flatMap(({ run, checkpoints }, i) =>
    checkpoints.map((checkpoint): Entry => ({ run, checkpoint, ...programs[i] })),
  );
  await readThrough(uploads, options);

  const backend = await server.forPrograms(
    programs.flatMap(({ program, once, moments }) =>
      [program, once, moments?.program].filter((each) => each !== undefined),
    ),
    options,
  );
  const batches = new KeptBatches(batchesOf(holdings), backend, entries.length > 1 ? spareBytes(keys.plan) : 0);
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
  const rows = rowsOf(holdings);
  await writeScores(options.output, keys, { form, rows, checkpoints }, records()).finally(() => batches.free());
  return { rows: sum(rows), checkpoints: entries.length };
}

/** The same form for all runs: moments, if the labels have two classes and the keys allow them. */
async function programsFor(
  plans: readonly Plan[],
  holdings: readonly Holding[],
  { pairs, onNote }: ScoreOptions,
): Promise<{ form: ScoresDetails["form"]; programs: Programs[] }> {
  const wanted =
    !pairs && holdings.flat().every(({ details }) => details.twoClasses) && sum(rowsOf(holdings)) >= FEWEST_RANKED;
  const moments = wanted ? plans.map((plan) => planMoments(plan, batchesOf(holdings).length)) : [null];
  const form = pairs ? "pairs" : moments.includes(null) ? "totals" : "moments";
  if (wanted && form === "totals")
    onNote?.(
      "These keys leave too few levels for an AUC, so the scores have none. --pairs gives one, but shows every row.",
    );
  const programs: Programs[] = [];
  for (const [i, plan] of plans.entries()) {
    const ofBatch: ScoreForm = form === "totals" ? "totals" : "pairs";
    const program = planScoring(plan, ofBatch);
    await verifyScoring(plan, ofBatch, program);
    programs.push({ ...withStateSplitOff(plan, program), moments: form === "moments" ? moments[i] : null });
  }
  return { form, programs };
}

/** The most to keep of the rows, and again of what is made of the weights. */
function spareBytes({ predicted }: Plan): number {
  return Math.min(MOST_KEPT_BYTES, (usableBytes() - predicted.peakBytes) / 2);
}

function withStateSplitOff(plan: Plan, program: Program): Pick<Programs, "program" | "once"> {
  const { once, each } = splitOffState(program);
  const bytes = sum(once.results.map(({ value }) => 2 * (once.nodes[value].level + 1) * towerBytes(plan.parameters)));
  return bytes <= spareBytes(plan) ? { program: each, once } : { program };
}

/** The latest is the last. */
async function checkpointsOf(run: string, keys: KeyFolder): Promise<Checkpoint[]> {
  requirePath(run, "A run");
  await refuseSecret(run);
  const latest = await openLatest(run, keys);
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
  return [...checkpoints, latest];
}

async function* scoresOf(
  { checkpoint, program, once, moments }: Entry,
  form: ScoresDetails["form"],
  batches: KeptBatches,
  backend: OpenFheBackend,
  { signal }: Observer,
): AsyncGenerator<Uint8Array> {
  const scratch = new Scratch();
  async function* recordsOf(values: readonly Handle[]): AsyncGenerator<Uint8Array> {
    try {
      for (const value of values) yield await toRecord(backend, value, scratch);
    } finally {
      freeAll(backend, values);
    }
  }
  const results = new BatchResults(await checkpoint.load(backend), program, batches, signal);
  try {
    if (once) await results.state.derive(once, signal);
    if (form === "pairs") for (const batch of range(batches.count)) yield* recordsOf(await results.of(batch));
    else yield* recordsOf(await (moments ? momentsOver(results, moments) : totalsOver(results)));
  } finally {
    results.state.free();
  }
}
