// One owner's table, to totals in which no single row can be made out.

import { toRows, zeros } from "../../ir/matrix.js";
import { timesTransposed, transpose } from "../../ir/matrix-product.js";
import { FEWEST_ROWS_TO_FIT } from "../../model/model.js";
import { sum } from "../../support/arrays.js";
import { errorAt, list } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import { namesIn } from "../encode/categories.js";
import { centred } from "../encode/components.js";
import { exactCuts, roundedCuts } from "../encode/pieces.js";
import type { Notation } from "../encode/schema.js";
import { type Selection, sampleOf } from "../encode/selection.js";
import { findStrays } from "../encode/strays.js";
import type { Columns } from "../profile/columns.js";
import { nameFinder } from "../read/cells.js";
import {
  type ColumnSummary,
  FEWEST_ALIKE,
  MOST_TERMS,
  SUMMARY_FORMAT,
  type Summary,
  termCount,
  termsOf,
} from "./format.js";

/** The columns of numbers share so many ramps. */
const RAMPS = { inAll: 512, aColumn: 32 };
/** The totals of pairs are over a sample of at most so many rows. */
const MOST_ROWS = 20_000;
const ROWS_A_RAMP = 2 * FEWEST_ALIKE;

export function summarize(found: Columns, id: string | undefined, note: Note): Summary {
  const { rows, roles, categorical, notations, settings, emptyColumns } = found;
  const { file } = rows.table;
  if (rows.size < FEWEST_ROWS_TO_FIT) {
    const cause = `totals of ${rows.size} rows would give those rows away, and ${FEWEST_ROWS_TO_FIT} are needed`;
    throw errorAt(
      { file },
      cause,
      "Leave the summaries to the other owners; these rows can still be encrypted under their keys",
    );
  }
  const names = [...roles.features, ...roles.labels];
  const isClass = (name: string): boolean => settings.task === "classify" && roles.labels.includes(name);
  const isNumber = (name: string): boolean => !categorical.has(name) && !isClass(name);
  const ramps = Math.min(RAMPS.aColumn, rows.size / ROWS_A_RAMP, RAMPS.inAll / names.filter(isNumber).length);
  const columns = names.map((name) =>
    isNumber(name)
      ? summarizeNumbers(rows, name, Math.max(1, Math.floor(ramps)), notations.get(name))
      : summarizeCategories(rows, name, isClass(name), note),
  );
  const widest = columns.toSorted((a, b) => termCount(b) - termCount(a)).slice(0, 3);
  if (sum(columns.map(termCount)) > MOST_TERMS) {
    const cause = `the columns have over ${MOST_TERMS} categories and ranges in all, with most in ${list(widest.map(({ name }) => name))}`;
    throw errorAt({ file }, cause, "Leave some columns out with --ignore");
  }
  const { sheet, encoding, absent } = settings;
  return {
    ...SUMMARY_FORMAT,
    rows: rows.size,
    id,
    labels: [...roles.labels],
    sheet,
    encoding,
    absent: absent && [...absent],
    columns: [...columns, ...emptyColumns.map((name) => ({ kind: "empty", name, missing: rows.size }) as const)],
    terms: termTotals(columns, sampleOf([rows], MOST_ROWS)[0]),
  };
}

function coarse(count: number): number {
  return FEWEST_ALIKE * Math.round(count / FEWEST_ALIKE) + 0;
}

/** Every class is listed, however rare: the keys must know it, or its rows could not be encrypted. */
function summarizeCategories(rows: Selection, name: string, isClass: boolean, note: Note): ColumnSummary {
  const remedy = isClass ? "Check --label, or give --task regress for a quantity" : "Name it in --ignore";
  const { names, verbatim } = namesIn([rows], name, isClass ? "classes" : "categories", remedy, note);
  const positions = rows.cells(name).map(nameFinder(names, verbatim));
  const counts = names.map(() => 0);
  for (const position of positions) if (position >= 0) counts[position]++;
  const listed = names.flatMap((category, i) =>
    isClass || counts[i] >= FEWEST_ALIKE ? { category, rows: counts[i] } : [],
  );
  return {
    kind: "category",
    name,
    missing: coarse(rows.size - sum(counts)),
    categories: listed.map(({ category }) => category),
    counts: listed.map((each) => coarse(each.rows)),
    others: coarse(sum(counts) - sum(listed.map((each) => each.rows))),
    ...(verbatim && { verbatim }),
  };
}

