// The state's ciphertexts, as a refresh leaves them: all of them, or the weights alone.

import { z } from "zod";
import { slotCount } from "../ir/parameters.js";
import { holdsVelocities, type Plan } from "../ir/plan.js";
import { CipherState } from "../runtime/cipher-state.js";
import type { Handle, OpenFheBackend } from "../runtime/openfhe/backend.js";
import { type Loader, loadCiphertext, recordBytes, requireRescaled, toRecord } from "./ciphertexts.js";
import { Container, type Contents, type Expected, Scratch, type Stamp, writeContainer } from "./container.js";
import { malformed } from "./header.js";
import { type OwnPlan, ownPlanRecord, parseOwnPlan } from "./own-plan.js";

const Details = z.object({
  /** The steps finished. */
  step: z.int().min(0),
  /** The ids of the uploads that were being trained on, in order. */
  uploads: z.array(z.string()),
  /** Set if the last record is the run's own plan. */
  own: z.literal(true).optional(),
});
export type CheckpointDetails = Omit<z.infer<typeof Details>, "own">;

type StateKind = "checkpoint" | "weights";
export const STATE_KINDS: readonly StateKind[] = ["checkpoint", "weights"];

interface Project {
  readonly plan: Plan;
  readonly identity: Stamp;
}

/** Which of the state's ciphertexts a file of this kind holds. */
function heldBy(kind: string, { state }: Plan): number[] {
  return [...state.keys()].filter((i) => kind === "checkpoint" || !holdsVelocities(state[i]));
}

export async function writeCheckpoint(
  path: string,
  keys: Project,
  details: CheckpointDetails,
  ciphertexts: Contents["records"],
  { own = null, kind = "checkpoint" }: { readonly own?: OwnPlan | null; readonly kind?: StateKind } = {},
): Promise<void> {
  const plan = own?.plan ?? keys.plan;
  const last = own ? [ownPlanRecord(own)] : [];
  async function* records(): AsyncGenerator<Uint8Array> {
    yield* ciphertexts;
    yield* last;
  }
  const lengths = heldBy(kind, plan).map((i) => recordBytes(plan.parameters, plan.state[i].level));
  // Version 1 had neither a run's own plan nor weights alone.
  const version = Math.max(keys.identity.version, own || kind === "weights" ? 2 : 1);
  await writeContainer(
    path,
    { ...keys.identity, version },
    {
      kind,
      details: { ...details, ...(own && { own: true }) },
      lengths: [...lengths, ...last.map(({ length }) => length)],
      records: records(),
    },
  );
}

export async function* stateRecords(
  state: CipherState<Handle>,
  backend: OpenFheBackend,
  scratch: Scratch,
): AsyncGenerator<Uint8Array> {
  for (const index of state.plan.state.keys()) yield await toRecord(backend, state.at(index).value, scratch);
}

export class Checkpoint {
  /** The run's own, or else that of the keys. */
  readonly plan: Plan;
  readonly #held: readonly number[];

  private constructor(
    readonly file: Container,
    readonly keys: Project,
    readonly details: CheckpointDetails,
    readonly own: OwnPlan | null,
  ) {
    const plan = own?.plan ?? keys.plan;
    this.plan = plan;
    this.#held = heldBy(file.header.kind, plan);
    file.requireCount(this.#held.length + (own ? 1 : 0));
    if (
      this.#held.some((i, place) => file.header.lengths[place] !== recordBytes(plan.parameters, plan.state[i].level))
    ) {
      throw malformed(file.path, "its ciphertexts do not have the plan's levels");
    }
  }

  static async of(file: Container, keys: Project): Promise<Checkpoint> {
    const { own, ...details } = file.details(Details);
    const plan = own ? parseOwnPlan(await file.read(Math.max(0, file.count - 1)), keys.plan, file.path) : null;
    return new Checkpoint(file, keys, details, plan);
  }

  /** Reads it through, so that damage shows now. */
  static async open(
    path: string,
    keys: Project & { identity: Expected },
    kinds: readonly StateKind[] = ["checkpoint"],
  ): Promise<Checkpoint> {
    const checkpoint = await Checkpoint.of(await Container.open(path, kinds, keys.identity), keys);
    for await (const record of checkpoint.records()) requireRescaled(checkpoint.file, record);
    return checkpoint;
  }

  /** The places in the file of the ciphertexts that are not velocities. */
  get weightRecords(): number[] {
    return heldBy("weights", this.plan).map((index) => this.#held.indexOf(index));
  }

  /** The ciphertexts that it holds. They share one buffer. */
  async *records(indices: readonly number[] = this.#held): AsyncGenerator<Uint8Array> {
    const scratch = new Scratch();
    for (const index of indices) yield await this.file.read(this.#held.indexOf(index), scratch);
  }

  /** One of the state's ciphertexts. Velocities that were left out are zero. */
  ciphertext(index: number, backend: OpenFheBackend, scratch: Scratch, load?: Loader): Promise<Handle> {
    const place = this.#held.indexOf(index);
    const stored = place < 0 ? null : load ? load(place, scratch) : loadCiphertext(backend, this.file, place, scratch);
    return (
      stored ??
      backend.encryptTrivially(new Float64Array(slotCount(this.plan.parameters)), this.plan.state[index].level)
    );
  }

  async load(backend: OpenFheBackend, load?: Loader): Promise<CipherState<Handle>> {
    const scratch = new Scratch();
    const values: Handle[] = [];
    try {
      for (const index of this.plan.state.keys()) values.push(await this.ciphertext(index, backend, scratch, load));
    } catch (error) {
      for (const value of values) backend.free(value);
      throw error;
    }
    return new CipherState(this.plan, backend, values);
  }

  /** Without the velocities, which are made of the last batches' gradients, and without the ids of the uploads. */
  writeWeights(path: string): Promise<void> {
    const [{ keys, own }, kind] = [this, "weights" as const];
    const records = this.records(heldBy(kind, this.plan));
    return writeCheckpoint(path, keys, { step: this.details.step, uploads: [] }, records, { own, kind });
  }
}
