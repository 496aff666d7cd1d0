import { stringify } from "csv-stringify/sync";
import type { Matrix } from "../ir/matrix.js";
import type { Schema } from "./encode/schema.js";
import { decodeOutputs } from "./metrics.js";
import { isNumber, nameKey } from "./read/cells.js";

const DIGITS = 6;
const FLOAT64_DIGITS = 17;

/** A header and one line a row: the label and its scores, or each regression target in its own units. */
export function predictionsCsv(schema: Schema, outputs: Matrix): string {
  return stringify([headerOf(schema, outputs.columns), ...linesOf(schema, outputs)], {
    // A spreadsheet would run text such as =1+1, but -1 is only a number.
    cast: { string: (value) => ({ value, escape_formulas: !isNumber(value) }) },
    // Some locales split cells at these.
    quoted_match: /[;\t\r]/,
  });
}

function headerOf(schema: Schema, outputs: number): string[] {
  if (schema.task === "regress") return schema.targets.map(({ name }) => name);
  const { name, classes } = schema.label;
  const scores = outputs === 1 ? ["score"] : classes.map((label) => `score_${label}`);
  const clash = scores.some((column) => nameKey(column) === nameKey(name));
  return [name, ...(clash ? scores.map((column) => `${name}_${column}`) : scores)];
}

function linesOf(schema: Schema, outputs: Matrix): string[][] {
  const predictions = decodeOutputs(schema, outputs);
  if (predictions.task === "classify") {
    const { labels, scores } = predictions;
    return scores.map((row, i) => [labels[i] ?? "", ...row.map((score) => rounded(score, DIGITS))]);
  }
  const targets = schema.task === "regress" ? schema.targets : [];
  return predictions.values.map((row) => row.map((value, i) => rounded(value, digitsFor(value, targets[i].deviation))));
}

/** Leading digits that all of a target's values share tell nothing, so they are not counted. */
function digitsFor(value: number, deviation: number): number {
  const shared = Math.max(0, Math.ceil(Math.log10(Math.abs(value) / deviation)));
  return Math.min(FLOAT64_DIGITS, DIGITS + shared);
}

function rounded(value: number, digits: number): string {
  return Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "NaN";
}
