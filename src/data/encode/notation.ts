// Columns whose numbers are written with a unit or as dates. A notation is fitted once, kept in the schema, and then
// turns every owner's cells into plain numbers.

import type { DataSettings } from "../../model/model.js";
import { groupBy } from "../../support/arrays.js";
import { errorAt, type Place, quote } from "../../support/messages.js";
import { missingTest, nameFinder } from "../read/cells.js";
import { type Calendar, parseDate } from "../read/dates.js";
import { withoutMark } from "../read/marks.js";
import { fitsMark, isDoubtful, type Mark, plainNumber } from "../read/numerals.js";
import { parseQuantity, type Quantity } from "../read/quantities.js";
import { columnAt, type Table } from "../read/table.js";
import { labelPositions, positionOf } from "./columns.js";
import { type Notation, numbersIn, type Schema } from "./schema.js";

/** Each column's notation, by the column's name. */
export type Notations = ReadonlyMap<string, Notation>;

/** Amounts in these currencies are written with a decimal point in any country. */
const DECIMAL_POINT_CURRENCIES = ["USD", "GBP", "INR"];
const OR_LEAVE = "or list the column under `ignore` or `categorical`";

/** The cells of a column of quantities or dates, in which a missing one is empty. */
export function writtenCells(table: Table, position: number): string[] {
  const isMissing = missingTest(table.absent);
  return (table.written ?? table.cells)(position).map((cell) => (isMissing(cell) ? "" : withoutMark(cell)));
}

export function fitNotations(table: Table, settings: DataSettings): Notations {
  const { units = [], dates = [], calendar } = settings;
  const fitted = (columns: typeof units, fit: (cells: string[]) => Notation): [string, Notation][] =>
    columns
      .map((column) => positionOf(table, column))
      .map((i) => [table.columns[i], fit(writtenCells(table, i).filter((cell) => cell !== ""))]);
  return new Map([
    ...declaredTimes(table, settings).map((i): [string, Notation] => [table.columns[i], { date: "ymd" }]),
    ...fitted(units, (cells) => fitUnit(cells, table.mark)),
    ...fitted(dates, (cells) => ({ date: calendar ?? calendarOf(cells) ?? "ymd" })),
  ]);
}

/** A format that declares times of day makes them numbers, without a word in the model file. */
function declaredTimes(table: Table, settings: DataSettings): number[] {
  if (!table.declared || !table.times?.length) return [];
  const categorical = settings.categorical.map((column) => positionOf(table, column));
  if (settings.task === "classify") categorical.push(...labelPositions(table, settings));
  return table.times.filter((i) => !categorical.includes(i));
}

export function notationsIn(schema: Schema): Notations {
  return new Map(numbersIn(schema).flatMap(({ name, notation }) => (notation ? [[name, notation]] : [])));
}

export function withNotations(schema: Schema, notations: Notations): Schema {
  const noted = <C extends { name: string }>(column: C): C =>
    notations.has(column.name) ? { ...column, notation: notations.get(column.name) } : column;
  const features = schema.features.map((feature) => (feature.kind === "number" ? noted(feature) : feature));
  return schema.task === "regress"
    ? { ...schema, features, targets: schema.targets.map(noted) }
    : { ...schema, features };
}

/** The table with those columns as plain numbers. A cell that does not fit is an error once its column is read. */
export function inPlainNumbers(table: Table, notations: Notations): Table {
  if (notations.size === 0) return table;
  const find = nameFinder(table.columns);
  const byPosition = new Map(Array.from(notations, ([name, notation]) => [find(name), notation]));
  const cells = (position: number): string[] => {
    const notation = byPosition.get(position);
    if (!notation) return table.cells(position);
    const written = writtenCells(table, position);
    const read = "date" in notation ? dateReader(notation.date) : quantityReader(notation, written);
    const column = columnAt(table, position);
    return written.map((cell, i) =>
      cell === "" ? "" : read(cell, { file: table.file, row: table.rowNumbers[i], column }),
    );
  };
  const amounts = (position: number): string[] =>
    byPosition.has(position) ? cells(position) : (table.amounts ?? table.cells)(position);
  return { ...table, cells, amounts, written: table.written ?? table.cells };
}

