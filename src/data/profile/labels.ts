// What the labels say of an encoding. A ridge regression stands in for the network.

import { fromRows, type Matrix, toRows } from "../../ir/matrix.js";
import type { DataSettings } from "../../model/model.js";
import { largest } from "../../support/arrays.js";
import { encodeFeatures, encodeTargets, encodeUnprojected } from "../encode/encode.js";
import { fitTarget } from "../encode/fit-number.js";
import { outputCount, type Schema } from "../encode/schema.js";
import { type Selection, sampleOf } from "../encode/selection.js";
import { targetTrial } from "../encode/smearing.js";
import { encodeTarget } from "../encode/targets.js";
import { EncodingWarnings } from "../encode/warnings.js";
import { RIDGE_ROWS, Ridge } from "../ridge.js";

/** Only a label with a long tail is tried, and a smaller gain in R² is taken for luck. */
const LOG = { farthestTarget: 4, leastGain: 0.03 };

export function farthestTarget(schema: Schema, rows: Selection): number {
  if (schema.task === "classify") return 0;
  return largest(
    schema.targets.map((target) =>
      largest(rows.numbers(target.name).map((value) => Math.abs(encodeTarget(target, value)))),
    ),
  );
}

export function logHelps(schema: Schema, rows: Selection, settings: DataSettings): boolean {
  if (schema.task !== "regress" || farthestTarget(schema, rows) <= LOG.farthestTarget) return false;
  const tryTarget = targetTrial(schema, [rows]);
  return schema.targets.every((plain) => {
    const logged = fitTarget([rows], plain.name, { ...settings, transform: "log" }, () => {});
    return tryTarget(logged).r2 > Math.max(0, tryTarget(plain).r2) + LOG.leastGain;
  });
}

/** The share of the labels' variance that the network's inputs explain. */
export function explainedByLines(schema: Schema, rows: Selection): number {
  return explainedBy(schema, rows, (sample) => encodeFeatures(schema, sample, new EncodingWarnings()));
}

/** The same for the columns and their squares, which a square activation can make without pieces. */
export function explainedByParabolas(schema: Schema, rows: Selection): number {
  return explainedBy(schema, rows, (sample) => {
    const columns = toRows(encodeUnprojected(schema, sample, new EncodingWarnings()));
    return fromRows(columns.map((row) => [...row, ...row.map((value) => value ** 2 / 2)]));
  });
}

function explainedBy(schema: Schema, rows: Selection, inputsOf: (sample: Selection[]) => Matrix): number {
  const sample = sampleOf([rows], RIDGE_ROWS);
  const targets = encodeTargets(schema, outputCount(schema), sample, new EncodingWarnings());
  return new Ridge(inputsOf(sample)).explained(targets);
}
