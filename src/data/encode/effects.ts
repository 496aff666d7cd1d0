// Before components are found, each input is given the size that its effect on a label is expected to have. A direction
// that is then small is learnt late or not at all. So a small or noisy table gets little more than the straight lines
// through its columns, which is the linear model, and a large one gets the bends too.

import { type Matrix, zeros } from "../../ir/matrix.js";
import { range } from "../../support/arrays.js";
import { type Feature, featureWidth } from "./schema.js";

/** Beside a standardised number's 1. A mark is 0 or 1, and a cut column has two straight lines. Set by experiment. */
const SIZE = { mark: 3, lineThroughValues: 0.6, lineThroughRanks: 3 };

/** A weighted sum of neighbouring inputs. */
interface Effect {
  readonly first: number;
  readonly weights: readonly number[];
}

export interface Effects {
  /** One column for each effect. */
  ofRows(rows: Matrix): Matrix;
  /** The axis over the inputs that gives the same as this one over the effects. */
  toInputs(axis: readonly number[]): number[];
}

/** `centred` is a sample of what the features make. Inputs beyond theirs stay as they are. */
export function expectedEffects(features: readonly Feature[], centred: Matrix, bend = 1): Effects {
  const effects: Effect[] = [];
  let next = 0;
  const plain = (count: number, weight: number): void => {
    for (const _ of range(count)) effects.push({ first: next++, weights: [weight] });
  };
  for (const feature of features) {
    if (feature.kind !== "number") {
      plain(featureWidth(feature), feature.kind === "category" ? SIZE.mark : 1);
      continue;
    }
    const { cuts, flag } = feature;
    if (cuts) {
      const widths = cuts.slice(1).map((cut, i) => cut - cuts[i]);
      effects.push(
        sized({ first: next, weights: widths }, centred, SIZE.lineThroughValues),
        sized({ first: next, weights: widths.map(() => 1) }, centred, SIZE.lineThroughRanks),
      );
    }
    plain(cuts ? cuts.length - 1 : 1, cuts ? bend : 1);
    plain(flag ? 1 : 0, SIZE.mark);
  }
  plain(centred.columns - next, 1);

  return {
    ofRows(rows) {
      const result = zeros(rows.rows, effects.length);
      for (let row = 0, at = 0; row < rows.rows; row++) {
        for (const effect of effects) result.values[at++] = effectIn(effect, rows, row);
      }
      return result;
    },
    toInputs(axis) {
      const result = Array<number>(centred.columns).fill(0);
      for (const [k, { first, weights }] of effects.entries()) {
        for (const [i, weight] of weights.entries()) result[first + i] += weight * axis[k];
      }
      return result;
    },
  };
}

function effectIn({ first, weights }: Effect, { columns, values }: Matrix, row: number): number {
  let total = 0;
  for (let i = 0; i < weights.length; i++) total += weights[i] * values[row * columns + first + i];
  return total;
}

/** With this deviation over the rows. */
function sized(effect: Effect, centred: Matrix, deviation: number): Effect {
  let squares = 0;
  for (let row = 0; row < centred.rows; row++) squares += effectIn(effect, centred, row) ** 2;
  const factor = squares > 0 ? deviation / Math.sqrt(squares / centred.rows) : 0;
  return { ...effect, weights: effect.weights.map((weight) => weight * factor) };
}
