// Rows of equal or capped length. A square grows with the square of a row's length, so the longest rows set the rate.
// With none much longer than another, it can be several times as high.

import type { Matrix } from "../../ir/matrix.js";
import type { DataSettings } from "../../model/model.js";
import { twoDigits } from "../../support/format.js";
import type { Length } from "./schema.js";

/** The usual length is the root mean square of the sample's inputs. */
export function fitLength(sample: Matrix, setting: NonNullable<DataSettings["length"]>): Length {
  const usual = rmsOf(sample.values) || 1;
  return setting === "equal" ? { rms: twoDigits(usual), equal: true } : { rms: twoDigits(setting * usual) };
}

/** The runs of a row's inputs that each have a length of their own. */
export function lengthRanges({ rms, parts }: Length, width: number): { from: number; to: number; rms: number }[] {
  let to = 0;
  return (parts ?? [{ inputs: width, rms }]).map((part) => {
    to += part.inputs;
    return { from: to - part.inputs, to, rms: part.rms };
  });
}

/** In place. */
export function applyLength(matrix: Matrix, length: Length): Matrix {
  for (const { from, to, rms } of lengthRanges(length, matrix.columns)) {
    for (let start = 0; start < matrix.values.length; start += matrix.columns) {
      const row = matrix.values.subarray(start + from, start + to);
      const own = rmsOf(row);
      if (own > rms || (length.equal && own > 0)) for (let i = 0; i < row.length; i++) row[i] *= rms / own;
    }
  }
  return matrix;
}

export function rmsOf(values: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += values[i] * values[i];
  return Math.sqrt(squares / values.length);
}
