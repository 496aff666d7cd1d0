// The uploads that a command is given, as the rows of one owner after another.

import { requireRescaled } from "../../store/ciphertexts.js";
import { Scratch } from "../../store/container.js";
import type { KeyFolder } from "../../store/key-folder.js";
import { Upload } from "../../store/upload.js";
import { groupBy, range, sum } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { list } from "../../support/messages.js";
import { type Observer, progressReporter } from "../../support/observer.js";

/** Some rows: one upload, or several that each have some columns of the same people, and add up to whole rows. */
export type Holding = readonly Upload[];

export async function openUploads(paths: readonly string[], keys: KeyFolder): Promise<Upload[]> {
  if (paths.length === 0) throw new InputError("There are no rows to work on. Give an upload with --data.");
  const uploads = new Map<string, Upload>();
  for (const path of paths) {
    const upload = await Upload.open(path, keys);
    const twin = uploads.get(upload.file.header.id);
    if (twin) throw new InputError(`${path} is the same upload as ${twin.file.path}. Give each upload once.`);
    uploads.set(upload.file.header.id, upload);
  }
  return [...uploads.values()];
}

export async function openLabelled(paths: readonly string[], keys: KeyFolder): Promise<Upload[]> {
  const uploads = await openUploads(paths, keys);
  const unlabelled = uploads.find(({ details }) => !details.labelled);
  if (!unlabelled) return uploads;
  throw new InputError(
    `${unlabelled.file.path} has no labels, so it can only be predicted. Encrypt it without --unlabelled.`,
  );
}

export function pathsOf(uploads: readonly Upload[]): string {
  return list(
    uploads.map(({ file }) => file.path),
    String,
  );
}

/** Refuses columns that do not add up to whole rows. */
export function holdingsOf(uploads: readonly Upload[]): Holding[] {
  const holdings = groupBy(uploads, ({ file, details: { part, rows, labelled } }) =>
    JSON.stringify(part ? [part.order, rows, labelled] : file.header.id),
  );
  for (const holding of holdings) requireWholeRows(holding, uploads);
  return holdings;
}

function requireWholeRows(holding: Holding, all: readonly Upload[]): void {
  const [{ details }] = holding;
  if (!details.part) return;
  const columns = holding.flatMap((upload) => upload.details.part?.columns ?? []);
  const labels = holding.filter((upload) => upload.details.part?.label).length;
  if (new Set(columns).size < columns.length || labels > 1) {
    throw new InputError(
      `${pathsOf(holding)} share ${labels > 1 ? "the label" : "a column"}, which would count twice. All but one of their owners must encrypt again, and name it in --ignore.`,
    );
  }
  const lacking = details.part.of - columns.length;
  if (lacking === 0 && (labels === 1 || !details.labelled)) return;

  const stranger = all.find((other) => !holding.includes(other) && other.details.part && !overlaps(other, columns));
  if (stranger) throw new InputError(describeMismatch(holding[0], stranger));
  throw new InputError(
    `The rows of ${pathsOf(holding)} lack ${lacking > 0 ? formatCount(lacking, "column") : "the label"}. Give the upload of every owner who has columns of these people.`,
  );
}

function overlaps({ details }: Upload, columns: readonly number[]): boolean {
  return !!details.part?.columns.some((column) => columns.includes(column));
}

function describeMismatch(first: Upload, second: Upload): string {
  const [a, b] = [first.details, second.details];
  const both = `${first.file.path} and ${second.file.path}`;
  if (a.labelled !== b.labelled)
    return `Only one of ${both} is for training. Encrypt both or neither with --unlabelled.`;
  if (a.part?.people === b.part?.people) {
    return `${both} have the same ids in different orders. Each owner must sort its rows alike, and encrypt again.`;
  }
  return (
    `${both} are not of the same people: their ids differ${a.rows === b.rows ? "" : `, and they have ${a.rows} and ${b.rows} rows`}. ` +
    "Each owner must keep just the common ids, spelled and sorted alike, and encrypt again with the same --holdout and --rows."
  );
}

/** Damage is better found now than hours into the work. */
export async function readThrough(uploads: readonly Upload[], observer: Observer): Promise<void> {
  const [report, total] = [progressReporter(observer, "Checking uploads"), sum(uploads.map(({ file }) => file.count))];
  const scratch = new Scratch();
  let done = 0;
  for (const { file } of uploads) {
    for (const index of range(file.count)) {
      requireRescaled(file, await file.read(index, scratch));
      report(++done, total);
    }
  }
}

export function rowsOf(holdings: readonly Holding[]): number[] {
  return holdings.map(([{ details }]) => details.rows);
}
