// How far float64's rounding can move the results of a tensor graph. It is measured, by stochastic arithmetic: the graph
// is evaluated again with every operand shaken. A plan orders its sums and products otherwise, and may differ that much.

import { analyse } from "../../ir/graph.js";
import { type Matrices, type Matrix, named, zeros } from "../../ir/matrix.js";
import type { TensorGraph, TensorNode } from "../../ir/tensor.js";
import { seededRandom } from "../../support/random.js";
import { evaluateAll } from "../tensors.js";

/** Up to 64 roundings at once, so that the real ones lie well within the result. */
const SHAKE = 2 ** -47;
/** Likewise for the error of packing, which a program adds to as it takes the state apart. */
const PACKINGS_AT_ONCE = 8;
/** One shake of a narrow network can cancel by chance. */
const ROUNDS = 2;
/** A prime, so that the shakes fall out of step with the rows of a matrix. */
const TABLE = 4099;

/** The largest absolute value. NaN if there is one. */
export function magnitude(values: Float64Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  return most;
}

/** One node that has arguments, from their values. */
export function evaluateNode(graph: TensorGraph, node: TensorNode, args: readonly Matrix[], rate: number): Matrix {
  const leaves = node.args.map(
    (arg, i): TensorNode => ({ op: "input", name: `${i}`, args: [], shape: graph.nodes[arg].shape }),
  );
  const nodes = [...leaves, { ...node, args: args.map((_, i) => i) }];
  return evaluateAll({ nodes, results: [] }, new Map(args.map((arg, i) => [`${i}`, arg])), rate)[args.length];
}

/** By state, the most that packing moves one of its entries. A mixture rounds the smallest as it does the largest. */
export type PackingErrors = ReadonlyMap<string, number>;

/** For each entry of `results`, the farthest that it moves. */
export function roundingOf(
  graph: TensorGraph,
  bindings: Matrices,
  rate: number,
  results: Matrices,
  packing: PackingErrors,
): Matrices {
  const random = seededRandom(1, "probe");
  const factors = new Float64Array(TABLE).map(() => 1 + SHAKE * (2 * random.uniform() - 1));
  const shaken = (matrix: Matrix): Matrix => {
    const values = matrix.values.slice();
    let at = Math.floor(random.uniform() * TABLE);
    for (let i = 0; i < values.length; i++, at = at + 1 === TABLE ? 0 : at + 1) values[i] *= factors[at];
    return { ...matrix, values };
  };
  const packed = (name: string): Matrix => {
    const [matrix, error] = [named(bindings, name), PACKINGS_AT_ONCE * (packing.get(name) ?? 0)];
    return error
      ? { ...matrix, values: matrix.values.map((each) => each + error * (2 * random.uniform() - 1)) }
      : matrix;
  };

  const moves = new Map(Array.from(results, ([name, { rows, columns }]) => [name, zeros(rows, columns)]));
  for (let round = 0; round < ROUNDS; round++) {
    const values = analyse<TensorNode, Matrix>(graph, (node, args) =>
      node.op === "input" || node.op === "state"
        ? packed(node.name)
        : evaluateNode(graph, node, args.map(shaken), rate),
    );
    for (const { name, value } of graph.results) {
      const [most, exact, moved] = [named(moves, name).values, named(results, name).values, values[value].values];
      for (let i = 0; i < most.length; i++) most[i] = Math.max(most[i], Math.abs(moved[i] - exact[i]));
    }
  }
  return moves;
}
