import { stringify } from "csv-stringify/sync";
import type { Matrix } from "../ir/matrix.js";
import type { Schema, Target } from "./encode/schema.js";
import type { DecodeOptions } from "./predictions.js";
import { decodeOutputs } from "./predictions.js";
import { isNumber, nameKey } from "./read/cells.js";

const DIGITS = 6;
const FLOAT64_DIGITS = 17;

/** A header and one line a row: the label and its scores, or each regression target in its own units. */
export function predictionsCsv(schema: Schema, outputs: Matrix, answering: DecodeOptions = {}): string {
  return stringify([headerOf(schema, outputs.columns, answering), ...linesOf(schema, outputs, answering)], {
    // A spreadsheet would run text such as =1+1, but -1 is only a number.
    cast: { string: (value) => ({ value, escape_formulas: !isNumber(value) }) },
    // Some locales split cells at these.
    quoted_match: /[;\t\r]/,
  });
}

function headerOf(schema: Schema, outputs: number, { probabilities }: DecodeOptions): string[] {
  if (schema.task === "regress") return schema.targets.map(({ name }) => name);
  const { name, classes } = schema.label;
  const scores = outputs === 1 ? ["score"] : classes.map((label) => `score_${label}`);
  if (probabilities) scores.push(...classes.map((label) => `probability_${label}`));
  const clash = scores.some((column) => nameKey(column) === nameKey(name));
  return [name, ...(clash ? scores.map((column) => `${name}_${column}`) : scores)];
}

function linesOf(schema: Schema, outputs: Matrix, answering: DecodeOptions): string[][] {
  const predictions = decodeOutputs(schema, outputs, answering);
  if (predictions.task === "classify") {
    const { labels, scores, probabilities } = predictions;
    return scores.map((row, i) => [
      labels[i] ?? "",
      ...[...row, ...(probabilities?.[i] ?? [])].map((score) => rounded(score, DIGITS)),
    ]);
  }
  const targets = schema.task === "regress" ? schema.targets : [];
  return predictions.values.map((row) => row.map((value, i) => rounded(value, digitsFor(value, targets[i]))));
}

/** Leading digits that all of a target's values share tell nothing, so they are not counted. */
function digitsFor(value: number, { deviation, logUnit }: Target): number {
  if (logUnit) return DIGITS;
  const shared = Math.max(0, Math.ceil(Math.log10(Math.abs(value) / deviation)));
  return Math.min(FLOAT64_DIGITS, DIGITS + shared);
}

function rounded(value: number, digits: number): string {
  return Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "NaN";
}
