// A data owner's part. It needs the public folder and nothing else.

import { stat } from "node:fs/promises";
import { range } from "../arrays.js";
import { encodeSlices } from "../data/slices.js";
import { InputError } from "../errors.js";
import { requireWritable } from "../files.js";
import type { Matrices } from "../ir/matrix.js";
import { rowOrder } from "../runtime/schedule.js";
import type { Identity } from "../store/container.js";
import { withKey } from "../store/keys.js";
import { RowSpool } from "../store/row-spool.js";
import { batchCount, writeUpload } from "../store/upload.js";
import { type Observer, pace } from "./observer.js";
import { openKeys } from "./open-keys.js";

export interface EncryptOptions extends Observer {
  readonly data: string;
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
  const { output, onNote, signal } = options;
  const labelled = !options.unlabelled;
  const keys = await openKeys(publicFolder, "public", options);
  const encoding = await keys.encoding();
  if (!encoding) throw new InputError(`${publicFolder} is for a graph, which takes arrays. Use the API.`);
  await requireWritable(output, "upload");

  const spool = await RowSpool.open();
  try {
    for await (const slice of encodeSlices(encoding.schema, encoding.network.outputs, options.data, {
      labelled,
      onNote,
    })) {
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
