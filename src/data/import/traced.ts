// What a value in an imported graph is: one polynomial, applied to each of some weighted sums of the last hidden layer.
// Every operator of a dense network takes such a value to another, however its exporter has spelt the layers.

import { Matrix } from "ml-matrix";
import { range } from "../../support/arrays.js";

/** x · weights + bias, where x is the output of the `hidden` layers, or else the model's inputs. */
export interface Sums {
  readonly hidden: readonly Traced[];
  readonly weights: Matrix;
  readonly bias: readonly number[];
}

export interface Traced {
  readonly sums: Sums;
  /** From the constant up. */
  readonly polynomial: readonly number[];
}

const PLAIN = [0, 1];

export function widthOf({ sums }: Traced): number {
  return sums.bias.length;
}

/** Some neighbouring ones of the model's inputs. */
export function inputsAt(first: number, count: number, all: number): Traced {
  const weights = Matrix.zeros(all, count);
  for (const i of range(count)) weights.set(first + i, i, 1);
  return { sums: { hidden: [], weights, bias: Array(count).fill(0) }, polynomial: PLAIN };
}

/** The same value as sums alone. A polynomial that bends becomes one more hidden layer for that. */
export function asSums(value: Traced): Sums {
  const { sums, polynomial } = value;
  if (polynomial.length > 2)
    return { ...inputsAt(0, widthOf(value), widthOf(value)).sums, hidden: [...sums.hidden, value] };
  const [constant, factor = 0] = polynomial;
  return {
    ...sums,
    weights: Matrix.mul(sums.weights, factor),
    bias: sums.bias.map((each) => factor * each + constant),
  };
}

export function timesMatrix(value: Traced, matrix: Matrix): Traced {
  const { hidden, weights, bias } = asSums(value);
  return {
    sums: {
      hidden,
      weights: weights.mmul(matrix),
      bias: Matrix.rowVector([...bias])
        .mmul(matrix)
        .getRow(0),
    },
    polynomial: PLAIN,
  };
}

/** Each list has one number for all, or one for each element. */
export function scaledAndShifted(value: Traced, factors: readonly number[], shifts: readonly number[]): Traced {
  if (factors.length === 1 && shifts.length === 1)
    return { ...value, polynomial: plus(times(value.polynomial, factors), shifts) };
  const { hidden, weights, bias } = asSums(value);
  const at = (list: readonly number[], i: number): number => list[i % list.length];
  const scaled = weights.clone().mulRowVector(bias.map((_, i) => at(factors, i)));
  return {
    sums: { hidden, weights: scaled, bias: bias.map((each, i) => each * at(factors, i) + at(shifts, i)) },
    polynomial: PLAIN,
  };
}

/** Null unless all are sums of the same layer. */
export function sideBySide(values: readonly Traced[]): Traced | null {
  if (values.some((value) => value.polynomial.length > 2 || value.sums.hidden.at(-1) !== values[0].sums.hidden.at(-1)))
    return null;
  const all = values.map(asSums);
  const weights = new Matrix(all.flatMap((each) => each.weights.transpose().to2DArray())).transpose();
  return { sums: { hidden: all[0].hidden, weights, bias: all.flatMap(({ bias }) => bias) }, polynomial: PLAIN };
}

export function plus(a: readonly number[], b: readonly number[]): number[] {
  const total = range(Math.max(a.length, b.length)).map((i) => (a[i] ?? 0) + (b[i] ?? 0));
  return total.slice(0, Math.max(1, total.findLastIndex((each) => each !== 0) + 1));
}

export function times(a: readonly number[], b: readonly number[]): number[] {
  return a
    .map((factor, power) => [...Array<number>(power).fill(0), ...b.map((each) => factor * each)])
    .reduce(plus, [0]);
}
