// From a file alone, the data block that suits it and the encoding that follows.

import { type DataSettings, DEFAULT_DATA } from "../../model/model.js";
import { range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { errorAt, list } from "../../support/messages.js";
import { categoryColumns, numberColumns, positionOf, rolesInSchema, rolesInTable } from "../encode/columns.js";
import { fitSchema } from "../encode/fit.js";
import { readImages } from "../encode/images.js";
import { calendarOf, fitNotations, inPlainNumbers, writtenCells } from "../encode/notation.js";
import { dropIncomplete, refuseTotals } from "../encode/row-filter.js";
import type { Schema } from "../encode/schema.js";
import { Selection } from "../encode/selection.js";
import { warnOfPeople } from "../groups.js";
import { noteMarks, withAmounts } from "../read/amounts.js";
import { holdsImages } from "../read/idx-files.js";
import { openTable } from "../read/open.js";
import type { Size } from "../read/resize.js";
import { columnAt, type Table } from "../read/table.js";
import { readingToFit } from "../reading.js";
import { guessAbsent } from "./absent.js";
import { type Choices, chooseColumns, chooseTask, describeGuesses, judgeColumns, type LeftOut } from "./choices.js";
import { type Facts, kindOf } from "./facts.js";
import { explainedByLines, explainedByParabolas, farthestTarget, logHelps } from "./labels.js";
import { leakTest } from "./leaks.js";

export interface Profile {
  readonly settings: DataSettings & { readonly rows: number };
  readonly schema: Schema;
  readonly leftOut: readonly LeftOut[];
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
  if (await holdsImages(path)) return profileImages(await readImages(path, "training"), choices);
  const names = (...entries: (readonly string[] | undefined)[]): string[] =>
    entries.flatMap((each = []) => each.flatMap((entry) => [entry, ...entry.split(",").map((part) => part.trim())]));
  const { label, keep, categorical, ignore, labels } = choices;
  const reading = readingToFit({
    ...choices,
    labels: names(label, keep),
    categorical: names(categorical),
    ignore: names(ignore),
  });
  return profileTable(await openTable(labels === undefined ? path : { file: path, labels }, reading), choices);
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

function profileTable(read: Table, choices: Choices): Profile {
  const notes = [...read.notes];
  const note = (line: string): void => void notes.push(line);
  const chosen = chooseColumns(read, choices, note);
  const { labels, ignored } = chosen;
  const features = range(read.columns.length).filter((i) => !labels.includes(i) && !ignored.has(i));
  const absent = choices.absent ?? guessAbsent(read, features, labels, note);
  const table = { ...read, absent };
  const labelNames = labels.map((i) => table.columns[i]);
  const rows = dropIncomplete(new Selection(table), labelNames, "with no label", notes);
  refuseTotals(rows, "Delete that row, or move it up if it is data");

  const { leftOut, listed } = judgeColumns(rows, chosen);
  const { task, units } = withInitRemedy(() => chooseTask(rows, labels, choices.task, note));
  listed.units.push(...units);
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
    ...(absent && { absent }),
    labels: labels.map((i) => columnAt(table, i)),
    task,
    rows: rows.size,
    ignore: leftOut.map(({ column }) => column),
    categorical: listed.codes,
  };

  const notations = fitNotations(table, settings);
  notes.push(...describeGuesses(table, listed.codes, notations, chosen));
  const noted = new Selection(inPlainNumbers(table, notations), rows.rows);
  const roles = withInitRemedy(() => rolesInTable(table, settings));
  const numeric = numberColumns(
    roles,
    withInitRemedy(() => categoryColumns([noted], roles, settings)),
    task,
  );
  noteMarks(table, numeric, note);
  const amounts = new Selection(withAmounts(noted.table, numeric), rows.rows);
  const plain = dropIncomplete(amounts, labelNames, "with no label", notes);
  warnOfPeople(plain, roles, note);
  const profile = profileOf(plain, { ...settings, rows: plain.size }, leftOut, notes);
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

/** The reader's remedies speak of a model file, which does not exist yet. */
function withInitRemedy<T>(fit: () => T): T {
  try {
    return fit();
  } catch (error) {
    if (!(error instanceof InputError && error.message.includes("`") && !error.message.includes("for init")))
      throw error;
    throw new InputError(
      `${error.message} For init, these settings are --label, --task, --ignore, --categorical and --absent.`,
    );
  }
}
