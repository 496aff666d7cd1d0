// What each column of a table is for: as the user says, or else as its cells suggest.

import { type ColumnRef, type DataSettings, DEFAULT_DATA } from "../../model/model.js";
import { range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { errorAt, list, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { idAsLabel, positionOf, positionsUnder, VECTOR_ELEMENT } from "../encode/columns.js";
import { fitNotations, inPlainNumbers, type Notations } from "../encode/notation.js";
import { Selection } from "../encode/selection.js";
import { isNumber, nameFinder } from "../read/cells.js";
import type { Calendar } from "../read/dates.js";
import { marksGap } from "../read/marks.js";
import type { FileSettings } from "../read/records.js";
import { columnAt, describeColumn, type Table } from "../read/table.js";
import { judgeFeature, type Useless, type Verdict } from "./column.js";
import { mayNamePeople } from "./names.js";
import { judgeNotation } from "./notation.js";
import { judgeLabel } from "./task.js";

/** What the user has decided. Each entry is a column's name or number, or several with commas between. */
export interface Choices extends FileSettings {
  /** A second file with the labels, one for each row. */
  readonly labels?: string;
  readonly calendar?: Calendar;
  readonly label?: readonly string[];
  readonly ignore?: readonly string[];
  /** Columns to use even if they look useless, and as numbers if they look like codes. */
  readonly keep?: readonly string[];
  readonly categorical?: readonly string[];
  readonly task?: DataSettings["task"];
}

/** The same as positions, from 0. */
interface Chosen {
  readonly labels: readonly number[];
  readonly ignored: ReadonlySet<number>;
  readonly kept: ReadonlySet<number>;
  readonly categorical: ReadonlySet<number>;
}

export interface LeftOut {
  readonly column: ColumnRef;
  readonly reason: Useless | "named in --ignore";
}

type Listed = Record<"codes" | "units" | "dates", ColumnRef[]>;

/** For callers in plain JavaScript. */
export function checkedChoices<C extends Choices>(choices: C): C {
  const { calendar = "dmy", absent } = choices;
  if (!["dmy", "mdy"].includes(calendar)) throw new InputError(`There is no calendar ${calendar}. Give dmy or mdy.`);
  if (absent === undefined) return choices;
  if (!Array.isArray(absent)) throw new InputError('`absent` must be a list of cells, such as ["?", "-99"].');
  return { ...choices, absent: [...new Set(absent.map((cell) => String(cell).trim()))].filter((cell) => cell !== "") };
}

/** With the position of an `id`, the table has no label unless one is named. */
export function chooseColumns(table: Table, choices: Choices, note: Note, id?: number): Chosen {
  const [named, ignored, kept, categorical] = [choices.label, choices.ignore, choices.keep, choices.categorical].map(
    (entries = []) => new Set(entries.flatMap((entry) => positionsOf(table, entry))),
  );
  if (id !== undefined) ignored.add(id);
  const labels = named.size > 0 || id !== undefined ? [...named] : [lastColumn(table, ignored, note)];
  const unnamed = labels.find((i) => table.columns[i] === "");
  if (unnamed === undefined) return { labels, ignored, kept, categorical };
  throw errorAt({ file: table.file, column: unnamed + 1 }, "the label has no name", "Name it in the header");
}

/** A name comes first, since it may hold commas or look like a number. */
function positionsOf(table: Table, entry: string): number[] {
  const find = nameFinder(table.columns);
  const parts = find(entry) >= 0 ? [entry] : entry.split(",").map((part) => part.trim());
  return parts.flatMap((part) => positionsUnder(table, find(part) < 0 && /^\d+$/.test(part) ? Number(part) : part));
}

function lastColumn(table: Table, ignored: ReadonlySet<number>, note: Note): number {
  if (table.declared?.label !== undefined) return table.declared.label;
  const last = table.columns.findLastIndex((_, i) => !table.spare.has(i) && !ignored.has(i));
  if (last < 0) throw errorAt({ file: table.file }, "no column is left to predict", "Ignore fewer columns");
  const name = table.columns[last];
  if (VECTOR_ELEMENT.test(name)) {
    const cause = `the last column, ${quote(name)}, is part of a vector`;
    throw errorAt({ file: table.file }, cause, "Name the label with --label, or give a file of labels with --labels");
  }
  if (name !== "" && isId(name, new Selection(table).cells(name))) throw idAsLabel(table, last);
  note(`${table.file}: took the last one, ${describeColumn(table, last)}, as the label. --label names another.`);
  return last;
}

/** Text that never repeats is refused later, with its own reason. */
function isId(name: string, cells: readonly string[]): boolean {
  return (mayNamePeople(name) || cells.every(isNumber)) && judgeFeature(name, cells) === "an id or a row number";
}

export function judgeColumns(
  rows: Selection,
  chosen: Chosen,
  keepsConstants = false,
): { leftOut: LeftOut[]; listed: Listed } {
  const [{ table }, { labels, ignored }] = [rows, chosen];
  const [leftOut, listed]: [LeftOut[], Listed] = [[], { codes: [], units: [], dates: [] }];
  for (const i of range(table.columns.length)) {
    if (labels.includes(i) && !ignored.has(i)) continue;
    const found = ignored.has(i) ? "named in --ignore" : judgeColumn(rows, i, chosen);
    const verdict = keepsConstants && found === "the same in every row" ? "plain" : found;
    if (verdict === "codes" || verdict === "units" || verdict === "dates") listed[verdict].push(columnAt(table, i));
    else if (verdict !== "plain") leftOut.push({ column: columnAt(table, i), reason: verdict });
  }
  if (keepsConstants || leftOut.length === 0 || leftOut.length + labels.length !== table.columns.length)
    return { leftOut, listed };
  const reasons = leftOut.map(
    ({ column, reason }) => `${describeColumn(table, positionOf(table, column))} is ${reason}`,
  );
  const cause = `no column is left to learn from: ${list(reasons, String)}`;
  throw errorAt({ file: table.file }, cause, "Name one in --keep");
}

function judgeColumn(rows: Selection, i: number, { kept, categorical }: Chosen): Verdict {
  const { columns, spare, declared } = rows.table;
  if (spare.has(i)) return spare.get(i) === "index" ? "an id or a row number" : "empty";
  if (categorical.has(i)) return "codes";
  if (columns[i] === "") return "plain";
  const cells = rows.cells(columns[i]);
  if (kept.has(i)) return judgeNotation(cells.filter((cell) => cell !== "")) ?? "plain";
  // Another owner's rows may well use an element or a sparse feature that these do not.
  const isElement = VECTOR_ELEMENT.test(columns[i]) && cells.every((cell) => isNumber(cell) || marksGap(cell));
  if (declared?.sparse || isElement) return "plain";
  const verdict = judgeFeature(columns[i], cells);
  return verdict === "plain" && declared?.categorical?.includes(i) && cells.some(isNumber) ? "codes" : verdict;
}

/** `units` are the labels that have one. A label is a quantity if it has a unit and would be one without. */
export function chooseTask(
  rows: Selection,
  labels: readonly number[],
  wanted: Choices["task"],
  note: Note,
): { task: DataSettings["task"]; units: ColumnRef[] } {
  const { table } = rows;
  if (labels.length === 0) return { task: "classify", units: [] };
  const units = labels
    .filter((i) => wanted !== "classify" && judgeNotation(rows.cells(table.columns[i])) === "units")
    .map((i) => columnAt(table, i));
  const plain = inPlainNumbers(table, fitNotations({ ...table, times: [] }, { ...DEFAULT_DATA, units }));
  const task = wanted ?? (labels.length > 1 ? "regress" : taskOf(new Selection(plain, rows.rows), labels[0], note));
  return { task, units: task === "regress" ? units : [] };
}

function taskOf(rows: Selection, label: number, note: Note): DataSettings["task"] {
  const { table } = rows;
  if (table.declared?.categorical?.includes(label)) return "classify";
  const verdict = judgeLabel(table.columns[label], rows.cells(table.columns[label]));
  if (!verdict) {
    const cause = "the label is text that hardly ever repeats, so it is neither a class nor a quantity";
    throw errorAt(
      { file: table.file, column: columnAt(table, label) },
      cause,
      "Name the column to predict with --label",
    );
  }
  if (verdict.guessed) {
    const [taken, other] =
      verdict.task === "classify"
        ? ["classes", "amounts, give --task regress"]
        : ["amounts", "classes, give --task classify"];
    note(`${table.file}: the label's whole numbers are taken for ${taken}. If they are ${other}.`);
  }
  return verdict.task;
}

/** Tells of each column that is read otherwise than it looks, and how to overrule that. */
export function* describeGuesses(
  table: Table,
  codes: readonly ColumnRef[],
  notations: Notations,
  chosen: Chosen,
): Generator<string> {
  const guessed = codes
    .map((column) => positionOf(table, column))
    .filter((i) => !chosen.categorical.has(i) && !table.declared?.categorical?.includes(i))
    .map((i) => describeColumn(table, i));
  if (guessed.length > 0) {
    yield `${table.file}: read ${list(guessed, String)} as codes for categories. For amounts, name a column in --keep.`;
  }
  const measured = Array.from(notations, ([name, notation]) => {
    const kind =
      "date" in notation ? "dates or times" : notation.unit ? `amounts in ${quote(notation.unit)}` : "amounts";
    return `${describeColumn(table, positionOf(table, name))} as ${kind}`;
  });
  if (measured.length > 0)
    yield `${table.file}: read ${measured.join(", ")}. For codes, name a column in --categorical.`;
}
