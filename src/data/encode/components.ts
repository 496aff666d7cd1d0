// Principal components. They make a wide row narrow, and whitening gives the loss much the same curvature in every
// direction, so that one bold rate suits them all.

import { Matrix as Dense, EigenvalueDecomposition, QrDecomposition } from "ml-matrix";
import { fromRows, type Matrix, toRows, zeros } from "../../ir/matrix.js";
import { timesTransposed, transpose } from "../../ir/matrix-product.js";
import { range, sum } from "../../support/arrays.js";
import { seededRandom } from "../../support/random.js";
import type { Projection } from "./schema.js";

/** Wider rows are first narrowed to a subspace that holds the leading components (Halko, Martinsson and Tropp, 2011). */
const SUBSPACE = { from: 256, spare: 16, rounds: 4 };
/**
 * Both are shares of the largest variance. A direction under the first is dropped, and the second damps the whitening.
 */
const [NEGLIGIBLE, DAMPING] = [1e-5, 0.01];
/** With nearly as many components as rows, they would span the rows themselves. */
const ROWS_A_COMPONENT = 3;
const DIGITS = 4;

/** The components have a mean square of 1 over the sample. Null if all its rows are the same. */
export function fitProjection(sample: Matrix, most: number, whiten: number): Projection | null {
  const mean = toRows(transpose(sample)).map((column) => sum(column) / sample.rows);
  const centred = less(sample, mean);
  const count = Math.min(most, Math.floor(sample.rows / ROWS_A_COMPONENT));
  const found = principalAxes(centred, count);
  const top = found[0].variance;
  if (!(top > 1e-20)) return null;

  const kept = found.slice(0, count).filter(({ variance }) => variance > NEGLIGIBLE * top);
  const gains = kept.map(({ variance }) => (variance + DAMPING * top) ** (-whiten / 2));
  const size = Math.sqrt(sum(kept.map(({ variance }, k) => variance * gains[k] ** 2)) / kept.length);
  const axes = kept.map(({ axis }, k) => {
    // An axis has no sign of its own.
    const sign = Math.sign(axis.reduce((best, value) => (Math.abs(value) > Math.abs(best) ? value : best)));
    return axis.map((value) => rounded((sign * value * gains[k]) / size));
  });
  return { centre: mean.map(rounded), axes };
}

/** A file is encoded in many small slices, and the axes may hold far more numbers than one of them. */
const packedAxes = new WeakMap<Projection, Matrix>();

export function project(projection: Projection, rows: Matrix): Matrix {
  const axes = packedAxes.get(projection) ?? fromRows(projection.axes);
  packedAxes.set(projection, axes);
  return timesTransposed(less(rows, projection.centre), axes);
}

/** The axes by falling variance. There are at least `count` of them if the rows are that wide. */
function principalAxes(centred: Matrix, count: number): { variance: number; axis: number[] }[] {
  const width = count + SUBSPACE.spare;
  const basis = centred.columns > Math.max(SUBSPACE.from, width) ? leadingSubspace(centred, width) : null;
  const columns = basis ? timesTransposed(basis, centred) : transpose(centred);
  const covariance = new Dense(toRows(timesTransposed(columns, columns))).div(centred.rows);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const vectors = fromRows(eigenvectorMatrix.transpose().to2DArray());
  const axes = toRows(basis ? timesTransposed(vectors, transpose(basis)) : vectors);
  return axes.map((axis, k) => ({ axis, variance: realEigenvalues[k] })).sort((a, b) => b.variance - a.variance);
}

/** An orthonormal basis, one vector a row, of a subspace that holds the leading components. */
function leadingSubspace(centred: Matrix, width: number): Matrix {
  const [random, columns] = [seededRandom(0, "sample", 1), transpose(centred)];
  let basis = fromRows(range(width).map(() => range(centred.columns).map(random.normal)));
  for (let round = 0; round < SUBSPACE.rounds; round++) {
    const stretched = timesTransposed(columns, timesTransposed(basis, centred));
    basis = fromRows(new QrDecomposition(toRows(stretched)).orthogonalMatrix.transpose().to2DArray());
  }
  return basis;
}

function less({ rows, columns, values }: Matrix, centre: readonly number[]): Matrix {
  const result = zeros(rows, columns);
  for (let start = 0; start < values.length; start += columns) {
    for (let i = 0; i < columns; i++) result.values[start + i] = values[start + i] - centre[i];
  }
  return result;
}

function rounded(value: number): number {
  return Number(value.toPrecision(DIGITS)) + 0;
}
