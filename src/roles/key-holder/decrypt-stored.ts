// Checkpoints and results to numbers, telling those of a diverged run from sound ones.

import { stat } from "node:fs/promises";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Matrices, type Matrix, zeros } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import { zeroState } from "../../ir/tensor.js";
import { codecOf } from "../../packing/packings.js";
import type { CipherState } from "../../runtime/cipher-state.js";
import { survivesRefresh } from "../../runtime/divergence.js";
import type { Handle, OpenFheBackend } from "../../runtime/openfhe/backend.js";
import { rowOrder } from "../../runtime/schedule.js";
import { Checkpoint, STATE_KINDS } from "../../store/checkpoint.js";
import type { Loader } from "../../store/ciphertexts.js";
import { Container } from "../../store/container.js";
import { malformed } from "../../store/header.js";
import type { Encoding, KeyFolder, StoredArchitecture } from "../../store/key-folder.js";
import { readResult } from "../../store/result.js";
import { checkpointPath, checkpointSteps, openLatest } from "../../store/run-folder.js";
import { chunks, range, rootMeanSquare } from "../../support/arrays.js";
import { DivergenceError } from "../../support/errors.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkedPlan } from "./check-own-plan.js";
import { nullIfOverflowed, SlotReader } from "./slot-reader.js";
import { type SecretOptions, withSecret } from "./with-secret.js";

export type Plaintext = { readonly step: number } & (
  | {
      readonly kind: "state";
      readonly state: Matrices;
      /** The run's own, or else those of the keys. */
      readonly plan: Plan;
      readonly architecture: StoredArchitecture | null;
    }
  | { readonly kind: "outputs"; readonly name: string; readonly outputs: Matrix; readonly emphasis?: number }
);

/** As a root mean square. Sound padding holds only noise, and that of an overflow is as large as the bootstrap's range. */
const LARGEST_PADDING = 1;

/** `source` is a run's folder, a checkpoint, extracted weights or a result. */
export async function decryptStored(
  keys: KeyFolder,
  encoding: Encoding | null,
  source: string,
  options: SecretOptions,
): Promise<Plaintext> {
  const isFolder = (await stat(source).catch(() => null))?.isDirectory();
  const file = isFolder
    ? (await openLatest(source, keys)).file
    : await Container.open(source, [...STATE_KINDS, "result"], keys.identity);
  return withSecret(keys, file, options, async (backend, load) => {
    if (file.header.kind === "result")
      return decryptResult(new SlotReader(file, keys.plan, backend, load), encoding, options);
    const checkpoint = await Checkpoint.of(file, keys);
    const plan = await checkedPlan(checkpoint, encoding);
    const state =
      (await soundState(checkpoint, plan, backend, load)) ?? (await refuseDiverged(checkpoint, plan, keys, backend));
    const architecture = checkpoint.own?.architecture ?? encoding;
    return { kind: "state", step: checkpoint.details.step, state, plan, architecture };
  });
}

async function refuseDiverged(
  checkpoint: Checkpoint,
  plan: Plan,
  keys: KeyFolder,
  backend: OpenFheBackend,
): Promise<never> {
  const { step } = checkpoint.details;
  const diverged = `Training diverged before step ${step}: the weights grew too large, and now hold only noise.`;
  const otherCause =
    "An upload in other units, or with rows far out of range, does the same: `encrypt` warns its owner";
  if (plan.parameters.parties) {
    throw new DivergenceError(
      `${diverged} Train again, at a lower --rate. ${otherCause}. So does a party that forges its share.`,
    );
  }
  const folder = dirname(checkpoint.file.path);
  for (const earlier of (await checkpointSteps(folder)).filter((each) => each < step).reverse()) {
    const path = checkpointPath(folder, earlier);
    const older = await Checkpoint.open(path, keys).catch(() => null);
    if (older && isDeepStrictEqual(older.own, checkpoint.own) && (await soundState(older, plan, backend))) {
      throw new DivergenceError(
        `${diverged} Train again, at a lower --rate. ${otherCause}.\n` +
          `The last checkpoint that can be read is that of step ${earlier}, but weights are ruined some steps before they ` +
          `overflow. Use none of this run unless \`score\` finds it better than the baseline: ${path}`,
        path,
      );
    }
  }
  throw new DivergenceError(
    `${diverged} No checkpoint in ${folder} can be read. Train again, at a lower --rate. ${otherCause}.`,
  );
}

async function soundState(
  checkpoint: Checkpoint,
  plan: Plan,
  backend: OpenFheBackend,
  load?: Loader,
): Promise<Matrices | null> {
  const ciphertexts = await checkpoint.load(backend, load);
  const decryption = codecOf(plan).complex ? decryptComplexState(ciphertexts) : ciphertexts.decrypt();
  const state = await nullIfOverflowed(decryption).finally(() => ciphertexts.free());
  return state && survivesRefresh(plan, state) ? state : null;
}

/**
 * OpenFHE tells an overflow by the imaginary parts, which hold weights here. But an overflow fills the padding too, and
 * that shows it even where a few weights have by chance wrapped to a likely size. Null if it does.
 */
async function decryptComplexState(ciphertexts: CipherState<Handle>): Promise<Matrices | null> {
  const { plan, backend } = ciphertexts;
  const [codec, state] = [codecOf(plan), zeroState(plan.computation.states)];
  for (const index of plan.state.keys()) {
    const slots = await backend.decryptComplex(ciphertexts.at(index).value);
    codec.unpackState(index, slots, state);
    const strays = codec.packState(index, state).map((value, i) => value - slots[i]);
    if (!(rootMeanSquare(strays) <= LARGEST_PADDING)) return null;
  }
  return state;
}

async function decryptResult(reader: SlotReader, encoding: Encoding | null, observer: Observer): Promise<Plaintext> {
  const { file, plan } = reader;
  const { output: name, rows, shuffled, step, width: columns, unpackers, own } = readResult(file, plan);
  const { batch: size, seed } = plan.training;
  if (encoding && columns !== encoding.network.outputs) throw malformed(file.path, "its outputs are not the model's");
  const outputs = zeros(rows, columns);
  const order = shuffled ? rowOrder(seed, rows) : range(rows);
  const report = progressReporter(observer, "Decrypting batches");

  for (const [batch, places] of chunks(order, size).entries()) {
    const found = await reader.batch(unpackers, places.length, columns);
    if (!found) {
      throw new DivergenceError(
        `The predictions in ${file.path} overflowed: training diverged before step ${step}, or some rows are far ` +
          "out of range. Look for the rows that `encrypt` named, and decrypt the run to see whether it diverged.",
      );
    }
    for (const [i, row] of places.entries()) {
      outputs.values.set(found.values.subarray(i * columns, (i + 1) * columns), row * columns);
    }
    report(batch + 1, file.header.repeat);
  }
  return { kind: "outputs", step, name, outputs, emphasis: own?.emphasis ?? encoding?.train.emphasis };
}
