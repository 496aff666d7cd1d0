// The server's prediction, from encrypted weights and encrypted rows.

import { outputLevelOf } from "../../ir/plan.js";
import { chooseExit } from "../../model/layers.js";
import { codecOf } from "../../packing/packings.js";
import type { Checkpoint } from "../../store/checkpoint.js";
import { toRecord } from "../../store/ciphertexts.js";
import { Scratch } from "../../store/container.js";
import { requireWritable } from "../../store/files.js";
import { refuseSecret } from "../../store/key-folder.js";
import type { ResultDetails } from "../../store/result.js";
import { writeResult } from "../../store/result.js";
import { openLatest } from "../../store/run-folder.js";
import { InputError } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { batchesOf, loadBatch } from "./batches.js";
import type { ServerKeys } from "./server-keys.js";
import { holdingsOf, openUploads, pathsOf, readThrough } from "./uploads.js";

export interface PredictOptions extends Observer {
  /** A run's folder, or one of its checkpoints. */
  readonly run: string;
  /** An upload, or that of each owner who has columns of the same people. */
  readonly data: string | readonly string[];
  /** The result to write. */
  readonly output: string;
  /** Which classifier answers, counted from 1. The last, unless given. */
  readonly exit?: number;
}

export interface PredictOutcome {
  readonly rows: number;
  /** The steps that the weights were trained for. */
  readonly steps: number;
}

export async function predict(server: ServerKeys, options: PredictOptions): Promise<PredictOutcome> {
  checkOptions(options, "run", "data", "output");
  const keys = server.folder;
  await requireWritable(options.output, "result");
  await refuseSecret(options.run);
  const checkpoint = await openLatest(options.run, keys);
  const { computation, inference } = checkpoint.plan;
  const output = chooseExit(computation.outputs, options.exit);
  const [uploads, ...others] = holdingsOf(await openUploads([options.data].flat(), keys));
  if (others.length > 0) throw new InputError("Give one file, and run the command again for the next.");
  const [upload] = uploads;
  if (!upload.serves(inference.inputs)) {
    throw new InputError(
      `${pathsOf(uploads)} has too few levels for this run, whose model is deeper than that of the keys. Encrypt the rows with labels.`,
    );
  }
  if (upload.details.labelled) {
    options.onNote?.(
      `${pathsOf(uploads)} is for training, so any rows that \`encrypt\` dropped from it get no prediction.`,
    );
  }

  // The weights come first: a trainer that is still at work will soon drop their checkpoint.
  const backend = await server.bare(options);
  const state = await checkpoint.load(backend);
  const scratch = new Scratch();
  async function* records(): AsyncGenerator<Uint8Array> {
    const report = progressReporter(options, "Predicting batches");
    for (const [index, batch] of batchesOf([uploads]).entries()) {
      const values = await state.infer(output, loadBatch(batch, backend, scratch), options.signal);
      try {
        for (const value of values) yield await toRecord(backend, value, scratch);
      } finally {
        for (const value of values) backend.free(value);
      }
      report(index + 1, upload.batches);
    }
  }

  try {
    await readThrough(uploads, options);
    await server.forPrograms([inference.program], options);
    const [{ rows, labelled }, { step }] = [upload.details, checkpoint.details];
    await writeResult(
      options.output,
      keys,
      { output, rows, shuffled: labelled, step, own: ownOutput(checkpoint, output) },
      records(),
    );
    return { rows, steps: step };
  } finally {
    state.free();
  }
}

function ownOutput({ own, plan }: Checkpoint, output: string): ResultDetails["own"] {
  if (!own?.architecture) return undefined;
  const { emphasis = 0 } = own.architecture.train;
  return { ...codecOf(plan).placementOf(output), level: outputLevelOf(plan), emphasis };
}
