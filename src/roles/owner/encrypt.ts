// A data owner's part. It needs the public folder and nothing else.

import { stat } from "node:fs/promises";
import { type Arrays, inputsFrom } from "../../data/named-arrays.js";
import { type Data, sourceOf } from "../../data/read/rows.js";
import { encodeSlices } from "../../data/slices.js";
import type { Matrices } from "../../ir/matrix.js";
import { rowOrder } from "../../runtime/schedule.js";
import type { Identity } from "../../store/container.js";
import { requireWritable } from "../../store/files.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { withKey } from "../../store/keys.js";
import { RowSpool } from "../../store/row-spool.js";
import { batchCount, writeUpload } from "../../store/upload.js";
import { range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { type Observer, pace } from "../../support/observer.js";
import { checkOptions } from "../../support/options.js";
import { openKeys } from "../open-keys.js";

export interface EncryptOptions extends Observer {
  /** Arrays if the keys are for a compiled graph, and otherwise rows or a path. */
  readonly data: Data | Arrays;
  /** The upload to write. */
  readonly output: string;
  /** For rows that are to be predicted: no labels are read, and no row is dropped. */
  readonly unlabelled?: boolean;
}

export interface EncryptOutcome {
  readonly rows: number;
  readonly batches: number;
  readonly bytes: number;
  /** To compare with those that the key holder got from `keygen`. */
  readonly fingerprints: Identity;
}

export async function encrypt(publicFolder: string, options: EncryptOptions): Promise<EncryptOutcome> {
  checkOptions(options, "data", "output");
  const { output, onNote, signal } = options;
  const labelled = !options.unlabelled;
  const keys = await openKeys(publicFolder, "public", options);
  const slices = await slicesOf(keys, labelled, options);
  await requireWritable(output, "upload");

  const spool = await RowSpool.open();
  try {
    for await (const slice of slices) {
      signal?.throwIfAborted();
      await spool.append(slice);
    }
    const { rows } = spool;
    const { batch: size, seed } = keys.plan.training;
    const order = labelled ? rowOrder(seed, rows) : range(rows);
    const batches = batchCount(keys.plan, rows);
    const report = pace(options, "Encrypting batches");
    async function* inBatches(): AsyncGenerator<Matrices> {
      for (let batch = 0; batch < batches; batch++) {
        yield await spool.select(order.slice(batch * size, (batch + 1) * size));
        report(batch + 1, batches);
      }
    }
    await withKey(keys, "public", onNote, (backend) =>
      writeUpload(output, keys, backend, { rows, labelled }, inBatches()),
    );
    const { plan, key } = keys.identity;
    return { rows, batches, bytes: (await stat(output)).size, fingerprints: { plan, key } };
  } finally {
    await spool.close();
  }
}

async function slicesOf(
  keys: KeyFolder,
  labelled: boolean,
  { data, onNote }: EncryptOptions,
): Promise<AsyncIterable<Matrices> | Iterable<Matrices>> {
  const encoding = await keys.encoding();
  if (encoding)
    return encodeSlices(encoding.schema, encoding.network.outputs, sourceOf(data as Data), { labelled, onNote });
  if (typeof data === "string") {
    throw new InputError(
      `${keys.path} is for a compiled graph, which reads no files. Give arrays to the API's \`encrypt\`.`,
    );
  }
  return [inputsFrom(data as Arrays, keys.plan.computation, labelled ? "training" : "outputs")];
}
