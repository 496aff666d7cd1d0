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

/** In place. */
export function applyLength(matrix: Matrix, { rms, equal }: Length): Matrix {
  for (let start = 0; start < matrix.values.length; start += matrix.columns) {
    const row = matrix.values.subarray(start, start + matrix.columns);
    const own = rmsOf(row);
    if (own > rms || (equal && own > 0)) for (let i = 0; i < row.length; i++) row[i] *= rms / own;
  }
  return matrix;
}

export function rmsOf(values: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += values[i] * values[i];
  return Math.sqrt(squares / values.length);
}
