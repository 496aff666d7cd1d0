// From a file alone, the data block that suits it and the encoding that follows.

import { type ColumnRef, type DataSettings, DEFAULT_DATA } from "../../model/model.js";
import { range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { errorAt, list, quote } from "../../support/messages.js";
import {
  categoryColumns,
  positionOf,
  positionsUnder,
  rolesInSchema,
  rolesInTable,
  VECTOR_ELEMENT,
} from "../encode/columns.js";
import { fitSchema } from "../encode/fit.js";
import { readImages } from "../encode/images.js";
import { calendarOf, fitNotations, inPlainNumbers, writtenCells } from "../encode/notation.js";
import { dropIncomplete, refuseTotals } from "../encode/row-filter.js";
import type { Schema } from "../encode/schema.js";
import { Selection } from "../encode/selection.js";
import { isMissing, isNumber, nameFinder } from "../read/cells.js";
import type { Calendar } from "../read/dates.js";
import { holdsImages } from "../read/idx-files.js";
import { openTable } from "../read/open.js";
import type { Reading } from "../read/records.js";
import type { Size } from "../read/resize.js";
import { columnAt, describeColumn, type Table } from "../read/table.js";
import { judgeFeature, judgeLabel, judgeNotation, type Useless, type Verdict } from "./column.js";
import { type Facts, kindOf } from "./facts.js";
import { explainedByLines, explainedByParabolas, farthestTarget, logHelps } from "./labels.js";
import { leakTest } from "./leaks.js";

/** What the user has decided. Each entry is a column's name or number, or several with commas between. */
export interface Choices extends Reading {
  /** A second file with the labels, one for each row. */
  readonly labels?: string;
  readonly calendar?: Calendar;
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
  readonly facts: Facts;
  readonly notes: readonly string[];
  /** The same rows and columns under another encoding. */
  refit(settings: Profile["settings"]): Profile;
  /** The same without pieces, if a parabola through each column predicts quantities as well as they do. */
  withPiecesIfTheyHelp(): Profile;
  /** The same with `transform log`, if a linear model then predicts the labels better in their own units. */
  withLogIfItHelps(): Profile;
  /** The share of the labels' variance that a linear model explains under this encoding. */
  explained(): number;
}

/** Digits and garments are still recognisable at this size, with a quarter of the weights that 28 × 28 takes. */
const LONGEST_SIDE = 14;

export async function profileData(path: string, choices: Choices): Promise<Profile> {
  const images = await holdsImages(path);
  return images
    ? profileImages(await readImages(path, "training"), choices)
    : profileTable(
        await openTable(choices.labels === undefined ? path : { file: path, labels: choices.labels }, choices),
        choices,
      );
}

function profileImages(
  table: Table,
  { label, labels, ignore, keep, categorical, task = "classify" }: Choices,
): Profile {
  const [stray] = Object.entries({ label, labels, ignore, keep, categorical }).find(([, named]) => named?.length) ?? [];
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

  refuseTotals(rows, "Delete that row, or move it up if it is data");

  const judge = (i: number): Verdict => {
    const spare = table.spare.get(i);
    if (spare) return spare === "index" ? "an id or a row number" : spare;
    if (declared.has(i)) return "codes";
    if (columns[i] === "") return "plain";
    const cells = rows.cells(columns[i]);
    if (kept.has(i)) return judgeNotation(cells.filter((cell) => !isMissing(cell))) ?? "plain";
    // Another owner's rows may well use an element or a sparse feature that these do not.
    if (
      table.declared?.sparse ||
      (VECTOR_ELEMENT.test(columns[i]) && cells.every((cell) => isNumber(cell) || isMissing(cell)))
    )
      return "plain";
    const verdict = judgeFeature(columns[i], cells);
    return verdict === "plain" && table.declared?.categorical?.includes(i) && cells.some(isNumber) ? "codes" : verdict;
  };
  const leftOut: Profile["leftOut"][number][] = [];
  const listed: Record<"codes" | "units" | "dates", ColumnRef[]> = { codes: [], units: [], dates: [] };
  for (const i of range(columns.length)) {
    if (labels.includes(i) && !ignored.has(i)) continue;
    const verdict = ignored.has(i) ? "named in --ignore" : judge(i);
    if (verdict === "codes" || verdict === "units" || verdict === "dates") listed[verdict].push(columnAt(table, i));
    else if (verdict !== "plain") leftOut.push({ column: columnAt(table, i), reason: verdict });
  }
  if (leftOut.length > 0 && leftOut.length + labels.length === columns.length) {
    const reasons = leftOut.map(
      ({ column, reason }) => `${describeColumn(table, positionOf(table, column))} is ${reason}`,
    );
    throw errorAt({ file }, `no column is left to learn from: ${list(reasons, String)}`, "Name one in --keep");
  }

  // A label is a quantity if it has a unit and would be one without.
  const measured = labels.filter(
    (i) => choices.task !== "classify" && judgeNotation(rows.cells(columns[i])) === "units",
  );
  const plainLabels = inPlainNumbers(
    table,
    fitNotations(table, { ...DEFAULT_DATA, units: measured.map((i) => i + 1) }),
  );
  const task =
    choices.task ??
    (labels.length > 1 ? "regress" : withInitRemedy(() => taskOf(new Selection(plainLabels, rows.rows), labels[0])));
  if (task === "regress") listed.units.push(...measured.map((i) => columnAt(table, i)));
  const calendars = new Set(
    listed.dates.flatMap((column) => calendarOf(writtenCells(table, positionOf(table, column))) ?? []),
  );
  const calendar = choices.calendar ?? (calendars.size === 1 ? [...calendars][0] : undefined);
  const { sheet, encoding } = choices;
  const reading = Object.entries({ sheet, encoding, calendar, units: listed.units, dates: listed.dates }).filter(
    ([, value]) => value?.length,
  );

  const settings = {
    ...DEFAULT_DATA,
    ...Object.fromEntries(reading),
    labels: labels.map((i) => columnAt(table, i)),
    task,
    rows: rows.size,
    ignore: leftOut.map(({ column }) => column),
    categorical: listed.codes,
  };
  const notations = fitNotations(table, settings);
  const plain = new Selection(inPlainNumbers(table, notations), rows.rows);
  const profile = profileOf(plain, settings, leftOut, notes);
  return { ...profile, notes: [...profile.notes, ...leaksIn(plain, profile.schema)] };
}

function* leaksIn(rows: Selection, schema: Schema): Generator<string> {
  const { labels, features } = rolesInSchema(schema);
  const givesAway = leakTest(rows.cells(labels[0]), schema.task);
  const leaks = features.filter((name) => givesAway(rows.isNumeric(name) ? rows.numbers(name) : rows.cells(name)));
  if (leaks.length === 0) return;
  yield `Warning: column ${list(leaks)} gives the label away on its own. If it is not known when you predict, name it in --ignore.`;
}

function profileOf(
  rows: Selection,
  settings: Profile["settings"],
  leftOut: Profile["leftOut"],
  earlier: readonly string[],
): Profile {
  const notes = [...earlier];
  const schema = withInitRemedy(() => {
    const roles = rolesInTable(rows.table, settings);
    return fitSchema([rows], roles, categoryColumns([rows], roles, settings), settings, (line) => notes.push(line));
  });
  let explained: number | undefined;
  const profile: Profile = {
    settings,
    schema,
    leftOut,
    facts: {
      rows: settings.rows,
      columns: schema.features.length,
      kind: kindOf(schema),
      farthestTarget: farthestTarget(schema, rows),
    },
    notes,
    refit: (other) => profileOf(rows, other, leftOut, earlier),
    withPiecesIfTheyHelp() {
      const { pieces, bend: _, ...rest } = settings;
      if (pieces === undefined || settings.task !== "regress") return profile;
      const whole = profile.refit(rest);
      return explainedByParabolas(whole.schema, rows) >= profile.explained() ? whole : profile;
    },
    withLogIfItHelps: () =>
      logHelps(schema, rows, settings) ? profile.refit({ ...settings, transform: "log" }) : profile,
    explained: () => (explained ??= explainedByLines(schema, rows)),
  };
  return profile;
}

/** A name comes first, since it may hold commas or look like a number. */
function positionsOf(table: Table, entry: string): number[] {
  const find = nameFinder(table.columns);
  const parts = find(entry) >= 0 ? [entry] : entry.split(",").map((part) => part.trim());
  return parts.flatMap((part) => positionsUnder(table, find(part) < 0 && /^\d+$/.test(part) ? Number(part) : part));
}

function lastColumn(table: Table, ignored: ReadonlySet<number>, notes: string[]): number {
  if (table.declared?.label !== undefined) return table.declared.label;
  const last = table.columns.findLastIndex((_, i) => !table.spare.has(i) && !ignored.has(i));
  if (last < 0) throw errorAt({ file: table.file }, "no column is left to predict", "Ignore fewer columns");
  if (VECTOR_ELEMENT.test(table.columns[last])) {
    const cause = `the last column, ${quote(table.columns[last])}, is part of a vector`;
    throw errorAt({ file: table.file }, cause, "Name the label with --label, or give a file of labels with --labels");
  }
  notes.push(`${table.file}: took the last one, ${describeColumn(table, last)}, as the label. --label names another.`);
  return last;
}

function taskOf(rows: Selection, label: number): DataSettings["task"] {
  const { table } = rows;
  if (table.declared?.categorical?.includes(label)) return "classify";
  const task = judgeLabel(table.columns[label], rows.cells(table.columns[label]));
  if (task) return task;
  const cause = "the label is text that hardly ever repeats, so it is neither a class nor a quantity";
  throw errorAt({ file: table.file, column: columnAt(table, label) }, cause, "Name the column to predict with --label");
}

/** The reader's remedies speak of a model file, which does not exist yet. */
function withInitRemedy<T>(fit: () => T): T {
  try {
    return fit();
  } catch (error) {
    if (!(error instanceof InputError && error.message.includes("`"))) throw error;
    throw new InputError(`${error.message} For init, these settings are --label, --task, --ignore and --categorical.`);
  }
}
