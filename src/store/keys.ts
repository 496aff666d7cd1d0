// Keys between their files and OpenFHE. Evaluation keys take gigabytes, so they pass one at a time.

import {
  type EvaluationKeySpec,
  evaluationKeys,
  type KeyToMake,
  type OpenFheBackend,
  withBackend,
} from "../runtime/openfhe/backend.js";
import { chunks } from "../support/arrays.js";
import { type Contents, Scratch } from "./container.js";
import { fingerprint } from "./header.js";
import type { KeyFolder } from "./key-folder.js";

/** Told of each finished item. It may throw, to stop the work. */
export type Tick = (done: number, total: number) => void;

/** Makes the keys as they are written, and keeps none. */
export function keyRecords(
  specs: readonly KeyToMake[],
  backend: OpenFheBackend,
  atOnce: number,
  tick: Tick,
): Pick<Contents, "lengths" | "records"> {
  const scratch = new Scratch();
  async function* records(): AsyncGenerator<Uint8Array> {
    let done = 0;
    for (const group of chunks(specs, atOnce)) {
      await backend.generateKeys(group);
      for (const spec of group) {
        yield await backend.saveKey(spec, scratch.take(backend.keySize(spec)));
        await backend.dropKey(spec);
        tick(++done, specs.length);
      }
    }
  }
  return { lengths: specs.map((spec) => backend.keySize(spec)), records: records() };
}

/** Checks every key, and loads those that are wanted. */
export async function loadEvaluationKeys(
  folder: KeyFolder,
  backend: OpenFheBackend,
  wanted: (spec: EvaluationKeySpec) => boolean,
  tick: Tick,
): Promise<void> {
  const specs = evaluationKeys(folder.plan.rotationKeys);
  const file = await folder.file("evaluation-keys");
  file.requireCount(specs.length);
  const scratch = new Scratch();
  for (const [index, spec] of specs.entries()) {
    await file.load(index, scratch, async (record) => wanted(spec) && backend.loadKey(spec, record));
    tick(index + 1, specs.length);
  }
}

/** Lends a back end that holds one half of the key pair, and no other key or table. */
export async function withKey<T>(
  folder: KeyFolder,
  kind: "secret" | "public",
  log: ((line: string) => void) | undefined,
  use: (backend: OpenFheBackend) => Promise<T>,
): Promise<T> {
  const file = await folder.file(`${kind}-key`);
  file.requireCount(1);
  return withBackend(folder.plan.parameters, log, async (backend) => {
    await file.load(0, new Scratch(), async (record) => {
      // Owners go by the fingerprint to know whose key they encrypt under.
      if (kind === "public" && fingerprint(record) !== folder.identity.key) {
        throw new Error("its key has another fingerprint");
      }
      await backend.loadKey({ kind }, record);
    });
    return use(backend);
  });
}
