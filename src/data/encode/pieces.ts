// Piecewise-linear encoding: a column of numbers is cut into ranges, and each range becomes an input that rises from 0
// to 1 across it (a ramp). A network can then fit bends that its one square activation cannot make.

import { range } from "../../support/arrays.js";

/**
 * Every owner sees the cuts, so they must not give an extreme row away. At least this many rows, and this share of
 * them, lie beyond each outer cut, and all cuts are rounded.
 */
const TAIL = { rows: 5, share: 0.005 };
const STEPS_OF_ROUNDING = { all: 50, each: 4 };

/**
 * Undefined if the values allow only one ramp, which the plain number does better. The cuts are rounded `all` alike, or
 * `each` by its distance from its neighbours, which a long tail cannot blur.
 */
export function cutsOf(values: Float64Array, pieces: number, rounding: "all" | "each" = "all"): number[] | undefined {
  const cuts = exactCuts(values, pieces);
  if (!(Math.max(...cuts) > Math.min(...cuts))) return undefined;
  const rounded = new Set(roundedCuts(cuts, rounding));
  return rounded.size > 2 ? [...rounded].sort((a, b) => a - b) : undefined;
}

/** Each is some row's value. They are in no order, and may repeat. */
export function exactCuts(values: Float64Array, pieces: number): number[] {
  const sorted = values.slice().sort();
  // Quantiles would all fall on a value that most rows share, as zero often is. It gets one cut, and the others the rest.
  const median = sorted[sorted.length >> 1];
  const others = sorted.filter((value) => value !== median);
  return others.length * 2 < sorted.length ? [median, ...quantiles(others, pieces - 1)] : quantiles(sorted, pieces);
}

/** For cuts that are not all the same. */
export function roundedCuts(cuts: readonly number[], rounding: "all" | "each"): number[] {
  const spread = Math.max(...cuts) - Math.min(...cuts);
  return cuts.map((cut) => {
    const room = rounding === "all" ? spread : Math.min(...cuts.map((other) => Math.abs(other - cut) || spread));
    const step = 10 ** Math.floor(Math.log10(room / STEPS_OF_ROUNDING[rounding]));
    return Number((Math.round(cut / step) * step).toPrecision(15)) + 0;
  });
}

/** The quantiles lie closer together towards the ends, where a few rows often behave unlike the rest. */
function quantiles(sorted: Float64Array, pieces: number): number[] {
  const beyond = Math.max(TAIL.rows, Math.ceil(TAIL.share * sorted.length));
  const inner = sorted.length - 1 - 2 * beyond;
  if (inner < 0) return [];
  return range(pieces + 1).map((i) => sorted[beyond + Math.round(inner * Math.sin((Math.PI * i) / pieces / 2) ** 2)]);
}
