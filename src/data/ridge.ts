// A linear model in the clear. It stands in for the network where a setting depends on how noisy the labels are.

import { Matrix as Dense, inverse } from "ml-matrix";
import { fromRows, type Matrix, toRows } from "../ir/matrix.js";
import { timesTransposed, transpose } from "../ir/matrix-product.js";
import { range, sum } from "../support/arrays.js";
import { centred, fitProjection, project } from "./encode/components.js";
import { rmsOf } from "./encode/length.js";

/** A sample of so many rows is enough. */
export const RIDGE_ROWS = 5000;
const MOST_INPUTS = 256;

/** Each row is predicted as if it had been left out. */
export class Ridge {
  readonly #inputs: Matrix;
  /** The inputs, times the inverse of their penalised Gram matrix. */
  readonly #solved: Matrix;

  constructor(rows: Matrix) {
    const projection = rows.columns > MOST_INPUTS && fitProjection(rows, { components: MOST_INPUTS, whiten: 0 });
    this.#inputs = centred(projection ? project(projection, rows) : rows).matrix;
    const [{ columns }, across] = [this.#inputs, transpose(this.#inputs)];
    // This penalty expects the inputs to explain about as much as they leave.
    const penalty = columns * rmsOf(across.values) ** 2 || 1;
    const gram = new Dense(toRows(timesTransposed(across, across))).add(Dense.eye(columns, columns, penalty));
    this.#solved = timesTransposed(this.#inputs, fromRows(inverse(gram).to2DArray()));
  }

  predict(targets: readonly number[]): number[] {
    const [{ rows, columns, values }, mean] = [this.#inputs, sum(targets) / targets.length];
    const weights = timesTransposed(fromRows([targets.map((target) => target - mean)]), transpose(this.#solved));
    const fitted = timesTransposed(weights, this.#inputs).values;
    return range(rows).map((row) => {
      let leverage = 1 / rows;
      for (let at = row * columns; at < (row + 1) * columns; at++) leverage += values[at] * this.#solved.values[at];
      return targets[row] - (targets[row] - mean - fitted[row]) / (1 - leverage);
    });
  }

  /** The share of the targets' variance that the model explains, from 0 to 1. */
  explained(targets: Matrix): number {
    const columns = toRows(transpose(centred(targets).matrix));
    const left = sum(columns.flatMap((own) => this.predict(own).map((fitted, row) => (own[row] - fitted) ** 2)));
    return Math.max(0, 1 - left / sum(columns.flat().map((value) => value ** 2))) || 0;
  }
}
