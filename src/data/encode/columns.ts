import type { ColumnRef, DataSettings } from "../../model/model.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { errorAt, list, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { hasIdName } from "../profile/names.js";
import { isNumber, nameFinder } from "../read/cells.js";
import { withoutMark } from "../read/marks.js";
import { isNumeral } from "../read/numerals.js";
import { describeColumn, type Table } from "../read/table.js";
import { columnsOf, type Schema } from "./schema.js";
import { noSuchColumn, type Selection } from "./selection.js";

/** The names of the columns in use. Features are in file order. */
export interface Roles {
  readonly labels: readonly string[];
  readonly features: readonly string[];
}

export function rolesInSchema(schema: Schema): Roles {
  return {
    labels: schema.task === "classify" ? [schema.label.name] : schema.targets.map(({ name }) => name),
    features: columnsOf(schema.features).map(({ name }) => name),
  };
}

/** `others` are the other owners' tables: a column that is empty here counts if one of them fills it. */
export function rolesInTable(table: Table, settings: DataSettings, others: readonly Table[] = [], note?: Note): Roles {
  const { file, columns } = table;
  if (table.images) return { labels: columns, features: [] };
  const labels = new Set(labelPositions(table, settings));
  if (settings.labels.length === 0) for (const i of labels) if (isId(table, i)) throw idAsLabel(table, i);
  const ignored = new Set(settings.ignore.flatMap((column) => positionsUnder(table, column)));
  const spare = spareColumns(table, others).filter((i) => !labels.has(i) && !ignored.has(i));
  for (const i of spare) ignored.add(i);
  if (spare.length > 0) {
    const reasons = { index: "an unnamed index", empty: "empty" };
    const described = spare.map((i) => `${describeColumn(table, i)} (${reasons[table.spare.get(i) ?? "empty"]})`);
    note?.(`${file}: left out ${list(described, String)}.`);
  }
  if (settings.task === "classify" && labels.size > 1) {
    throw new InputError(`Classification takes one label, not ${labels.size}. Name one, or write \`task regress\`.`);
  }
  columns.forEach((name, i) => {
    if (labels.has(i) && ignored.has(i)) {
      const remedy = "Take it out of `ignore`, or name another `label`";
      throw errorAt({ file, column: name || i + 1 }, "the label is also ignored", remedy);
    }
    if (name === "" && !ignored.has(i)) {
      const remedy = `Name it in the header, or write \`ignore ${i + 1}\` in the data block`;
      throw errorAt({ file, column: i + 1 }, "the column has no name", remedy);
    }
  });
  const features = columns.filter((_, i) => !labels.has(i) && !ignored.has(i));
  if (features.length === 0) {
    const remedy =
      columns.length === 1 ? "Separate the columns with commas, semicolons or tabs" : "Ignore fewer columns";
    throw errorAt({ file }, "there is no column to learn from beside the label", remedy);
  }
  return { labels: Array.from(labels, (i) => columns[i]), features };
}

export function labelPositions(table: Table, { labels }: DataSettings): number[] {
  if (labels.length > 0) return labels.flatMap((column) => positionsUnder(table, column));
  return [table.declared?.label ?? table.columns.findLastIndex((name, i) => name !== "" || !table.spare.has(i))];
}

function isId(table: Table, position: number): boolean {
  if (!hasIdName(table.columns[position] ?? "")) return false;
  const cells = table.cells(position);
  return cells.length > 2 && new Set(cells).size === cells.length && !cells.some((cell) => /\.\d*[1-9]/.test(cell));
}

export function idAsLabel(table: Table, position: number): Error {
  const cause = `the last one, ${describeColumn(table, position)}, is an id, and so cannot be the label`;
  return errorAt(
    { file: table.file },
    cause,
    "Name the column to predict with --label for init, or with `label` in the data block",
  );
}

function spareColumns({ columns, spare }: Table, others: readonly Table[]): number[] {
  const filledElsewhere = nameFinder(others.flatMap((other) => other.columns.filter((_, i) => !other.spare.has(i))));
  return Array.from(spare.keys()).filter((i) => columns[i] === "" || filledElsewhere(columns[i]) < 0);
}

