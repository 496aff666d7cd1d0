// The mean and the covariance of encoded rows that nobody has. An owner summed its columns up in terms of its own, before
// any encoding was agreed. So each agreed input is expressed in those terms, by least squares on stand-in cells. What
// the terms cannot express is a wiggle within one range, and is taken to have nothing to do with other columns.

import { Matrix as Dense, EigenvalueDecomposition, solve } from "ml-matrix";
import { fromRows, type Matrix, toRows } from "../../ir/matrix.js";
import { timesTransposed } from "../../ir/matrix-product.js";
import { largest, range, sum } from "../../support/arrays.js";
import { encodeUnprojected } from "../encode/encode.js";
import { type Feature, featureCount, type Schema } from "../encode/schema.js";
import { Selection } from "../encode/selection.js";
import { EncodingWarnings } from "../encode/warnings.js";
import { sourceOf } from "../read/rows.js";
import type { Table } from "../read/table.js";
import type { SharedColumn } from "./agreed.js";
import { type ColumnSummary, type OwnersSummary, termCount, termsOf } from "./format.js";
import { standInsOf } from "./stand-ins.js";

export interface Moments {
  readonly mean: readonly number[];
  readonly covariance: Dense;
}

/** A column, and the schema that encodes it alone. */
export interface EncodedColumn {
  readonly column: SharedColumn;
  readonly schema: Schema & { readonly features: readonly [Feature] | Feature[] };
}

/** A stand-in whose count was rounded to nothing still says what its terms mean. */
const LEAST_ROWS = 0.01;

export function pooledMoments(owners: readonly OwnersSummary[], columns: readonly EncodedColumn[]): Moments {
  const total = sum(owners.map(({ rows }) => rows));
  const each = owners.map((owner, i) => ({ ...ownMoments(owner, i, columns), share: owner.rows / total }));
  const mean = each[0].mean.map((_, j) => sum(each.map((own) => own.share * own.mean[j])));
  const covariance = Dense.zeros(mean.length, mean.length);
  for (const own of each) {
    const shift = Dense.columnVector(own.mean.map((value, j) => value - mean[j]));
    covariance.add(own.covariance.add(shift.mmul(shift.transpose())).mul(own.share));
  }
  return { mean, covariance };
}

function ownMoments({ columns: all, terms }: OwnersSummary, owner: number, columns: readonly EncodedColumn[]): Moments {
  const width = sum(columns.map(({ schema }) => featureCount(schema.features)));
  const [mean, leftOver] = [[] as number[], Dense.zeros(width, width)];
  /** One row for each input: what it is in the owner's terms. */
  const inTerms: number[][] = [];
  for (const { column, schema } of columns) {
    const own = column.byOwner[owner];
    const first = sum(all.slice(0, all.indexOf(own)).map(termCount));
    const { constants, slopes, residual } = regression(own, schema);
    if (slopes.length > 0) leftOver.setSubMatrix(residual, inTerms.length, inTerms.length);
    for (const [i, slope] of slopes.entries()) {
      inTerms.push(range(terms.totals.length).map((term) => slope[term - first] ?? 0));
      mean.push(constants[i] + sum(slope.map((each, term) => (each * terms.totals[first + term]) / terms.rows)));
    }
  }
  const products = terms.products.map((_, i) =>
    terms.products.map((_, j) => terms.products[Math.max(i, j)][Math.min(i, j)] / terms.rows),
  );
  const map = fromRows(inTerms);
  return { mean, covariance: leftOver.add(toRows(timesTransposed(timesTransposed(map, fromRows(products)), map))) };
}

/** Each input as a constant and a slope for each term, and the covariance of what those leave. */
function regression(
  column: ColumnSummary,
  schema: Schema,
): { constants: number[]; slopes: number[][]; residual: number[][] } {
  const [standIns, [feature]] = [standInsOf(column), schema.features];
  if (featureCount(schema.features) === 0 || feature.kind === "image")
    return { constants: [], slopes: [], residual: [] };
  const table = { ...(sourceOf(standIns.map(({ text }) => ({ [feature.name]: text }))) as Table), absent: [] };
  const rows = standIns.map((each) => Math.max(LEAST_ROWS, each.rows));
  const weights = rows.map((count) => Math.sqrt(count / sum(rows)));
  const inputs = new Dense(toRows(encodeUnprojected(schema, [new Selection(table)], new EncodingWarnings())));
  const terms = new Dense(standIns.map(({ cell }) => [1, ...termsOf(column, cell)]));
  for (const matrix of [inputs, terms]) matrix.mulColumnVector(weights);
  const fitted = solve(terms, inputs);
  const left = inputs.sub(terms.mmul(fitted));
  const byInput = fitted.transpose().to2DArray();
  return {
    constants: byInput.map(([constant]) => constant),
    slopes: byInput.map((each) => each.slice(1)),
    residual: left.transpose().mmul(left).to2DArray(),
  };
}

/**
 * Made-up rows with these moments: two for each eigenvector, on either side of the mean. Rounded totals can make a variance
 * negative, which counts as none. The most negative one shows the `doubt` in all.
 */
export function rowsWith({ mean, covariance }: Moments): { sample: Matrix; doubt: number } {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const rows = realEigenvalues.flatMap((variance, k) => {
    const [axis, reach] = [eigenvectorMatrix.getColumn(k), Math.sqrt(Math.max(0, variance) * mean.length)];
    return [-reach, reach].map((side) => axis.map((value, i) => mean[i] + side * value));
  });
  return { sample: fromRows(rows), doubt: largest(realEigenvalues.map((variance) => -variance)) };
}
