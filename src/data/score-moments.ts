// A checkpoint's figures where there are two classes, from sums over each class's rows.

import { fromRows, type Matrices } from "../ir/matrix.js";
import type { ClassSums } from "../ir/moments.js";
import type { Total } from "../ir/totals.js";
import { range, sum } from "../support/arrays.js";
import { densityOf, shareUnder } from "./density.js";
import { classWeightsOf, type Schema } from "./encode/schema.js";
import { probabilitiesOf } from "./probabilities.js";

/** Rows whose probability of the second class lies in one tenth of its range. */
export interface CalibrationBin {
  readonly rows: number;
  /** Their mean probability, and the share of them that has the second class. */
  readonly predicted: number;
  readonly observed: number;
}

/** These are estimates, since only the moments of the scores are known. */
export interface RankingFigures {
  readonly auc: number;
  /** The mean distance of `predicted` from `observed`, over the rows. */
  readonly calibrationError: number;
  readonly calibration: readonly CalibrationBin[];
}

const BINS = 10;

/** Those of ir/totals.ts. A target is 1 in its own class's column; a single column is the second class's. */
export function totalsOfClasses(classes: readonly ClassSums[], width: number, schema: Schema): Matrices {
  const columns = width === 1 ? [1] : [0, 1];
  const weights = classWeightsOf(schema) ?? [1, 1];
  const scores = classes.map(({ first, powers }) => [first, width === 1 ? first : first + powers[1]]);
  const squaredErrors = classes.map(({ firstSquared, secondSquared, powers: [rows] }, own) =>
    [firstSquared, secondSquared].map((squares, column) =>
      column === own ? squares - 2 * scores[own][own] + rows : squares,
    ),
  );
  const byColumn = (total: (column: number) => number): number[][] => [columns.map(total)];
  const totals: Record<Total, number[][]> = {
    targets: byColumn((column) => classes[column].powers[0]),
    squaredTargets: byColumn((column) => classes[column].powers[0]),
    outputs: byColumn((column) => scores[0][column] + scores[1][column]),
    squaredErrors: byColumn((column) => squaredErrors[0][column] + squaredErrors[1][column]),
    balancedErrors: byColumn((column) => sum(weights.map((weight, own) => weight * squaredErrors[own][column]))),
    trueErrors: byColumn((column) => weights[column] * squaredErrors[column][column]),
    byClass: columns.map((own) => columns.map((column) => scores[own][column])),
  };
  return new Map(Object.entries(totals).map(([name, rows]) => [name, fromRows(rows)]));
}

/** Null unless both classes have rows. */
export function rankingOf(
  classes: readonly ClassSums[],
  width: number,
  schema: Schema,
  emphasis: number,
): RankingFigures | null {
  const counts = classes.map(({ powers }) => Math.round(powers[0]));
  if (counts.includes(0)) return null;
  const densities = classes.map(({ powers }, i) => densityOf([counts[i], ...powers.slice(1)]));
  const under = shareUnder(densities[0]);
  const auc = sum(densities[1].points.map((lead, i) => densities[1].shares[i] * under(lead)));

  const bins = range(BINS).map(() => ({ rows: 0, predicted: 0, observed: 0 }));
  for (const [own, { points, shares }] of densities.entries()) {
    for (const [i, lead] of points.entries()) {
      const [[, probability], rows] = [
        probabilitiesOf(schema, width === 1 ? [lead] : [0, lead], emphasis),
        shares[i] * counts[own],
      ];
      const bin = bins[Math.min(BINS - 1, Math.floor(BINS * probability))];
      bin.rows += rows;
      bin.predicted += rows * probability;
      bin.observed += rows * own;
    }
  }
  return {
    auc,
    calibrationError: sum(bins.map(({ predicted, observed }) => Math.abs(predicted - observed))) / sum(counts),
    calibration: bins
      .filter(({ rows }) => Math.round(rows) > 0)
      .map(({ rows, predicted, observed }) => ({
        rows: Math.round(rows),
        predicted: predicted / rows,
        observed: observed / rows,
      })),
  };
}
