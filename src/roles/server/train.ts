// The server's training: from the run's last checkpoint, with a new one after every refresh.

import { parseAddress } from "../../queue/address.js";
import { trainCiphertexts } from "../../runtime/train.js";
import { Checkpoint, stateRecords } from "../../store/checkpoint.js";
import { Scratch } from "../../store/container.js";
import { malformed } from "../../store/header.js";
import { fileIn } from "../../store/key-folder.js";
import { checkpointPath, openLatest, RunFolder } from "../../store/run-folder.js";
import { sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import type { Observer } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { TrainingClock } from "../training-clock.js";
import { feedOf, loadBatch } from "./batches.js";
import { firstState } from "./first-state.js";
import type { ServerKeys } from "./server-keys.js";
import type { StepRange } from "./step-range.js";
import { remarksOnResuming, withoutHoldouts } from "./training-uploads.js";
import { holdingsOf, openLabelled, readThrough, rowsOf } from "./uploads.js";
import type { Variation } from "./variation.js";
import { trainAlike, vary } from "./variation.js";

export interface TrainOptions extends Variation {
  /** The path of an upload, or of each owner's. */
  readonly data: string | readonly string[];
  /** The run's folder. */
  readonly output: string;
  /** The total to reach, with the steps of earlier calls. The plan's, unless given. */
  readonly steps?: number;
  /** Starts from the encrypted weights of this run or checkpoint, and with its model unless another is given. */
  readonly from?: string;
  /** Also trains on the uploads among `data` that were set aside to score on. */
  readonly withHoldouts?: boolean;
  /** Afterwards, scores the run on those uploads, and writes the scores to this file. */
  readonly scores?: string;
  /** Afterwards, writes the last step's weights to this file, as `extract` does. */
  readonly extract?: string;
  /** The URL of a Redis. Workers then do the computing, and this process loads no keys. */
  readonly queue?: string;
}

export interface TrainOutcome {
  readonly rows: number;
  /** In all, and before this call. */
  readonly steps: number;
  readonly resumedFrom: number;
  readonly checkpoint: string;
  readonly secondsPerStep: number;
  readonly peakBytes: number;
  /** The path of kernels that did the arithmetic. Null if this process did none. */
  readonly kernels: string | null;
}

const APART =
  "Each step takes the rows of one owner. If their rows differ, keys from a model with `owners mixed` train more safely.";

export async function train(server: ServerKeys, options: TrainOptions): Promise<TrainOutcome> {
  checkOptions(options, "data", "output");
  const keys = server.folder;
  const { output, onNote } = options;
  const address = options.queue === undefined ? null : parseAddress(options.queue);
  const given = await openLabelled([options.data].flat(), keys);
  // This refuses uploads that do not fit together before there is a folder.
  holdingsOf(given);
  const run = await RunFolder.lock(output, keys, onNote);
  let safe: number | undefined;
  try {
    const resumed = await run.resume(onNote);
    const uploads = options.withHoldouts ? given : withoutHoldouts(given, resumed?.details, onNote);
    const [ids, holdings] = [uploads.map(({ file }) => file.header.id), holdingsOf(uploads)];
    const feed = feedOf(holdings, keys.plan);
    const start = await startOf(server, run, { resumed, ids, batches: feed.batches }, options);
    const [from, to] = [start.details.step, options.steps ?? start.plan.training.steps];
    safe = from;
    const save: StepRange["save"] = async (step, records) => {
      await run.save({ step, uploads: ids }, records, start.own);
      safe = step;
    };

    for (const line of remarksOnResuming(output, start.details, ids, from < to)) onNote?.(line);
    let seconds = 0;
    if (from < to) {
      for (const line of remarksOnLength(start, to)) onNote?.(line);
      if (holdings.length > 1 && !feed.mixed && from === 0 && !given.some(({ details }) => details.part))
        onNote?.(APART);
      await readThrough(uploads, options);
      const stepRange = { start, to, feed, save };
      seconds = address
        ? await (await import("./train-on-queue.js")).trainOnQueue(keys, stepRange, address, options)
        : await trainHere(server, stepRange, options);
    }
    const steps = Math.max(from, to);
    return {
      rows: sum(rowsOf(holdings)),
      steps,
      resumedFrom: from,
      checkpoint: checkpointPath(output, steps),
      secondsPerStep: from < to ? seconds / (to - from) : 0,
      peakBytes: process.resourceUsage().maxRSS * 1024,
      kernels: from < to && !address ? (await server.bare(options)).describe().kernels : null,
    };
  } catch (error) {
    if (safe !== undefined) onNote?.(`${output} is safe at step ${safe}. The same command resumes from there.`);
    throw error;
  } finally {
    await run.unlock();
  }
}

/** The run's last checkpoint. A new run gets its first. */
async function startOf(
  server: ServerKeys,
  run: RunFolder,
  { resumed, ids, batches }: { resumed: Checkpoint | null; ids: string[]; batches: number },
  options: TrainOptions,
): Promise<Checkpoint> {
  const keys = server.folder;
  const initial = await Checkpoint.open(fileIn(keys.path, "checkpoint"), keys);
  if (initial.details.step !== 0) throw malformed(initial.file.path, `it holds step ${initial.details.step}`);
  const from = resumed || options.from === undefined ? null : await openLatest(options.from, keys);
  const own = await vary(keys.plan, (resumed ?? from)?.own ?? null, batches, options);
  if (resumed) {
    if (!trainAlike(keys.plan, own, resumed.own)) {
      throw new InputError(
        `${run.path} was started with another model or rate. Leave those out to go on with it, or give a new folder ` +
          `with -o, and --from ${run.path} to keep its weights.`,
      );
    }
    if (options.from !== undefined) options.onNote?.(`${run.path} has begun already, so --from is not read.`);
    return resumed;
  }
  await run.save({ step: 0, uploads: ids }, firstState(server, { own, initial, from }, options), own);
  // Where that is a copy, the original is used, so that a fault in it is reported of the right file.
  return own || from ? Checkpoint.open(checkpointPath(run.path, 0), keys) : initial;
}

/** Returns the seconds that the steps took. */
async function trainHere(
  server: ServerKeys,
  { start, to, feed, save }: StepRange,
  observer: Observer,
): Promise<number> {
  const backend = await server.forTraining(start.plan, observer);
  const state = await start.load(backend);
  const scratch = new Scratch();
  const from = start.details.step;
  const clock = new TrainingClock(state.plan, from, to, observer);
  await trainCiphertexts(state, {
    batches: feed.batches,
    mixed: feed.mixed,
    batch: (i) => loadBatch(feed.at(i), backend, scratch),
    from,
    to,
    signal: observer.signal,
    onStep: (done) => clock.stepped(done),
    async onRefresh(done) {
      await save(done, stateRecords(state, backend, scratch));
      clock.refreshed(done);
    },
  }).finally(() => state.free());
  return clock.seconds;
}

function* remarksOnLength({ plan: { training } }: Checkpoint, to: number): Generator<string> {
  if (to > training.steps) {
    const { kind } = training.schedule;
    const restarts = kind === "cosine" || kind === "warmup" ? `Past those, the ${kind} schedule starts again. ` : "";
    yield `Warning: the plan's precision was chosen for ${formatCount(training.steps, "step")}, and noise grows with ` +
      `each step. ${restarts}` +
      "For a much longer run, raise `steps` in the model and give it with --model and --from, or make new keys.";
  }
}
