// A data owner's part. It needs the public folder and nothing else.

import { stat } from "node:fs/promises";
import { join, parse, resolve } from "node:path";
import { ColumnPart } from "../../data/column-part.js";
import { rolesInSchema } from "../../data/encode/columns.js";
import { RangeWatch } from "../../data/encode/range-watch.js";
import { checkGroup, type Groups, GroupWatch } from "../../data/groups.js";
import { holdGroups } from "../../data/holdout.js";
import { type Arrays, inputsFrom } from "../../data/named-arrays.js";
import { type Data, nameOf, sourceOf } from "../../data/read/rows.js";
import { encodeSlices } from "../../data/slices.js";
import type { Matrices } from "../../ir/matrix.js";
import type { Plan } from "../../ir/plan.js";
import type { ColumnRef } from "../../model/model.js";
import { rowOrder } from "../../runtime/schedule.js";
import type { Identity } from "../../store/container.js";
import { requireWritable } from "../../store/files.js";
import { noteOwnUpload } from "../../store/joint/own-uploads.js";
import type { Encoding, KeyFolder } from "../../store/key-folder.js";
import { withKey } from "../../store/keys.js";
import { RowSpool } from "../../store/row-spool.js";
import { batchCount, type UploadDetails, writeUpload } from "../../store/upload.js";
import { chunks, range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { type Observer, progressReporter } from "../../support/observer.js";
import { checkOptions, refuseModelOptions } from "../../support/options.js";
import { seededRandom } from "../../support/random.js";
import { openKeys } from "../open-keys.js";
import { REHEARSED_ROWS, rateWarning } from "./rehearse.js";

export interface EncryptOptions extends Observer {
  /** Arrays if the keys are for a compiled graph, and otherwise rows or a path. */
  readonly data: Data | Arrays;
  /** The upload to write. */
  readonly output: string;
  /** For rows that are to be predicted: no labels are read, and no row is dropped. */
  readonly unlabelled?: boolean;
  /** Encrypts only a sample of this many rows, drawn by the plan's seed. */
  readonly rows?: number;
  /** Sets this fraction of the rows aside, drawn by the plan's seed, as a second upload to score on. */
  readonly holdout?: number;
  /** A column, such as a patient's id. Rows with one value there are all set aside, or none is. */
  readonly group?: ColumnRef;
  /** The column of ids, if the rows have only some of the keys' columns, and other owners have the rest. */
  readonly id?: ColumnRef;
  /** With `id`: columns that another owner encrypts, though these rows have them too. */
  readonly ignore?: readonly string[];
  /** Where the holdout goes. Unless given, `a.bg` gets `a.holdout.bg`. */
  readonly holdoutOutput?: string;
  /** Refuses keys that were made with `security none`. */
  readonly requireSecurity?: boolean;
}

export interface EncryptOutcome {
  readonly rows: number;
  readonly batches: number;
  readonly bytes: number;
  /** Only if rows were set aside. */
  readonly holdout?: { readonly path: string; readonly rows: number; readonly bytes: number };
  /** Null if the upload protects nothing. */
  readonly securityBits: number | null;
  /** To compare with those that the key holder got from `keygen`. */
  readonly fingerprints: Identity;
}

export async function encrypt(publicFolder: string, options: EncryptOptions): Promise<EncryptOutcome> {
  checkOptions(options, "data", "output");
  const { output, onNote, signal } = options;
  const labelled = !options.unlabelled;
  const keys = await openKeys(publicFolder, "public", options);
  checkSecurity(keys, options);
  if (options.rows !== undefined && !(Number.isSafeInteger(options.rows) && options.rows > 0 && labelled)) {
    throw new InputError(
      "`rows` takes a sample of the rows to train on. Give a whole number above 0, and labelled rows.",
    );
  }
  checkGroup(options.group, options.holdout);
  const encoding = await keys.encoding();
  const { slices, groups, watch, part } = slicesOf(keys, encoding, labelled, options);
  const aside = holdoutPath(options);
  for (const path of [output, aside]) if (path !== undefined) await requireWritable(path, "upload");

  const spool = await RowSpool.open();
  try {
    for await (const slice of slices) {
      signal?.throwIfAborted();
      await spool.append(slice);
    }
    const { batch: size, seed, steps } = keys.plan.training;
    if (groups?.warning) onNote?.(groups.warning);
    const { held, rest } = setAside(spool.rows, options.holdout, seed, groups?.named);
    const kept = sampleOf(rest, options.rows, seed);
    const rows = kept.length;
    if (labelled && steps > 0 && rows > 2 * steps * size) {
      onNote?.(
        `The plan's steps reach only ${formatCount(steps * size, "row")} of these ${rows.toLocaleString("en")}. --rows ${steps * size} would make a smaller upload.`,
      );
    }
    const mixable = labelled && !part && isMixable(encoding, keys.plan, spool.rows);
    if (encoding && labelled && !part && onNote) {
      const sample = await spool.select(sampleOf(kept, REHEARSED_ROWS, seed));
      const share = mixable ? Math.min(1, spool.rows / (encoding.rows ?? spool.rows)) : 1;
      const rehearsal = {
        file: nameOf(sourceOf(options.data as Data)),
        sample,
        share,
        farColumns: watch?.farColumns ?? [],
      };
      const warning = await rateWarning(keys.plan, rehearsal, signal);
      if (warning) onNote(warning);
    }
    const twoClasses = labelled && encoding?.schema.task === "classify" && encoding.schema.label.classes.length === 2;
    const detailsOf = async (chosen: readonly number[]): Promise<UploadDetails> => ({
      rows: chosen.length,
      labelled,
      ...(twoClasses && { twoClasses }),
      ...(part && { part: await describePart(part, chosen, keys) }),
    });
    const [batches, report] = [batchCount(keys.plan, rows), progressReporter(options, "Encrypting batches")];
    let done = 0;
    async function* inBatches(chosen: readonly number[]): AsyncGenerator<Matrices> {
      for (const batch of chunks(labelled ? rowOrder(seed, chosen.length).map((i) => chosen[i]) : chosen, size)) {
        yield await spool.select(batch);
        report(++done, batches + batchCount(keys.plan, held.length));
      }
    }
    await withKey(keys, "public", onNote, async (backend) => {
      await writeUpload(
        output,
        keys,
        backend,
        { ...(await detailsOf(kept)), ...(mixable && { mixable }) },
        inBatches(kept),
      );
      if (aside)
        await writeUpload(aside, keys, backend, { ...(await detailsOf(held)), holdout: true }, inBatches(held));
    });
    for (const path of [output, aside]) if (path && keys.plan.parameters.parties) await noteOwnUpload(keys.path, path);
    const { plan, key } = keys.identity;
    return {
      rows,
      batches,
      bytes: (await stat(output)).size,
      ...(aside && { holdout: { path: aside, rows: held.length, bytes: (await stat(aside)).size } }),
      securityBits: keys.plan.parameters.security,
      fingerprints: { plan, key },
    };
  } finally {
    await spool.close();
  }
}

/** Mixing takes one level, and so a larger upload. An owner who is known to have all the rows is spared that. */
function isMixable(encoding: Encoding | null, { inputs, parameters }: Plan, rows: number): boolean {
  const wanted = encoding?.mixable === "all" || (encoding?.mixable === "partial" && rows < (encoding.rows ?? Infinity));
  return wanted && inputs.every(({ level }) => level < parameters.depth);
}

async function describePart(
  part: ColumnPart,
  rows: readonly number[],
  keys: KeyFolder,
): Promise<UploadDetails["part"]> {
  const [{ columns, label }, publicKey] = [part.held, await (await keys.file("public-key")).read(0)];
  return { ...part.digests(rows, publicKey), columns: [...columns], of: part.whole.features.length, label };
}

export function holdoutPath({
  holdout,
  holdoutOutput,
  output,
  unlabelled,
}: Omit<EncryptOptions, "data">): string | undefined {
  if (holdout === undefined && holdoutOutput === undefined) return undefined;
  if (!(typeof holdout === "number" && holdout > 0 && holdout < 1) || unlabelled) {
    throw new InputError("A holdout is a part of the labelled rows. Give a fraction such as 0.2, and no --unlabelled.");
  }
  const { dir, name, ext } = parse(output);
  const path = holdoutOutput ?? join(dir, `${name}.holdout${ext}`);
  if (resolve(path) !== resolve(output)) return path;
  throw new InputError(`The holdout would overwrite ${output}. Give it another name.`);
}

const ascending = (a: number, b: number): number => a - b;

/** Splits the rows' positions into a holdout and the rest, each in the order of the file. */
function setAside(
  rows: number,
  fraction: number | undefined,
  seed: number,
  groups?: Groups,
): { held: number[]; rest: number[] } {
  if (fraction === undefined) return { held: [], rest: range(rows) };
  const count = Math.round(rows * fraction);
  if (count === 0 || count === rows) {
    throw new InputError(
      `A holdout of ${fraction} of ${formatCount(rows, "row")} leaves none to ${count === 0 ? "score" : "train"} on. Give another fraction.`,
    );
  }
  const order = seededRandom(seed, "holdout").permutation(rows);
  if (!groups) return { held: order.slice(0, count).sort(ascending), rest: order.slice(count).sort(ascending) };
  const held = holdGroups(groups, new Array<string>(rows).fill(""), fraction, order);
  return { held: range(rows).filter((row) => held[row]), rest: range(rows).filter((row) => !held[row]) };
}

/** A seeded sample of the rows, in the order of the file. */
function sampleOf(rows: readonly number[], wanted: number | undefined, seed: number): readonly number[] {
  if (wanted === undefined || wanted >= rows.length) return rows;
  const chosen = seededRandom(seed, "sample").permutation(rows.length).slice(0, wanted);
  return chosen.map((i) => rows[i]).sort(ascending);
}

/** An owner did not choose the keys, so this warning must not depend on a listener. */
function checkSecurity({ plan, path }: KeyFolder, { requireSecurity, onNote }: EncryptOptions): void {
  if (plan.parameters.security !== null) return;
  const cause = `${path} was made with \`security none\`, so whoever gets the upload can read its rows`;
  if (requireSecurity) throw new InputError(`${cause}. Ask the key holder for keys with \`security 128\`.`);
  if (!onNote) process.emitWarning(`${cause}.`, { code: "BLINDGRAD_NO_SECURITY" });
}

function slicesOf(
  keys: KeyFolder,
  encoding: Encoding | null,
  labelled: boolean,
  { data, onNote, holdout, group, id, ignore }: EncryptOptions,
): {
  slices: AsyncIterable<Matrices> | Iterable<Matrices>;
  groups?: GroupWatch;
  watch?: RangeWatch;
  part?: ColumnPart;
} {
  if (id === undefined && ignore !== undefined) {
    throw new InputError(
      "--ignore is for owners of different columns, and the keys say which others are read. Add --id, or leave it out.",
    );
  }
  if (encoding) {
    const { schema, network } = encoding;
    const watches = {
      watch: new RangeWatch(),
      groups: holdout === undefined ? undefined : new GroupWatch(group, rolesInSchema(schema)),
      part: id === undefined ? undefined : new ColumnPart(schema, id, [ignore ?? []].flat(), labelled),
    };
    const slices = encodeSlices(schema, network.outputs, sourceOf(data as Data), { labelled, onNote, ...watches });
    return { slices, ...watches };
  }
  refuseModelOptions({ group, id }, "group", "id");
  if (typeof data === "string") {
    throw new InputError(
      `${keys.path} is for a compiled graph, which reads no files. Give arrays to the API's \`encrypt\`.`,
    );
  }
  return { slices: [inputsFrom(data as Arrays, keys.plan.computation, labelled ? "training" : "outputs")] };
}
