// From a file alone, the data block that suits it and the encoding that follows.

import { type ColumnRef, type DataSettings, DEFAULT_DATA } from "../../model/model.js";
import { largest, range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { errorAt, list } from "../../support/messages.js";
import { categoryColumns, positionOf, rolesInTable } from "../encode/columns.js";
import { fitSchema } from "../encode/fit.js";
import { readImages } from "../encode/images.js";
import { dropIncomplete } from "../encode/row-filter.js";
import type { Schema } from "../encode/schema.js";
import { Selection } from "../encode/selection.js";
import { encodeTarget } from "../encode/targets.js";
import { nameFinder } from "../read/cells.js";
import { holdsImages } from "../read/idx-files.js";
import type { Size } from "../read/resize.js";
import { columnAt, describeColumn, readTable, type Table } from "../read/table.js";
import { judgeFeature, judgeLabel, type Useless, type Verdict } from "./column.js";

/** What the user has decided. Each entry is a column's name or number, or several with commas between. */
export interface Choices {
  readonly label?: readonly string[];
  readonly ignore?: readonly string[];
  /** Columns to use even if they look useless. */
  readonly keep?: readonly string[];
  readonly categorical?: readonly string[];
  readonly task?: DataSettings["task"];
}

export interface Profile {
  readonly settings: DataSettings & { readonly rows: number };
  readonly schema: Schema;
  readonly leftOut: readonly { readonly column: ColumnRef; readonly reason: Useless | "named in --ignore" }[];
  /** How many deviations the farthest regression target lies from its mean; 0 for classes. */
  readonly farthestTarget: number;
  readonly notes: readonly string[];
  /** The same rows and columns under another encoding. */
  refit(settings: Profile["settings"]): Profile;
}

/** Digits and garments are still recognisable at this size, with a quarter of the weights that 28 × 28 takes. */
const LONGEST_SIDE = 14;

export async function profileData(path: string, choices: Choices): Promise<Profile> {
  const images = await holdsImages(path);
  return images
    ? profileImages(await readImages(path, "training"), choices)
    : profileTable(await readTable(path), choices);
}

function profileImages(table: Table, { label, ignore, keep, categorical, task = "classify" }: Choices): Profile {
  const [stray] = Object.entries({ label, ignore, keep, categorical }).find(([, named]) => named?.length) ?? [];
  if (stray) throw errorAt({ file: table.file }, `images have no columns for --${stray} to name`, "Leave it out");
  const rows = new Selection(table);
  const settings = { ...DEFAULT_DATA, task, rows: rows.size, image: table.images ? shrunk(table.images) : null };
  return profileOf(rows, settings, [], []);
}

function shrunk({ width, height }: Size): Size {
  const factor = Math.min(1, LONGEST_SIDE / Math.max(width, height));
  return { width: Math.ceil(width * factor - 0.5) || 1, height: Math.ceil(height * factor - 0.5) || 1 };
}

function profileTable(table: Table, choices: Choices): Profile {
  const { file, columns } = table;
  const notes = [...table.notes];
  const [named, ignored, kept, declared] = [choices.label, choices.ignore, choices.keep, choices.categorical].map(
    (entries = []) => new Set(entries.flatMap((entry) => positionsOf(table, entry))),
  );
  const labels = named.size > 0 ? [...named] : [lastColumn(table, ignored, notes)];
  const labelNames = labels.map((i) => columns[i]);
  const unnamed = labels.find((i) => columns[i] === "");
  if (unnamed !== undefined)
    throw errorAt({ file, column: unnamed + 1 }, "the label has no name", "Name it in the header");
  const rows = dropIncomplete(new Selection(table), labelNames, "with no label", notes);

  const judge = (i: number): Verdict => {
    const spare = table.spare.get(i);
    if (spare) return spare === "index" ? "an id or a row number" : spare;
    if (declared.has(i)) return "codes";
    return kept.has(i) || columns[i] === "" ? "plain" : judgeFeature(columns[i], rows.cells(columns[i]));
  };
  const leftOut: Profile["leftOut"][number][] = [];
  const categorical: ColumnRef[] = [];
  for (const i of range(columns.length)) {
    if (labels.includes(i) && !ignored.has(i)) continue;
    const verdict = ignored.has(i) ? "named in --ignore" : judge(i);
    if (verdict === "codes") categorical.push(columnAt(table, i));
    else if (verdict !== "plain") leftOut.push({ column: columnAt(table, i), reason: verdict });
  }
  if (leftOut.length > 0 && leftOut.length + labels.length === columns.length) {
    const reasons = leftOut.map(
      ({ column, reason }) => `${describeColumn(table, positionOf(table, column))} is ${reason}`,
    );
    throw errorAt({ file }, `no column is left to learn from: ${list(reasons, String)}`, "Name one in --keep");
  }

  const settings = {
    ...DEFAULT_DATA,
    labels: labels.map((i) => columnAt(table, i)),
    task: choices.task ?? (labels.length > 1 ? "regress" : taskOf(rows, labels[0])),
    rows: rows.size,
    ignore: leftOut.map(({ column }) => column),
    categorical,
  };
  return profileOf(rows, settings, leftOut, notes);
}

function profileOf(
  rows: Selection,
  settings: Profile["settings"],
  leftOut: Profile["leftOut"],
  earlier: readonly string[],
): Profile {
  const notes = [...earlier];
  const schema = explained(() => {
    const roles = rolesInTable(rows.table, settings);
    return fitSchema([rows], roles, categoryColumns([rows], roles, settings), settings, (line) => notes.push(line));
  });
  const refit: Profile["refit"] = (other) => profileOf(rows, other, leftOut, earlier);
  return { settings, schema, leftOut, farthestTarget: farthestTarget(schema, rows), notes, refit };
}

/** A name comes first, since it may hold commas or look like a number. */
function positionsOf(table: Table, entry: string): number[] {
  const find = nameFinder(table.columns);
  const parts = find(entry) >= 0 ? [entry] : entry.split(",").map((part) => part.trim());
  return parts.map((part) => positionOf(table, find(part) < 0 && /^\d+$/.test(part) ? Number(part) : part));
}

function lastColumn(table: Table, ignored: ReadonlySet<number>, notes: string[]): number {
  const last = table.columns.findLastIndex((_, i) => !table.spare.has(i) && !ignored.has(i));
  if (last < 0) throw errorAt({ file: table.file }, "no column is left to predict", "Ignore fewer columns");
  notes.push(`${table.file}: took the last one, ${describeColumn(table, last)}, as the label. --label names another.`);
  return last;
}

function taskOf(rows: Selection, label: number): DataSettings["task"] {
  const { table } = rows;
  const task = judgeLabel(table.columns[label], rows.cells(table.columns[label]));
  if (task) return task;
  const cause = "the label is text that hardly ever repeats, so it is neither a class nor a quantity";
  throw errorAt({ file: table.file, column: columnAt(table, label) }, cause, "Name the column to predict with --label");
}

/** The reader's remedies speak of a model file, which does not exist yet. */
function explained(fit: () => Schema): Schema {
  try {
    return fit();
  } catch (error) {
    if (!(error instanceof InputError && error.message.includes("`"))) throw error;
    throw new InputError(`${error.message} For init, these settings are --label, --task, --ignore and --categorical.`);
  }
}

function farthestTarget(schema: Schema, rows: Selection): number {
  if (schema.task === "classify") return 0;
  return largest(
    schema.targets.map((target) =>
      largest(rows.numbers(target.name).map((value) => Math.abs(encodeTarget(target, value)))),
    ),
  );
}
