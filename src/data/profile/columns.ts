// From a file alone: which columns to use, how each is read, and the rows with plain numbers in them.

import { type DataSettings, DEFAULT_DATA } from "../../model/model.js";
import { range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import type { Note } from "../../support/observer.js";
import { categoryColumns, numberColumns, positionOf, type Roles, rolesInTable } from "../encode/columns.js";
import { calendarOf, fitNotations, inPlainNumbers, type Notations, writtenCells } from "../encode/notation.js";
import { RowFilter, refuseTotals } from "../encode/row-filter.js";
import { Selection } from "../encode/selection.js";
import { warnOfPeople } from "../groups.js";
import { noteMarks, withAmounts } from "../read/amounts.js";
import { openTable } from "../read/open.js";
import type { TableSource } from "../read/rows.js";
import { columnAt, type Table } from "../read/table.js";
import { readingToFit } from "../reading.js";
import { guessAbsent } from "./absent.js";
import { type Choices, chooseColumns, chooseTask, describeGuesses, judgeColumns, type LeftOut } from "./choices.js";

export interface Columns {
  /** Those that have their label. */
  readonly rows: Selection;
  readonly roles: Roles;
  readonly categorical: ReadonlySet<string>;
  readonly notations: Notations;
  readonly settings: DataSettings & { readonly rows: number };
  readonly leftOut: readonly LeftOut[];
  /** The named columns that have no cell here. */
  readonly emptyColumns: readonly string[];
}

/** One owner's table among several. A column that is constant in it may still vary among them. */
export interface OneOfSeveral {
  /** The position of its ids, if the others have further columns of the same people. It may then have no label. */
  readonly id?: number;
}

export function openForChoices(source: TableSource, choices: Choices): Promise<Table> {
  const names = (...entries: (readonly string[] | undefined)[]): string[] =>
    entries.flatMap((each = []) => each.flatMap((entry) => [entry, ...entry.split(",").map((part) => part.trim())]));
  const { label, keep, categorical, ignore, labels } = choices;
  const reading = readingToFit({
    ...choices,
    labels: names(label, keep),
    categorical: names(categorical),
    ignore: names(ignore),
  });
  if (labels === undefined) return openTable(source, reading);
  if (typeof source === "string") return openTable({ file: source, labels }, reading);
  throw new InputError("`labels` names a second file, and the rows are not in a first. Give them a column of labels.");
}

export function readColumns(read: Table, choices: Choices, note: Note, several?: OneOfSeveral): Columns {
  for (const line of read.notes) note(line);
  const chosen = chooseColumns(read, choices, note, several?.id);
  const { labels, ignored } = chosen;
  const features = range(read.columns.length).filter((i) => !labels.includes(i) && !ignored.has(i));
  const absent = choices.absent ?? guessAbsent(read, features, labels, note);
  const table = { ...read, absent };
  const labelNames = labels.map((i) => table.columns[i]);
  const withLabels = (all: Selection): Selection => {
    const filter = new RowFilter(labelNames, "with no label");
    const kept = filter.pass(all);
    filter.finish(table.file, note);
    return kept;
  };
  const rows = withLabels(new Selection(table));
  refuseTotals(rows, "Delete that row, or move it up if it is data");

  const { leftOut, listed } = judgeColumns(rows, chosen, !!several);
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
    ignore: leftOut.map(({ column }) => column),
    categorical: listed.codes,
  };

  const notations = fitNotations(table, settings);
  for (const line of describeGuesses(table, listed.codes, notations, chosen)) note(line);
  const noted = new Selection(inPlainNumbers(table, notations), rows.rows);
  const nameOf = ({ column }: LeftOut): string => table.columns[positionOf(table, column)];
  const unused = new Set([...labelNames, ...leftOut.map(nameOf), ""]);
  const roles =
    several?.id === undefined
      ? withInitRemedy(() => rolesInTable(table, settings))
      : { labels: labelNames, features: table.columns.filter((name) => !unused.has(name)) };
  const categorical = withInitRemedy(() => categoryColumns([noted], roles, settings));
  const numeric = numberColumns(roles, categorical, task);
  noteMarks(table, numeric, note);
  const plain = withLabels(new Selection(withAmounts(noted.table, numeric), rows.rows));
  warnOfPeople(plain, roles, note);
  const emptyColumns = leftOut
    .filter(({ reason }) => reason === "empty")
    .map(nameOf)
    .filter((name) => name !== "");
  return {
    rows: plain,
    roles,
    categorical,
    notations,
    settings: { ...settings, rows: plain.size },
    leftOut,
    emptyColumns,
  };
}

/** The reader's remedies speak of a model file, which does not exist yet. */
export function withInitRemedy<T>(fit: () => T): T {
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
