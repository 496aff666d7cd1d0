// How good a model's outputs are. Each figure is defined as scikit-learn defines it.

import { type Matrix, toRows } from "../ir/matrix.js";
import { largest, range, sum } from "../support/arrays.js";
import type { Dataset } from "./dataset.js";
import { trueClass } from "./encode/encode.js";
import type { Schema, Target } from "./encode/schema.js";
import { decodeTarget, predictedValue } from "./encode/targets.js";
import { checkWidth, predictedClass } from "./predictions.js";
import { probabilitiesOf } from "./probabilities.js";

export type Score = { rows: number; accuracy: number } | { rows: number; rmse: number };

/** A score with all that is needed to judge it. A figure is null where the rows do not define it. */
export type Assessment = ClassAssessment | ValueAssessment;

export interface ClassAssessment {
  rows: number;
  accuracy: number;
  /** The accuracy of always answering these rows' commonest class. */
  baseline: number;
  /** With more than two classes, the mean AUC of each class against the rest. */
  auc: number | null;
  balancedAccuracy: number | null;
  /** `recall`, `precision` and `confusion` list the classes in this order. */
  classes: string[];
  recall: (number | null)[];
  precision: (number | null)[];
  /** `confusion[i][j]` rows of class i were taken for class j. */
  confusion: number[][];
}

export interface ValueAssessment {
  rows: number;
  rmse: number;
  /** The RMSE of always answering these rows' mean. */
  baseline: number;
  /** With several targets, the mean of each target's R². */
  r2: number | null;
}

/** Accuracy, or the root mean square error over all targets in their own units. `emphasis` is that of the loss. */
export function score(schema: Schema, outputs: Matrix, { targets }: Pick<Dataset, "targets">, emphasis = 0): Score {
  checkWidth(schema, outputs);
  const { rows, columns } = outputs;
  if (rows !== targets.rows || columns !== targets.columns) {
    throw new Error(`${rows} × ${columns} outputs cannot be scored on ${targets.rows} × ${targets.columns} targets`);
  }
  if (schema.task === "regress") {
    return {
      rows,
      rmse: Math.sqrt(sum(squaresOf(schema.targets, outputs, targets).map(({ error }) => error)) / rows / columns),
    };
  }
  return {
    rows,
    accuracy:
      toRows(outputs).filter((scores, row) => predictedClass(schema, scores, emphasis) === trueClass(targets, row))
        .length / rows,
  };
}

export function assess(schema: Schema, outputs: Matrix, data: Pick<Dataset, "targets">, emphasis = 0): Assessment {
  const [plain, { targets }] = [score(schema, outputs, data, emphasis), data];
  if (schema.task === "regress") {
    const squares = squaresOf(schema.targets, outputs, targets);
    const baseline = Math.sqrt(sum(squares.map(({ spread }) => spread)) / targets.values.length);
    const r2 = meanOf(squares.map(({ error, spread }) => (spread > 0 ? 1 - error / spread : null)));
    return { ...(plain as { rows: number; rmse: number }), baseline, r2 };
  }
  const { classes } = schema.label;
  const confusion = classes.map(() => classes.map(() => 0));
  const counts = classes.map(() => 0);
  for (const [row, scores] of toRows(outputs).entries()) {
    const [actual, predicted] = [trueClass(targets, row), predictedClass(schema, scores, emphasis)];
    if (actual >= 0) counts[actual]++;
    if (actual >= 0 && predicted !== null) confusion[actual][predicted]++;
  }
  const share = (part: number, whole: number): number | null => (whole === 0 ? null : part / whole);
  const recall = confusion.map((row, i) => share(row[i], counts[i]));
  return {
    ...(plain as { rows: number; accuracy: number }),
    baseline: largest(counts) / targets.rows,
    auc: meanOf(rocCurves(schema, outputs, targets, emphasis).map(areaUnder)),
    balancedAccuracy: meanOf(recall),
    classes: [...classes],
    recall,
    precision: confusion.map((row, j) => share(row[j], sum(confusion.map((each) => each[j])))),
    confusion,
  };
}

export type RocPoint = readonly [falseAlarms: number, found: number];

/** For each class against the rest, or of two for the second alone. */
export function rocCurves(schema: Schema, outputs: Matrix, targets: Matrix, emphasis = 0): RocPoint[][] {
  const probabilities = toRows(outputs).map((scores) => probabilitiesOf(schema, scores, emphasis));
  const actual = range(targets.rows).map((row) => trueClass(targets, row));
  return (outputs.columns > 2 ? range(outputs.columns) : [1]).map((positive) =>
    rocCurve(probabilities.map((row, i) => ({ rank: row[positive], hit: actual[i] === positive }))),
  );
}

/** From the highest rank down, with one point for each distinct one. Empty unless both sides have rows. */
function rocCurve(cases: readonly { rank: number; hit: boolean }[]): RocPoint[] {
  const [ranked, rows] = [cases.toSorted((a, b) => b.rank - a.rank), cases.length];
  const hits = ranked.filter(({ hit }) => hit).length;
  if (hits === 0 || hits === rows) return [];
  const points: RocPoint[] = [[0, 0]];
  let found = 0;
  ranked.forEach((each, i) => {
    if (each.hit) found++;
    if (each.rank !== ranked[i + 1]?.rank) points.push([(i + 1 - found) / (rows - hits), found / hits]);
  });
  return points;
}

function areaUnder(points: readonly RocPoint[]): number | null {
  if (points.length === 0) return null;
  return sum(points.slice(1).map(([x, y], i) => ((x - points[i][0]) * (y + points[i][1])) / 2));
}

/** For each target, the summed squares of its errors and of its distances from its mean. */
function squaresOf(
  described: readonly Target[],
  outputs: Matrix,
  targets: Matrix,
): { error: number; spread: number }[] {
  return described.map((target, column) => {
    const found = toRows(outputs).map((row) => predictedValue(target, row[column]));
    const wanted = toRows(targets).map((row) => decodeTarget(target, row[column]));
    const mean = sum(wanted) / wanted.length;
    const constant = wanted.every((value) => value === wanted[0]);
    return {
      error: sum(wanted.map((value, i) => (found[i] - value) ** 2)),
      spread: constant ? 0 : sum(wanted.map((value) => (value - mean) ** 2)),
    };
  });
}

function meanOf(figures: readonly (number | null)[]): number | null {
  const defined = figures.filter((figure) => figure !== null);
  return defined.length === 0 ? null : sum(defined) / defined.length;
}
