// Principal components. They make a wide row narrow, and whitening gives the loss much the same curvature in every
// direction, so that one bold rate suits them all.

import { Matrix as Dense, EigenvalueDecomposition, QrDecomposition } from "ml-matrix";
import { fromRows, type Matrix, toRows, zeros } from "../../ir/matrix.js";
import { timesTransposed, transpose } from "../../ir/matrix-product.js";
import { type DataSettings, DEFAULT_WHITEN } from "../../model/model.js";
import { range, sum } from "../../support/arrays.js";
import { seededRandom } from "../../support/random.js";
import { expectedEffects } from "./effects.js";
import type { Feature, Projection } from "./schema.js";

/** Wider rows are first narrowed to a subspace that holds the leading components (Halko, Martinsson and Tropp, 2011). */
const SUBSPACE = { from: 256, spare: 16, rounds: 4, dampedRounds: 2 };
/**
 * Both are shares of the largest variance. A direction under the first is dropped, and the second damps the whitening.
 */
const [NEGLIGIBLE, DAMPING] = [1e-5, 0.01];
/** Under `damping`, a component with less than this share of the largest's variance would hardly be learnt. */
const FAINT = 0.01;
/** With nearly as many components as rows, they would span the rows themselves. */
const ROWS_A_COMPONENT = 3;
const DIGITS = 4;

export type ComponentSettings = Pick<DataSettings, "whiten" | "damping" | "bend"> & { readonly components: number };

/**
 * With `damping` the largest component has a variance of 1 over the sample, and otherwise all have that on average. Null if
 * all its rows are the same. `rows` is the number of real ones, if the sample only has their moments.
 */
export function fitProjection(
  sample: Matrix,
  { components, whiten = DEFAULT_WHITEN, damping, bend }: ComponentSettings,
  features: readonly Feature[] = [],
  rows = sample.rows,
): Projection | null {
  const { mean, matrix } = centred(sample);
  const effects = damping === undefined ? null : expectedEffects(features, matrix, bend);
  const count = Math.min(components, Math.floor(rows / ROWS_A_COMPONENT));
  const found = effects
    ? principalAxes(effects.ofRows(matrix), count, SUBSPACE.dampedRounds)
    : principalAxes(matrix, count, SUBSPACE.rounds);
  const top = found[0].variance;
  if (!(top > 1e-20)) return null;

  const gainOf = (variance: number): number => (variance + (damping ?? DAMPING * top)) ** (-whiten / 2);
  const whitened = ({ variance }: { variance: number }): number => variance * gainOf(variance) ** 2;
  const kept = found
    .slice(0, count)
    .filter((each) => (effects ? whitened(each) > FAINT * whitened(found[0]) : each.variance > NEGLIGIBLE * top));
  const size = Math.sqrt(effects ? whitened(found[0]) : sum(kept.map(whitened)) / kept.length);
  const axes = kept.map(({ axis: own, variance }) => {
    const axis = effects ? effects.toInputs(own) : own;
    // An axis has no sign of its own.
    const sign = Math.sign(axis.reduce((best, value) => (Math.abs(value) > Math.abs(best) ? value : best)));
    return axis.map((value) => rounded((sign * value * gainOf(variance)) / size));
  });
  return { centre: mean.map(rounded), axes };
}

export function centred(rows: Matrix): { mean: number[]; matrix: Matrix } {
  const mean = toRows(transpose(rows)).map((column) => sum(column) / rows.rows);
  return { mean, matrix: less(rows, mean) };
}

/** A file is encoded in many small slices, and the axes may hold far more numbers than one of them. */
const packedAxes = new WeakMap<Projection, Matrix>();

export function project(projection: Projection, rows: Matrix): Matrix {
  const axes = packedAxes.get(projection) ?? fromRows(projection.axes);
  packedAxes.set(projection, axes);
  return timesTransposed(less(rows, projection.centre), axes);
}

/** The axes by falling variance. There are at least `count` of them if the rows are that wide. */
function principalAxes(rows: Matrix, count: number, rounds: number): { variance: number; axis: number[] }[] {
  const width = count + SUBSPACE.spare;
  const basis = rows.columns > Math.max(SUBSPACE.from, width) ? leadingSubspace(rows, width, rounds) : null;
  const columns = basis ? timesTransposed(basis, rows) : transpose(rows);
  const covariance = new Dense(toRows(timesTransposed(columns, columns))).div(rows.rows);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const vectors = fromRows(eigenvectorMatrix.transpose().to2DArray());
  const axes = toRows(basis ? timesTransposed(vectors, transpose(basis)) : vectors);
  return axes.map((axis, k) => ({ axis, variance: realEigenvalues[k] })).sort((a, b) => b.variance - a.variance);
}

/** An orthonormal basis, one vector a row, of a subspace that holds the leading components. */
function leadingSubspace(rows: Matrix, width: number, rounds: number): Matrix {
  const [random, columns] = [seededRandom(0, "sample", 1), transpose(rows)];
  let basis = fromRows(range(width).map(() => range(rows.columns).map(random.normal)));
  for (let round = 0; round < rounds; round++) {
    const stretched = timesTransposed(columns, timesTransposed(basis, rows));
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
