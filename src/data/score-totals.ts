// A checkpoint's figures, from totals over the rows that it was scored on.

import { type Matrices, type Matrix, named, zeros } from "../ir/matrix.js";
import { TOTALS, type Total } from "../ir/totals.js";
import { range, sum } from "../support/arrays.js";
import { encodeBalance } from "./encode/encode.js";
import { classWeightsOf, type Schema } from "./encode/schema.js";

export interface ClassFigures {
  readonly name: string;
  readonly rows: number;
  /** The mean of each output over this class's rows. Null if it has none. */
  readonly meanScores: readonly number[] | null;
}

export interface TotalFigures {
  /** The run's own loss at its last exit, as a mean over the rows. */
  readonly loss: number;
  /** The least that one answer for all rows could reach. */
  readonly baselineLoss: number;
  /**
   * For regression, in the targets' own units, or in their logarithms under `transform log`. For classes, over the
   * scores.
   */
  readonly rmse: number;
  readonly r2: number | null;
  readonly classes?: readonly ClassFigures[];
}

/** Below this variance a target is constant, and its totals differ only by noise. */
const LEAST_VARIANCE = 1e-5;

export function figuresOf(totals: Matrices, rows: number, schema: Schema, emphasis: number): TotalFigures {
  const of = (name: Total): Float64Array => named(totals, name).values;
  const [targets, squares] = [of("targets"), of("squaredErrors")];
  const balanced = totals.has("balancedErrors") ? of("balancedErrors") : squares;
  const spreads = of("squaredTargets").map((total, i) => total - targets[i] ** 2 / rows);
  const explained = Array.from(squares).flatMap((error, i) =>
    spreads[i] > LEAST_VARIANCE * rows ? 1 - error / spreads[i] : [],
  );
  const units = (i: number): number => (schema.task === "regress" ? schema.targets[i].deviation : 1);
  const figures = {
    loss: Math.max(0, sum(balanced) + emphasis * sum(of("trueErrors"))) / 2 / rows,
    baselineLoss: Math.max(0, sum(spreads)) / 2 / rows,
    rmse: Math.sqrt(Math.max(0, sum(squares.map((error, i) => error * units(i) ** 2))) / rows / squares.length),
    r2: explained.length === 0 ? null : sum(explained) / explained.length,
  };
  if (schema.task === "regress") return figures;

  const classes = classesOf(totals, rows, schema.label.classes);
  const weighted = classes.map((each, i) => each.rows * (classWeightsOf(schema)?.[i] ?? 1));
  // A single output is 1 for the second class. The best constant is the weighted mean of a column's ones and zeros.
  const least = weighted.slice(-squares.length).map((own) => {
    const [ones, others] = [own * (1 + emphasis), sum(weighted) - own];
    return (ones * others) / (ones + others || 1);
  });
  return { ...figures, baselineLoss: sum(least) / 2 / rows, classes };
}

function classesOf(totals: Matrices, rows: number, names: readonly string[]): ClassFigures[] {
  const { columns, values } = named(totals, "byClass");
  const found = Array.from(named(totals, "targets").values, (count, i) => ({
    count: Math.max(0, Math.round(count)),
    scores: Array.from(values.subarray(i * columns, (i + 1) * columns)),
  }));
  if (columns === 1) {
    found.unshift({ count: rows - found[0].count, scores: [named(totals, "outputs").values[0] - values[0]] });
  }
  return found.map(({ count, scores }, i) => ({
    name: names[i],
    rows: count,
    meanScores: count > 0 ? scores.map((total) => total / count) : null,
  }));
}

export function emptyTotals(width: number, names: readonly string[] = TOTALS): Matrices {
  return new Map(names.map((name) => [name, zeros(name === "byClass" ? width : 1, width)]));
}

/** The same totals as a scoring program makes, from rows in the clear. */
export function totalsOf(outputs: Matrix, targets: Matrix, schema: Schema): Matrices {
  const { rows, columns } = outputs;
  const [totals, balance] = [emptyTotals(columns), encodeBalance(schema, targets)];
  for (let at = 0; at < rows * columns; at++) {
    const [output, target, column] = [outputs.values[at], targets.values[at], at % columns];
    const square = (output - target) ** 2;
    const weighted = square * (balance?.values[at] ?? 1);
    const terms: Record<Exclude<Total, "byClass">, number> = {
      targets: target,
      squaredTargets: target ** 2,
      outputs: output,
      squaredErrors: square,
      balancedErrors: weighted,
      trueErrors: weighted * target,
    };
    for (const [name, term] of Object.entries(terms)) named(totals, name).values[column] += term;
    if (target === 0) continue;
    for (const j of range(columns))
      named(totals, "byClass").values[column * columns + j] += target * outputs.values[at - column + j];
  }
  return totals;
}