/** Without headers, only their number shows that two files have the same columns. */
export function checkSameColumns(first: Table, other: Table): void {
  if (first.hasHeader || other.hasHeader || first.columns.length === other.columns.length) return;
  const cause = `the file has ${formatCount(other.columns.length, "column")}, but ${first.file} has ${first.columns.length}`;
  throw errorAt({ file: other.file }, cause, "Give both the same columns, or add headers to match them by name");
}

/** The features that hold text or are declared categorical. Positions count in the first file. */
export function categoryColumns(parts: readonly Selection[], roles: Roles, settings: DataSettings): Set<string> {
  const { table } = parts[0];
  const declared = new Set(settings.categorical.map((column) => table.columns[positionOf(table, column)]));
  return new Set(roles.features.filter((name) => declared.has(name) || holdsText(parts, name)));
}

/** The columns that are read as numbers. */
export function numberColumns(roles: Roles, categorical: ReadonlySet<string>, task: DataSettings["task"]): string[] {
  return [...roles.features.filter((name) => !categorical.has(name)), ...(task === "regress" ? roles.labels : [])];
}

/** A column with more distinct numbers than this, and only one text, is numbers with a word for the gaps. */
const MOST_CODES = 10;

/** Text among numbers is an error, so that a typo never turns a number column into categories. */
function holdsText(parts: readonly Selection[], column: string): boolean {
  if (parts.every((part) => part.isNumeric(column))) return false;
  let numbersOverTexts = 0;
  const [numbers, texts] = [new Set<string>(), new Set<string>()];
  let stray: { part: Selection; index: number; cell: string } | undefined;
  for (const part of parts) {
    for (const [index, cell] of part.cells(column).entries()) {
      if (cell === "") continue;
      const numeric = isNumber(cell);
      numbersOverTexts += numeric ? 1 : -1;
      const kind = numeric ? numbers : texts;
      if (kind.size <= MOST_CODES) kind.add(cell);
      if (!numeric && !stray && !isMarked(cell)) stray = { part, index, cell };
    }
  }
  const few = numbers.size <= MOST_CODES;
  if (!stray) return numbersOverTexts < 0 && few;
  if (numbersOverTexts < 0 && (texts.size > 1 || few)) return true;
  throw errorAt(
    stray.part.place(stray.index, column),
    `${quote(stray.cell)} is not a number, unlike other cells of the column`,
    `Correct the cell, leave it empty, or write \`categorical ${quote(column)}\` in the data block. If it means missing, list it under \`absent\``,
  );
}

/** A mark for a gap, or a limit without a unit. The survey leaves 1,5 as it is where most cells are marks. */
function isMarked(cell: string): boolean {
  const bare = withoutMark(cell);
  return bare === "" || isNumeral(bare);
}

export const VECTOR_ELEMENT = /\[\d+\]$/;

/** The name of a vector stands for all its elements, and that of a struct for all its keys. */
export function positionsUnder(table: Table, column: ColumnRef): number[] {
  const isPart = (name: string): boolean =>
    (VECTOR_ELEMENT.test(name) && name.replace(VECTOR_ELEMENT, "") === column) ||
    (!!table.declared && typeof column === "string" && name.startsWith(`${column}.`));
  const parts = table.columns.flatMap((name, i) => (isPart(name) ? i : []));
  return parts.length > 0 && nameFinder(table.columns)(String(column)) < 0 ? parts : [positionOf(table, column)];
}

export function positionOf(table: Table, column: ColumnRef): number {
  const { file, columns } = table;
  if (typeof column === "string") {
    const position = nameFinder(columns)(column);
    if (position < 0) throw noSuchColumn(table, column);
    return position;
  }
  if (columns[column - 1] === undefined) {
    const remedy = `The file has ${formatCount(columns.length, "column")}, counted from 1; correct the data block`;
    throw errorAt({ file }, `there is no column ${column}`, remedy);
  }
  return column - 1;
}
