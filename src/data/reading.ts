// What a reader is told of a file: the user's settings, and what will be asked of it.

import type { ColumnRef } from "../model/model.js";
import { rolesInSchema } from "./encode/columns.js";
import { columnsOf, numbersIn, type Schema } from "./encode/schema.js";
import { mayNamePeople } from "./profile/names.js";
import { nameKey } from "./read/cells.js";
import type { FileSettings, Reading } from "./read/records.js";

/** The days since 1970 on which a workbook puts a time of day, in its two date systems. */
const DAYS_ZERO = [-25_569, -24_107];

type Columns = Partial<Record<"labels" | "ignore" | "categorical" | "units" | "dates", readonly ColumnRef[]>>;

/** For fitting an encoding. `group` is a column to read though it is ignored. */
export function readingToFit(settings: FileSettings & Columns, group?: ColumnRef): Reading {
  const { sheet, encoding, absent, labels = [], ignore = [], categorical = [], units = [], dates = [] } = settings;
  const wanted = [...labels, ...categorical, ...units, ...dates, ...(group === undefined ? [] : [group])];
  // A list that is skipped is one column, and not one for each element, which would move the numbers of those after it.
  if ([...wanted, ...ignore].some(isPosition)) return { sheet, encoding, absent };
  const [ignored, needs] = [new Set(ignore.map((name) => nameKey(String(name)))), needOf(wanted)];
  return { sheet, encoding, absent, skips: (column) => ignored.has(nameKey(column)) && !needs(column) };
}

export function readingUnder(schema: Schema, group?: ColumnRef): Reading {
  const [{ sheet, encoding, absent }, { labels, features }] = [schema, rolesInSchema(schema)];
  const needs = needOf([...labels, ...features, ...(group === undefined ? [] : [group])]);
  const stored = new Set(fittedOnStoredTimes(schema).map(nameKey));
  const reading = { sheet, encoding, absent, wantsStoredTimes: (column: string) => stored.has(nameKey(column)) };
  return group !== undefined && isPosition(group) ? reading : { ...reading, skips: (column) => !needs(column) };
}

/** The command line gives a column's number as text. */
function isPosition(column: ColumnRef): boolean {
  return /^\d+$/.test(String(column));
}

/** A column is needed if it or a part of it is wanted, or if it may show that people have several rows. */
function needOf(wanted: readonly ColumnRef[]): (column: string) => boolean {
  const wholes = wanted
    .map(String)
    .flatMap((name) => Array.from(name.matchAll(/[.[]|$/g), ({ index }) => name.slice(0, index)));
  const keys = new Set(wholes.map(nameKey));
  return (column) => keys.has(nameKey(column)) || mayNamePeople(column);
}

/** Version 2 read a time of day as Parquet's ticks, or as a workbook's date. Its schemas need them so still. */
function fittedOnStoredTimes(schema: Schema): string[] {
  const numbers = numbersIn(schema).filter(({ notation, mean }) => !notation || DAYS_ZERO.includes(Math.floor(mean)));
  const lists = columnsOf(schema.features).flatMap((feature) => (feature.kind === "category" ? feature : []));
  if (schema.task === "classify") lists.push({ kind: "category", ...schema.label, categories: schema.label.classes });
  const named = lists.filter(({ categories }) => !categories.some((name) => /^\d\d?:\d\d/.test(name)));
  return [...numbers, ...named].map(({ name }) => name);
}
