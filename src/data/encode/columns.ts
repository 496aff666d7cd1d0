import type { ColumnRef, DataSettings } from "../../model/model.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { errorAt, list, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { isMissing, isNumber, nameFinder } from "../read/cells.js";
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
  const named = settings.labels.flatMap((column) => positionsUnder(table, column));
  const labels = new Set(
    named.length > 0
      ? named
      : [table.declared?.label ?? columns.findLastIndex((name, i) => name !== "" || !table.spare.has(i))],
  );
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

/** A column with more distinct numbers than this, and only one text, is numbers with a word for the gaps. */
const MOST_CODES = 10;

/** Text among numbers is an error, so that a typo never turns a number column into categories. */
function holdsText(parts: readonly Selection[], column: string): boolean {
  if (parts.every((part) => part.isNumeric(column))) return false;
  let numbersOverTexts = 0;
  let severalTexts = false;
  const numbers = new Set<string>();
  let firstText: { part: Selection; index: number; cell: string } | undefined;
  for (const part of parts) {
    for (const [index, cell] of part.cells(column).entries()) {
      if (isMissing(cell)) continue;
      if (isNumber(cell)) {
        numbersOverTexts++;
        if (numbers.size <= MOST_CODES) numbers.add(cell);
      } else {
        numbersOverTexts--;
        firstText ??= { part, index, cell };
        severalTexts ||= cell !== firstText.cell;
      }
    }
  }
  if (!firstText) return false;
  if (numbersOverTexts < 0 && (severalTexts || numbers.size <= MOST_CODES)) return true;
  throw errorAt(
    firstText.part.place(firstText.index, column),
    `${quote(firstText.cell)} is not a number, unlike other cells of the column`,
    `Correct the cell, leave it empty, or write \`categorical ${quote(column)}\` in the data block`,
  );
}

export const VECTOR_ELEMENT = /\[\d+\]$/;

/** A vector's name stands for all its elements. */
export function positionsUnder(table: Table, column: ColumnRef): number[] {
  const isElement = (name: string): boolean => VECTOR_ELEMENT.test(name) && name.replace(VECTOR_ELEMENT, "") === column;
  const elements = table.columns.flatMap((name, i) => (isElement(name) ? i : []));
  return elements.length > 0 && !table.columns.includes(String(column)) ? elements : [positionOf(table, column)];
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
