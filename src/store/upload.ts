// An owner's rows: the ciphertexts of one batch after another.

import { z } from "zod";
import type { Matrices } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import { batchesPerCiphertext } from "../ir/plan.js";
import { codecOf } from "../packing/packings.js";
import type { Leveled } from "../runtime/execute.js";
import type { Handle, OpenFheBackend } from "../runtime/openfhe/backend.js";
import { pairBatches } from "../runtime/paired-batches.js";
import { requirePath } from "../support/errors.js";
import { loadCiphertext, recordBytes, requireLevels, toRecord } from "./ciphertexts.js";
import { Container, Scratch, writeContainer } from "./container.js";
import type { KeyFolder } from "./key-folder.js";

/** Some columns of rows whose other columns are in other owners' uploads. */
const Part = z
  .object({
    /** Digests of the rows' ids: as they follow one another, and whatever their order. */
    order: z.string(),
    people: z.string(),
    /** Which of the encoding's columns it has, of how many. */
    columns: z.array(z.int().min(0)),
    of: z.int().min(1),
    label: z.boolean(),
  })
  .refine(({ columns, of }) => columns.every((column) => column < of));

const Details = z
  .object({
    rows: z.int().min(1),
    labelled: z.boolean(),
    /** Set aside to score on. */
    holdout: z.literal(true).optional(),
    /** Its labels are of two classes, so that a score can have an AUC. */
    twoClasses: z.literal(true).optional(),
    /** It has one level more than the plan's, for a server to mix its rows with other owners'. */
    mixable: z.literal(true).optional(),
    part: Part.optional(),
  })
  .refine(({ mixable, part, labelled }) => !mixable || (labelled && !part));
export type UploadDetails = z.infer<typeof Details>;

/** Rows that are only predicted need fewer ciphertexts, at lower levels. */
function batchLayout(plan: Plan, { labelled, mixable }: UploadDetails): readonly { index: number; level: number }[] {
  if (!labelled) return plan.inference.inputs;
  return plan.inputs.map(({ level }, index) => ({ index, level: mixable ? level + 1 : level }));
}

export function batchCount(plan: Plan, rows: number): number {
  return Math.ceil(rows / plan.training.batch);
}

/** The last batch may be short. */
export function samplesIn({ training }: Plan, rows: number, batch: number): number {
  return Math.min(training.batch, rows - batch * training.batch);
}

export async function writeUpload(
  path: string,
  { plan, identity }: KeyFolder,
  backend: OpenFheBackend,
  details: UploadDetails,
  batches: AsyncIterable<Matrices>,
): Promise<void> {
  const layout = batchLayout(plan, details);
  const [codec, scratch] = [codecOf(plan), new Scratch()];
  async function* records(): AsyncGenerator<Uint8Array> {
    for await (const together of inGroupsOf(batchesPerCiphertext(plan), batches)) {
      for (const { index, level } of layout) {
        const [first, second] = together.map((batch) => codec.packInput(index, batch));
        const value = await backend.encrypt(second ? pairBatches(first, second) : first, level);
        yield await toRecord(backend, value, scratch).finally(() => backend.free(value));
      }
    }
  }
  const lengths = layout.map(({ level }) => recordBytes(plan.parameters, level));
  const repeat = Math.ceil(batchCount(plan, details.rows) / batchesPerCiphertext(plan));
  // An earlier release would take a part for whole rows.
  const stamp = details.mixable || details.part ? { ...identity, version: Math.max(3, identity.version) } : identity;
  await writeContainer(path, stamp, { kind: "upload", details, lengths, repeat, records: records() });
}

async function* inGroupsOf<T>(size: number, items: AsyncIterable<T>): AsyncGenerator<T[]> {
  const group: T[] = [];
  for await (const item of items) if (group.push(item) === size) yield group.splice(0);
  if (group.length > 0) yield group;
}

export class Upload {
  /** Where each of the plan's inputs lies in a batch. */
  readonly #places: ReadonlyMap<number, { readonly place: number; readonly level: number }>;
  readonly details: UploadDetails;
  readonly batches: number;

  private constructor(
    readonly file: Container,
    readonly plan: Plan,
  ) {
    this.details = file.details(Details);
    this.batches = batchCount(plan, this.details.rows);
    const layout = batchLayout(plan, this.details);
    const levels = layout.map(({ level }) => level);
    requireLevels(file, plan.parameters, levels, Math.ceil(this.batches / batchesPerCiphertext(plan)));
    this.#places = new Map(layout.map(({ index, level }, place) => [index, { place, level }]));
  }

  static async open(path: string, { plan, identity }: KeyFolder): Promise<Upload> {
    requirePath(path, "The upload");
    return new Upload(await Container.open(path, ["upload"], identity), plan);
  }

  samplesIn(batch: number): number {
    return samplesIn(this.plan, this.details.rows, batch);
  }

  /** Whether it has what a program reads. Rows that are only predicted have no more than the keys' own model needs. */
  serves(wanted: Plan["inference"]["inputs"]): boolean {
    return wanted.every(({ index, level }) => level <= (this.#places.get(index)?.level ?? -1));
  }

  /** Whether a batch lies in the imaginary parts of its ciphertexts. */
  isImaginary(batch: number): boolean {
    return batch % batchesPerCiphertext(this.plan) === 1;
  }

  /** The record that holds one of the plan's inputs. */
  locate(batch: number, input: number): { record: number; level: number } {
    const found = this.#places.get(input);
    if (!found) throw new Error(`${this.file.path} does not hold input ${input}.`);
    return {
      record: Math.floor(batch / batchesPerCiphertext(this.plan)) * this.#places.size + found.place,
      level: found.level,
    };
  }

  /** As it is stored, which may be with another batch. */
  async load(batch: number, input: number, backend: OpenFheBackend, scratch: Scratch): Promise<Leveled<Handle>> {
    const { record, level } = this.locate(batch, input);
    return { value: await loadCiphertext(backend, this.file, record, scratch), level };
  }
}
