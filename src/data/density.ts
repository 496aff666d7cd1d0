// How some numbers are spread, from the sums of their powers: as the density of most entropy that has the same moments.

import { CholeskyDecomposition, Matrix as Dense } from "ml-matrix";
import { largest, range, sum } from "../support/arrays.js";

export interface Density {
  /** Rising and evenly spaced. */
  readonly points: readonly number[];
  /** The share of the numbers that lies nearest to each. */
  readonly shares: readonly number[];
}

const POINTS = 800;
const NEWTON = { rounds: 200, halvings: 40, tolerance: 1e-6, ridge: 1e-13 };
/** Numbers that vary less than this are told apart only by noise. */
const LEAST_DEVIATION = 1e-3;

/** `powers` are the sums of x⁰, x¹ and so on. The highest ones are dropped until the rest can be met, since noise hits those first. */
export function densityOf(powers: readonly number[]): Density {
  const [count, mean] = [powers[0], powers[1] / powers[0]];
  const deviation = Math.sqrt(Math.max(LEAST_DEVIATION ** 2, powers[2] / count - mean ** 2));
  const standard = shifted(
    powers.map((total) => total / count),
    mean,
  ).map((moment, k) => moment / deviation ** k);
  for (let degree = powers.length - 1; ; degree -= 2) {
    const moments = degree > 2 ? standard.slice(0, degree + 1) : [1, 0, 1];
    // No single number's power exceeds the sum of them all.
    const reach = degree > 2 ? 1.1 * Math.max(1, count * moments[degree]) ** (1 / degree) : 6;
    const shares = mostEntropy(moments.map((moment, k) => moment / reach ** k));
    if (shares) return { points: GRID.map((x) => mean + deviation * reach * x), shares };
  }
}

const GRID = range(POINTS).map((i) => (2 * i + 1) / POINTS - 1);

/** The moments of x - by. */
function shifted(moments: readonly number[], by: number): number[] {
  const result = [...moments];
  for (let done = 1; done < result.length; done++) {
    for (let k = result.length - 1; k >= done; k--) result[k] -= by * result[k - 1];
  }
  return result;
}

/** On GRID, by Newton's method on the dual. Null if no density there has these moments. */
function mostEntropy(moments: readonly number[]): number[] | null {
  // Scaling each power by its own size keeps the equations well conditioned where a few numbers lie far out.
  const sizes = moments
    .slice(1)
    .map((_, i) => Math.sqrt(moments[i + 1 + ((i + 1) % 2)] * moments[i + 1 - ((i + 1) % 2)]));
  if (!sizes.every((size) => size > 0)) return null;
  const errors = new Dense(GRID.map((x) => sizes.map((size, i) => (x ** (i + 1) - moments[i + 1]) / size)));
  const evaluate = (weights: Dense): { weights: Dense; shares: number[]; dual: number } => {
    const logs = errors.mmul(weights).to1DArray();
    const top = Math.max(...logs);
    const heights = logs.map((log) => Math.exp(log - top));
    const total = sum(heights);
    return { weights, shares: heights.map((height) => height / total), dual: top + Math.log(total) };
  };

  let now = evaluate(Dense.zeros(sizes.length, 1));
  for (let round = 0; round < NEWTON.rounds; round++) {
    const weighted = errors.clone().mulColumnVector(now.shares).transpose();
    const gradient = Dense.columnVector(weighted.sum("row"));
    if (largest(gradient.to1DArray().map(Math.abs)) < NEWTON.tolerance) return now.shares;
    const hessian = weighted.mmul(errors).sub(gradient.mmul(gradient.transpose()));
    const symmetric = hessian.clone().add(hessian.transpose()).div(2);
    for (const i of sizes.keys()) symmetric.set(i, i, symmetric.get(i, i) * (1 + NEWTON.ridge));
    const factors = new CholeskyDecomposition(symmetric);
    if (!factors.isPositiveDefinite()) return null;
    const step = factors.solve(gradient);
    let next = evaluate(now.weights.clone().sub(step));
    for (let halvings = 0; !(next.dual <= now.dual); halvings++) {
      if (halvings === NEWTON.halvings) return null;
      next = evaluate(now.weights.clone().sub(step.div(2)));
    }
    now = next;
  }
  return null;
}

/** The share of the numbers that lie under `value`. */
export function shareUnder({ points, shares }: Density): (value: number) => number {
  const [width, below] = [points[1] - points[0], [0]];
  for (const share of shares) below.push(below[below.length - 1] + share);
  return (value) => {
    const position = Math.max(0, Math.min(points.length, (value - points[0]) / width + 0.5));
    return below[Math.floor(position)] + (position % 1) * (shares[Math.floor(position)] ?? 0);
  };
}