/** The order of day and month under which more cells are dates. Undefined on a tie. */
export function calendarOf(cells: readonly string[]): Calendar | undefined {
  const [dmy, mdy] = (["dmy", "mdy"] as const).map(
    (calendar) => cells.filter((cell) => !Number.isNaN(parseDate(cell, calendar))).length,
  );
  return dmy === mdy ? undefined : dmy > mdy ? "dmy" : "mdy";
}

/** Groups quantities by unit, the commonest unit first. Bare numbers are left out. */
export function byUnit(quantities: readonly Quantity[]): Quantity[][] {
  return groupBy(
    quantities.filter(({ unit }) => unit !== ""),
    ({ unit }) => unit,
  ).sort((a, b) => b.length - a.length);
}

function fitUnit(cells: readonly string[], ofFile: Mark | undefined): Notation {
  const quantities = cells.flatMap((cell) => parseQuantity(cell) ?? []);
  const { unit = "", money = false } = byUnit(quantities)[0]?.[0] ?? {};
  const proven = marksProvenBy(quantities);
  // Money has no third decimal, so a mark before three digits groups thousands.
  const grouping = quantities.find(({ numeral }) => isDoubtful(numeral))?.numeral;
  const ofMoney = DECIMAL_POINT_CURRENCIES.includes(unit) || grouping?.includes(",") ? "." : grouping && ",";
  const decimal = proven.length === 1 ? proven[0] : money && ofMoney ? ofMoney : ofFile;
  return { unit, ...(decimal && { decimal }) };
}

function marksProvenBy(quantities: readonly Quantity[]): Mark[] {
  return ([".", ","] as const).filter((mark) =>
    quantities.some(({ numeral }) => fitsMark(numeral, mark) && !fitsMark(numeral, mark === "." ? "," : ".")),
  );
}

type Reader = (cell: string, place: Place) => string;

function quantityReader({ unit, decimal }: Extract<Notation, { unit: string }>, cells: readonly string[]): Reader {
  const quantities = cells.flatMap((cell) => parseQuantity(cell) ?? []);
  const unsettled = !decimal || marksProvenBy(quantities).some((mark) => mark !== decimal);
  // A workbook shows 5% and stores 0.05.
  const fractions =
    unit === "%" &&
    quantities.every((each) => each.unit === "" && Math.abs(Number(plainNumber(each.numeral, "."))) <= 1);
  return (cell, place) => {
    const quantity = parseQuantity(cell);
    if (!quantity)
      throw errorAt(place, `${quote(cell)} is not a number`, `Correct the cell or leave it empty, ${OR_LEAVE}`);
    if (quantity.unit !== unit && quantity.unit !== "") {
      throw errorAt(
        place,
        `${quote(cell)} is in ${quote(quantity.unit)}, but the column ${unit ? `is in ${quote(unit)}` : "has no unit"}`,
        `Convert the cell, ${OR_LEAVE}`,
      );
    }
    if (unsettled && isDoubtful(quantity.numeral)) {
      throw errorAt(
        place,
        `the mark in ${quote(cell)} may be decimal or group thousands`,
        "Write thousands without a mark, or a fourth decimal",
      );
    }
    const plain = plainNumber(quantity.numeral, decimal ?? ".");
    if (fractions && Number(plain) !== 0)
      throw errorAt(
        place,
        `${quote(cell)} may be a fraction, but the column is in percent`,
        "Write it with its % sign",
      );
    return plain;
  };
}

function dateReader(order: Calendar | "ymd"): Reader {
  return (cell, place) => {
    const readings = (order === "ymd" ? (["dmy", "mdy"] as const) : [order]).map((calendar) =>
      parseDate(cell, calendar),
    );
    if (readings.every(Number.isNaN)) {
      throw errorAt(
        place,
        `${quote(cell)} is not a date${order === "ymd" ? "" : ` in the order ${order}`}`,
        `Write it like 2024-01-31 or leave it empty, ${OR_LEAVE}`,
      );
    }
    if (readings.every((days) => days === readings[0])) return String(readings[0]);
    const remedy = "Write `calendar dmy` or `calendar mdy` in the data block, or give init --calendar";
    throw errorAt(
      place,
      `${quote(cell)} may have the day or the month first, and the column does not settle which`,
      remedy,
    );
  };
}
