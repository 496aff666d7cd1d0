// Checkpoints and results to numbers, telling those of a diverged run from sound ones.

import { stat } from "node:fs/promises";
import { dirname } from "node:path";
import { type Matrices, type Matrix, zeros } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import { dimensions } from "../../ir/tensor.js";
import { survivesRefresh } from "../../runtime/divergence.js";
import type { OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { unpackOutput } from "../../runtime/packing.js";
import { rowOrder } from "../../runtime/schedule.js";
import { Checkpoint } from "../../store/checkpoint.js";
import { loadCiphertext } from "../../store/ciphertexts.js";
import { Container, Scratch } from "../../store/container.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { withKey } from "../../store/keys.js";
import { readResult } from "../../store/result.js";
import { checkpointPath, checkpointSteps, openLatest } from "../../store/run-folder.js";
import { range, sum } from "../../support/arrays.js";
import { DivergenceError } from "../../support/errors.js";
import { type Observer, pace } from "../../support/observer.js";

export type Plaintext = { readonly step: number } & (
  | { readonly kind: "state"; readonly state: Matrices }
  | { readonly kind: "outputs"; readonly name: string; readonly outputs: Matrix }
);

/** Masked slots hold noise of 2^-20 or so. An overflow spreads over all slots, and is far larger. */
const LARGEST_STRAY = 2 ** -6;

/** `source` is a run's folder, a checkpoint or a result. */
export async function decryptStored(keys: KeyFolder, source: string, observer: Observer): Promise<Plaintext> {
  const isFolder = (await stat(source).catch(() => null))?.isDirectory();
  const file = isFolder
    ? (await openLatest(source, keys)).file
    : await Container.open(source, ["checkpoint", "result"], keys.identity);
  return withKey(keys, "secret", observer.onNote, (backend) =>
    file.header.kind === "result"
      ? decryptResult(file, keys, backend, observer)
      : decryptCheckpoint(new Checkpoint(file, keys.plan), keys, backend),
  );
}

async function decryptCheckpoint(checkpoint: Checkpoint, keys: KeyFolder, backend: OpenFheBackend): Promise<Plaintext> {
  const { step } = checkpoint.details;
  const state = await soundState(checkpoint, backend);
  if (state) return { kind: "state", step, state };

  const diverged = `Training diverged before step ${step}: the weights grew too large, and now hold only noise.`;
  const remedy = "lower `rate` in the model, check it with `simulate`, and make new keys";
  const otherCause =
    "An upload in other units, or with rows far out of range, does the same: `encrypt` warns its owner";
  const folder = dirname(checkpoint.file.path);
  for (const earlier of (await checkpointSteps(folder)).filter((each) => each < step).reverse()) {
    const path = checkpointPath(folder, earlier);
    const older = await Checkpoint.open(path, keys).catch(() => null);
    if (older && (await soundState(older, backend))) {
      throw new DivergenceError(
        `${diverged} The last sound checkpoint is that of step ${earlier}; decrypt it instead: ${path}\n` +
          `To train further, ${remedy}, with --init to start from its weights. ${otherCause}.`,
        path,
      );
    }
  }
  throw new DivergenceError(
    `${diverged} There is no sound checkpoint in ${folder}. Try an earlier one, or ${remedy}. ${otherCause}.`,
  );
}

async function soundState(checkpoint: Checkpoint, backend: OpenFheBackend): Promise<Matrices | null> {
  const ciphertexts = await checkpoint.load(backend);
  const state = await unlessDrowned(ciphertexts.decrypt()).finally(() => ciphertexts.free());
  return state && survivesRefresh(checkpoint.plan, state) ? state : null;
}

async function decryptResult(
  file: Container,
  { plan }: KeyFolder,
  backend: OpenFheBackend,
  observer: Observer,
): Promise<Plaintext> {
  const { output: name, rows, shuffled, step, pieces } = readResult(file, plan);
  const { batch: size, seed } = plan.training;
  const { nodes, results } = plan.computation.graph;
  const [{ value }] = results.filter((result) => result.name === name);
  const outputs = zeros(...dimensions(nodes[value].shape, rows));
  const { columns } = outputs;
  const order = shuffled ? rowOrder(seed, rows) : range(rows);
  const [scratch, report] = [new Scratch(), pace(observer, "Decrypting batches")];

  for (let batch = 0; batch < file.header.repeat; batch++) {
    const places = order.slice(batch * size, (batch + 1) * size);
    const found = zeros(places.length, columns);
    for (const [i, piece] of pieces.entries()) {
      const ciphertext = await loadCiphertext(backend, file, batch * pieces.length + i, scratch);
      const slots = await unlessDrowned(backend.decrypt(ciphertext)).finally(() => backend.free(ciphertext));
      if (!slots || mayHaveWrapped(slots, plan) || !(unpackOutput(plan.tile, piece, slots, found) <= LARGEST_STRAY)) {
        throw new DivergenceError(
          `The predictions in ${file.path} overflowed: training diverged before step ${step}, or some rows are far ` +
            "out of range. Look for the rows that `encrypt` named, and decrypt the run to find its last sound checkpoint.",
        );
      }
    }
    for (const [i, row] of places.entries()) {
      outputs.values.set(found.values.subarray(i * columns, (i + 1) * columns), row * columns);
    }
    report(batch + 1, file.header.repeat);
  }
  return { kind: "outputs", step, name, outputs };
}

/**
 * Where every slot is an output, none is left to show an overflow. But a coefficient that has wrapped lies anywhere within
 * ±2^correction / 2, and the slots' mean square is that of the coefficients summed.
 */
function mayHaveWrapped(slots: Float64Array, { parameters }: Plan): boolean {
  return Math.sqrt(sum(slots.map((value) => value * value)) / slots.length) > 2 ** parameters.correction / 4;
}

/** OpenFHE refuses to decode values that noise has all but replaced. */
function unlessDrowned<T>(decryption: Promise<T>): Promise<T | null> {
  return decryption.catch((error: Error) => {
    if (/approximation error is too high/i.test(error.message)) return null;
    throw error;
  });
}
