// What one owner tells the others of its table. docs/reference/formats.md describes the file.

import { readFile } from "node:fs/promises";
import { z } from "zod";
import { LIMITS } from "../../ir/limits.js";
import { sum } from "../../support/arrays.js";
import { requirePath } from "../../support/errors.js";
import { errorAt, explainFileError, firstFault } from "../../support/messages.js";
import { Notation } from "../encode/schema.js";

export const SUMMARY_FORMAT = { format: "blindgrad-summary", version: 3 } as const;

/** Nothing that fewer rows share is listed, and every count is rounded to a multiple of this. */
export const FEWEST_ALIKE = 5;
/** The totals of pairs grow with the square of this. */
export const MOST_TERMS = 1500;

const count = z.int().min(0);
/** Squares of these, summed over any number of rows, stay finite. */
const amount = z.number().min(-1e100).max(1e100);
const common = { name: z.string().min(1), missing: count };

const NumberColumn = z
  .strictObject({
    kind: z.literal("number"),
    ...common,
    /** Of the values, each brought within the outer quantiles. */
    mean: amount,
    deviation: amount.min(0),
    quantiles: z.array(amount).min(1).max(LIMITS.categories),
    /** The rows at each quantile, with those beyond an outer one; and the rows between each and the next. */
    at: z.array(count),
    between: z.array(count),
    unknown: z.array(z.number()).min(1).max(LIMITS.categories).optional(),
    notation: Notation.optional(),
  })
  .refine(
    ({ quantiles, at, between }) =>
      quantiles.every((value, i) => i === 0 || value > quantiles[i - 1]) &&
      at.length === quantiles.length &&
      between.length === quantiles.length - 1,
    "the quantiles must rise, and each needs its counts",
  );

const CategoryColumn = z
  .strictObject({
    kind: z.literal("category"),
    ...common,
    categories: z.array(z.string().min(1)).max(LIMITS.categories),
    counts: z.array(count),
    /** The rows of all categories that are too rare to be listed. */
    others: count,
    verbatim: z.literal(true).optional(),
  })
  .refine(({ categories, counts }) => categories.length === counts.length, "each category needs its count");

/** Too few cells are filled to say anything. */
const EmptyColumn = z.strictObject({ kind: z.literal("empty"), ...common });

const Column = z.discriminatedUnion("kind", [NumberColumn, CategoryColumn, EmptyColumn]);

const Summary = z
  .strictObject({
    format: z.literal(SUMMARY_FORMAT.format),
    version: z.literal(SUMMARY_FORMAT.version),
    rows: z.int().min(1),
    /** The column of ids, if other owners have further columns of the same people. */
    id: z.string().optional(),
    /** The columns to predict. Numbers there make a regression. */
    labels: z.array(z.string()),
    sheet: z.string().optional(),
    encoding: z.string().optional(),
    absent: z.array(z.string()).max(LIMITS.categories).optional(),
    columns: z.array(Column).min(1).max(LIMITS.columns),
    /** Over `rows` of the rows: each term's total, and for it and each earlier one the total product of their deviations. */
    terms: z.strictObject({ rows: z.int().min(1), totals: z.array(count), products: z.array(z.array(z.int())) }),
  })
  .refine(({ columns }) => new Set(columns.map(({ name }) => name)).size === columns.length, "a column is named twice")
  .refine(
    ({ columns, labels }) => labels.every((label) => columns.some(({ name }) => name === label)),
    "a label is no column",
  )
  .refine(({ columns, terms: { totals, products } }) => {
    const terms = sum(columns.map(termCount));
    return (
      terms <= MOST_TERMS &&
      totals.length === terms &&
      products.length === terms &&
      products.every(({ length }, i) => length === i + 1)
    );
  }, "the terms do not fit the columns");

export type Summary = z.infer<typeof Summary>;
export type ColumnSummary = z.infer<typeof Column>;
export type NumberSummary = z.infer<typeof NumberColumn>;
export type CategorySummary = z.infer<typeof CategoryColumn>;
/** With the name that messages know it by. */
export type OwnersSummary = Summary & { readonly file: string };

export function termCount(column: ColumnSummary): number {
  if (column.kind === "empty") return 0;
  return column.kind === "category" ? column.categories.length : column.quantiles.length - (column.missing > 0 ? 0 : 1);
}

/**
 * A cell as terms between 0 and 1, so that no row moves a total by more than 1. A category is given by its position, or -1,
 * and has one term each. A number has a ramp between each two quantiles, and a last term if cells are missing, as NaN is.
 */
export function termsOf(column: ColumnSummary, cell: number): number[] {
  if (column.kind === "empty") return [];
  if (column.kind === "category") return column.categories.map((_, i) => Number(i === cell));
  const { quantiles, missing } = column;
  const ramps = quantiles
    .slice(1)
    .map((end, i) => Math.max(0, Math.min(1, (cell - quantiles[i]) / (end - quantiles[i]))) || 0);
  return missing > 0 ? [...ramps, Number(Number.isNaN(cell))] : ramps;
}

/** One line a column, so that its owner can read it before sending it. */
export function summaryText({ columns, terms, ...head }: Summary): string {
  const lines = (items: readonly unknown[]): string =>
    `[\n${items.map((item) => `    ${JSON.stringify(item)}`).join(",\n")}\n  ]`;
  const fields = [
    ...Object.entries(head).flatMap(([key, value]) =>
      value === undefined ? [] : `"${key}": ${JSON.stringify(value)}`,
    ),
    `"columns": ${lines(columns)}`,
    `"terms": { "rows": ${terms.rows}, "totals": ${JSON.stringify(terms.totals)}, "products": ${lines(terms.products)} }`,
  ];
  return `{\n  ${fields.join(",\n  ")}\n}\n`;
}

export function parseSummary(text: string, file: string): OwnersSummary {
  const remedy = "Give the file that `blindgrad summary` wrote";
  let json: unknown;
  try {
    json = JSON.parse(text.replace(/^\ufeff/, ""));
  } catch {
    throw errorAt({ file }, "this is no summary, or it is cut short", remedy);
  }
  const { format, version } = Object(json);
  if (format !== SUMMARY_FORMAT.format) throw errorAt({ file }, "this is no summary", remedy);
  if (typeof version === "number" && version > SUMMARY_FORMAT.version)
    throw errorAt({ file }, `the summary has format version ${version}`, "Upgrade blindgrad");
  const parsed = Summary.safeParse(json);
  if (parsed.success) return { ...parsed.data, file };
  throw errorAt(
    { file },
    `the summary is damaged (${firstFault(parsed.error)})`,
    `${remedy}; to keep a column out, run that with --ignore`,
  );
}

export async function readSummaries(given: string | readonly string[]): Promise<OwnersSummary[]> {
  const [summaries, files] = [[] as OwnersSummary[], new Map<string, string>()];
  for (const file of [given].flat()) {
    requirePath(file, "A summary");
    const text = await readFile(file, "utf8").catch((error: unknown) => {
      throw explainFileError(file, "read", error);
    });
    if (files.has(text))
      throw errorAt({ file }, `this is the same summary as ${files.get(text)}`, "Give each owner's once");
    files.set(text, file);
    summaries.push(parseSummary(text, file));
  }
  if (summaries.length === 0) requirePath(undefined, "The summary");
  return summaries;
}
