// The state's ciphertexts, as a refresh leaves them.

import { z } from "zod";
import type { Plan } from "../ir/plan.js";
import { CipherState } from "../runtime/cipher-state.js";
import type { Handle, OpenFheBackend } from "../runtime/openfhe/backend.js";
import { loadCiphertext, recordBytes, requireLevels, toRecord } from "./ciphertexts.js";
import { Container, type Contents, type Expected, Scratch, type Stamp, writeContainer } from "./container.js";

const Details = z.object({
  /** The steps finished. */
  step: z.int().min(0),
  /** The ids of the uploads that were being trained on, in order. */
  uploads: z.array(z.string()),
});
export type CheckpointDetails = z.infer<typeof Details>;

interface Project {
  readonly plan: Plan;
  readonly identity: Stamp;
}

export async function writeCheckpoint(
  path: string,
  { plan, identity }: Project,
  details: CheckpointDetails,
  records: Contents["records"],
): Promise<void> {
  const lengths = plan.state.map(({ level }) => recordBytes(plan.parameters, level));
  await writeContainer(path, identity, { kind: "checkpoint", details, lengths, records });
}

export async function* stateRecords(
  state: CipherState<Handle>,
  backend: OpenFheBackend,
  scratch: Scratch,
): AsyncGenerator<Uint8Array> {
  for (const index of state.plan.state.keys()) yield await toRecord(backend, state.at(index).value, scratch);
}

export class Checkpoint {
  readonly details: CheckpointDetails;

  constructor(
    readonly file: Container,
    readonly plan: Plan,
  ) {
    this.details = file.details(Details);
    const levels = plan.state.map(({ level }) => level);
    requireLevels(file, plan.parameters, levels);
  }

  /** Reads it through, so that damage shows now. */
  static async open(path: string, { plan, identity }: Project & { identity: Expected }): Promise<Checkpoint> {
    const checkpoint = new Checkpoint(await Container.open(path, ["checkpoint"], identity), plan);
    for await (const _ of checkpoint.records());
    return checkpoint;
  }

  /** They share one buffer. */
  async *records(): AsyncGenerator<Uint8Array> {
    const scratch = new Scratch();
    for (const index of this.plan.state.keys()) yield await this.file.read(index, scratch);
  }

  async load(backend: OpenFheBackend): Promise<CipherState<Handle>> {
    const scratch = new Scratch();
    const values: Handle[] = [];
    try {
      for (const index of this.plan.state.keys()) values.push(await loadCiphertext(backend, this.file, index, scratch));
    } catch (error) {
      for (const value of values) backend.free(value);
      throw error;
    }
    return new CipherState(this.plan, backend, values);
  }
}
