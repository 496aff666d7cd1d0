// A model of logarithms predicts typical values, which add up to far less than the true total. The factor between the two
// depends on how much stays unexplained. Nobody sees that after an encrypted training, so a ridge regression stands in for
// the network when the encoding is fitted.

import { Matrix as Dense, inverse } from "ml-matrix";
import { fromRows, type Matrix, toRows } from "../../ir/matrix.js";
import { timesTransposed, transpose } from "../../ir/matrix-product.js";
import { range, sum } from "../../support/arrays.js";
import { centred, fitProjection, project } from "./components.js";
import { encodeFeatures } from "./encode.js";
import { rmsOf } from "./length.js";
import type { Schema, Target } from "./schema.js";
import { joinedNumbers, type Selection, sampleOf } from "./selection.js";
import { decodeTarget, encodeTarget } from "./targets.js";
import { EncodingWarnings } from "./warnings.js";

const MOST = { rows: 5000, inputs: 256 };

export function withSmearing(schema: Schema, training: readonly Selection[]): Schema {
  if (schema.task !== "regress" || !schema.targets.some(({ logUnit }) => logUnit)) return schema;
  const ridge = new Ridge(schema, training);
  return { ...schema, targets: schema.targets.map((target) => ({ ...target, smearing: ridge.try(target).smearing })) };
}

/** A linear model on a sample of the rows. Each row is predicted as if it had been left out. */
export class Ridge {
  readonly #sample: readonly Selection[];
  readonly #inputs: Matrix;
  /** The inputs, times the inverse of their penalised Gram matrix. */
  readonly #solved: Matrix;

  constructor(schema: Schema, training: readonly Selection[]) {
    this.#sample = sampleOf(training, MOST.rows);
    const all = encodeFeatures(schema, this.#sample, new EncodingWarnings());
    const projection = all.columns > MOST.inputs && fitProjection(all, { components: MOST.inputs, whiten: 0 });
    this.#inputs = centred(projection ? project(projection, all) : all).matrix;
    const [{ columns }, across] = [this.#inputs, transpose(this.#inputs)];
    // This penalty expects the inputs to explain about as much as they leave.
    const penalty = columns * rmsOf(across.values) ** 2 || 1;
    const gram = new Dense(toRows(timesTransposed(across, across))).add(Dense.eye(columns, columns, penalty));
    this.#solved = timesTransposed(this.#inputs, fromRows(inverse(gram).to2DArray()));
  }

  /** The target's factor, and the R² of the means that it gives, in the target's own units. */
  try(target: Target): { smearing: number; r2: number } {
    const values = Array.from(joinedNumbers(this.#sample, target.name));
    const encoded = values.map((value) => encodeTarget(target, value));
    const fitted = this.#predict(encoded);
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
  }

  #predict(targets: readonly number[]): number[] {
    const [{ rows, columns, values }, mean] = [this.#inputs, sum(targets) / targets.length];
    const weights = timesTransposed(fromRows([targets.map((target) => target - mean)]), transpose(this.#solved));
    const fitted = timesTransposed(weights, this.#inputs).values;
    return range(rows).map((row) => {
      let leverage = 1 / rows;
      for (let at = row * columns; at < (row + 1) * columns; at++) leverage += values[at] * this.#solved.values[at];
      return targets[row] - (targets[row] - mean - fitted[row]) / (1 - leverage);
    });
  }
}