function summarizeNumbers(rows: Selection, name: string, ramps: number, notation?: Notation): ColumnSummary {
  const present = rows.numbers(name).filter((value) => !Number.isNaN(value));
  const strays = present.length > 0 ? findStrays(present) : null;
  const unknown = strays?.codes.filter((code) => countOf(present, code) >= FEWEST_ALIKE) ?? [];
  const known = present.filter((value) => !unknown.includes(value));
  const quantiles = quantilesOf(
    known.filter((value) => !strays || (value >= strays.least && value <= strays.most)),
    ramps,
  );
  if (quantiles.length === 0) return { kind: "empty", name, missing: rows.size };

  const [least, most] = [quantiles[0], quantiles[quantiles.length - 1]];
  if (Math.max(-least, most) > 1e100) {
    throw errorAt(
      { file: rows.table.file, column: name },
      "the numbers are too large to scale",
      "Give them in other units",
    );
  }
  const values = known.map((value) => Math.max(least, Math.min(most, value)));
  const mean = sum(values) / values.length;
  const deviation = least === most ? 0 : Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length);
  const step = 10 ** Math.floor(Math.log10(deviation / 10));
  return {
    kind: "number",
    name,
    missing: coarse(rows.size - values.length),
    mean: deviation > 0 ? Number((Math.round(mean / step) * step).toPrecision(15)) + 0 : least,
    deviation: Number(deviation.toPrecision(2)),
    quantiles,
    at: quantiles.map((quantile) => coarse(countOf(values, quantile))),
    between: quantiles
      .slice(1)
      .map((end, i) => coarse(values.filter((value) => value > quantiles[i] && value < end).length)),
    ...(unknown.length > 0 && { unknown }),
    ...(notation && { notation }),
  };
}

/** Some rows lie beyond the outer ones, and some up to each next one. Only a value that several rows share stays exact. */
function quantilesOf(values: Float64Array, ramps: number): number[] {
  if (values.length <= 2 * FEWEST_ALIKE) return [];
  const spaced: number[] = [];
  for (const cut of exactCuts(values, Math.max(ramps, 2)).sort((a, b) => a - b)) {
    const last = spaced.at(-1);
    if (last === undefined || values.filter((value) => value > last && value <= cut).length >= FEWEST_ALIKE)
      spaced.push(cut);
  }
  const cuts = ramps === 1 && spaced.length > 2 ? [spaced[0], spaced[spaced.length - 1]] : spaced;
  const rounded = cuts.length > 1 ? roundedCuts(cuts, "each") : cuts.map((cut) => Number(cut.toPrecision(1)));
  const shown = cuts.map((cut, i) => (countOf(values, cut) >= FEWEST_ALIKE ? cut : rounded[i]));
  return [...new Set(shown)].sort((a, b) => a - b);
}

function countOf(values: Float64Array, wanted: number): number {
  let count = 0;
  for (const value of values) if (value === wanted) count++;
  return count;
}

function termTotals(columns: readonly ColumnSummary[], rows: Selection): Summary["terms"] {
  const terms = zeros(rows.size, sum(columns.map(termCount)));
  let offset = 0;
  for (const column of columns) {
    for (const [row, cell] of cellsOf(column, rows).entries()) {
      terms.values.set(termsOf(column, cell), row * terms.columns + offset);
    }
    offset += termCount(column);
  }
  const { mean, matrix } = centred(terms);
  const across = transpose(matrix);
  return {
    rows: rows.size,
    totals: mean.map((each) => coarse(each * rows.size)),
    products: toRows(timesTransposed(across, across)).map((row, i) => row.slice(0, i + 1).map(coarse)),
  };
}

/** As `termsOf` takes them. */
function cellsOf(column: ColumnSummary, rows: Selection): number[] {
  if (column.kind === "empty") return [];
  if (column.kind === "category") return rows.cells(column.name).map(nameFinder(column.categories, column.verbatim));
  return Array.from(rows.numbers(column.name), (value) => (column.unknown?.includes(value) ? Number.NaN : value));
}
