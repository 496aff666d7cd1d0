import { type Matrix, toRows } from "../ir/matrix.js";
import type { Dataset } from "./dataset.js";
import { SCORE_CUT } from "./encode/encode.js";
import { fitsOutputs, type Schema } from "./encode/schema.js";

export type Score = { rows: number; accuracy: number } | { rows: number; rmse: number };

export type Predictions =
  /** A label is null where a score is not finite. `scores` are the raw outputs, not probabilities. */
  | { task: "classify"; labels: (string | null)[]; scores: number[][] }
  /** One value a target, in its own units. */
  | { task: "regress"; values: number[][] };

/** Accuracy, or the root mean square error over all targets in their own units. */
export function score(schema: Schema, outputs: Matrix, { targets }: Dataset): Score {
  checkWidth(schema, outputs);
  const { rows, columns, values } = outputs;
  if (rows !== targets.rows || columns !== targets.columns) {
    throw new Error(`${rows} × ${columns} outputs cannot be scored on ${targets.rows} × ${targets.columns} targets`);
  }
  if (schema.task === "regress") {
    const squares = values.reduce(
      (sum, value, i) => sum + ((value - targets.values[i]) * schema.targets[i % columns].deviation) ** 2,
      0,
    );
    return { rows, rmse: Math.sqrt(squares / values.length) };
  }
  let correct = 0;
  for (let row = 0; row < rows; row++) {
    const predicted = predictedClass(outputs, row);
    if (predicted === null) continue;
    // The target of a class unseen in training passes neither test.
    if (columns === 1 ? targets.values[row] === predicted : targets.values[row * columns + predicted] === 1) correct++;
  }
  return { rows, accuracy: correct / rows };
}

export function decodeOutputs(schema: Schema, outputs: Matrix): Predictions {
  checkWidth(schema, outputs);
  const rows = toRows(outputs);
  if (schema.task === "regress") {
    const values = rows.map((row) => schema.targets.map(({ mean, deviation }, i) => row[i] * deviation + mean));
    return { task: "regress", values };
  }
  const labels = rows.map((_, row) => {
    const predicted = predictedClass(outputs, row);
    return predicted === null ? null : schema.label.classes[predicted];
  });
  return { task: "classify", labels, scores: rows };
}

/** A tie goes to the earlier class. */
function predictedClass({ columns, values }: Matrix, row: number): number | null {
  const scores = values.subarray(row * columns, (row + 1) * columns);
  if (!scores.every(Number.isFinite)) return null;
  if (columns === 1) return scores[0] > SCORE_CUT ? 1 : 0;
  return scores.reduce((best, value, i) => (value > scores[best] ? i : best), 0);
}

function checkWidth(schema: Schema, { columns }: Matrix): void {
  if (!fitsOutputs(schema, columns)) throw new Error(`${columns} outputs a row do not fit the schema`);
}
