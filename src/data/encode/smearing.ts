// A model of logarithms predicts typical values, which add up to far less than the true total. The factor between the two
// depends on how much stays unexplained. Nobody sees that after an encrypted training, so a ridge regression stands in for
// the network when the encoding is fitted.

import { sum } from "../../support/arrays.js";
import { RIDGE_ROWS, Ridge } from "../ridge.js";
import { encodeFeatures } from "./encode.js";
import type { Schema, Target } from "./schema.js";
import { joinedNumbers, type Selection, sampleOf } from "./selection.js";
import { decodeTarget, encodeTarget } from "./targets.js";
import { EncodingWarnings } from "./warnings.js";

export function withSmearing(schema: Schema, training: readonly Selection[]): Schema {
  if (schema.task !== "regress" || !schema.targets.some(({ logUnit }) => logUnit)) return schema;
  const tryTarget = targetTrial(schema, training);
  return { ...schema, targets: schema.targets.map((target) => ({ ...target, smearing: tryTarget(target).smearing })) };
}

/** For an encoding of a target: its factor, and the R² of the means that it gives, in the target's own units. */
export function targetTrial(
  schema: Schema,
  training: readonly Selection[],
): (target: Target) => { smearing: number; r2: number } {
  const sample = sampleOf(training, RIDGE_ROWS);
  const ridge = new Ridge(encodeFeatures(schema, sample, new EncodingWarnings()));
  return (target) => {
    const values = Array.from(joinedNumbers(sample, target.name));
    const encoded = values.map((value) => encodeTarget(target, value));
    const fitted = ridge.predict(encoded);
    const typical = fitted.map((output) => decodeTarget(target, output));
    // Totals of mixed signs may cancel, so there the residuals are taken to be alike in all rows.
    const factor =
      values.every((value) => value >= 0) || values.every((value) => value <= 0)
        ? sum(values) / sum(typical)
        : sum(fitted.map((output, i) => Math.cosh((encoded[i] - output) * target.deviation))) / values.length;
    const smearing = target.logUnit && Number.isFinite(factor) && factor > 0 ? Number(factor.toPrecision(3)) : 1;
    const mean = sum(values) / values.length;
    const error = sum(values.map((value, i) => (value - smearing * typical[i]) ** 2));
    return { smearing, r2: 1 - error / sum(values.map((value) => (value - mean) ** 2)) };
  };
}
