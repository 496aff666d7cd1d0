// The derivative of each tensor operation. The table's type has a key for every operation, so a new one without a rule
// does not compile.

import type { Id } from "../ir/graph.js";
import type { TensorNode } from "../ir/tensor.js";
import type { TensorBuilder } from "../ir/tensor-builder.js";

/** weight · value. The derivative with respect to a loss is a bare number, and has no value. */
export interface Term {
  readonly value: Id | null;
  readonly weight: number;
}

/** From a node's own gradient, the term that each of its arguments receives. */
type Rule<N> = (tensors: TensorBuilder, node: N, gradient: Term) => Term[];

/** A sum over the batch mixes the rows, and no gradient can be taken back through it. */
export const BLOCKS = "blocks";

type Rules = { readonly [Op in TensorNode["op"]]: Rule<Extract<TensorNode, { op: Op }>> | typeof BLOCKS };

const nothing = (): Term[] => [];

/** For an operation that gives a tensor, whose gradient is one too. */
function ofTensor<N>(rule: (tensors: TensorBuilder, node: N, gradient: Id) => (Id | Term)[]): Rule<N> {
  return (tensors, node, { value }) => {
    if (value === null) throw new Error("A tensor was given the gradient of a loss.");
    return rule(tensors, node, value).map((term) => (typeof term === "number" ? { value: term, weight: 1 } : term));
  };
}

/** For an operation that gives a loss. */
function ofLoss<N>(rule: (node: N) => Id[]): Rule<N> {
  return (_, node, { weight }) => rule(node).map((value) => ({ value, weight }));
}

const RULES: Rules = {
  input: nothing,
  state: nothing,
  stopGradient: nothing,
  // Each is replaced before any later loss is swept.
  gradient: BLOCKS,
  outer: BLOCKS,
  sumBatch: BLOCKS,

  add: (_, { weights }, { value, weight }) => weights.map((each) => ({ value, weight: weight * each })),
  matmul: ofTensor((tensors, { args: [x, matrix], transposed }, gradient) => [
    tensors.matmul(gradient, matrix, !transposed),
    transposed ? tensors.outer(gradient, x) : tensors.outer(x, gradient),
  ]),
  multiply: ofTensor((tensors, { args: [x, y] }, gradient) => [
    tensors.multiply(gradient, y),
    tensors.multiply(gradient, x),
  ]),
  polynomial: ofTensor((tensors, { args: [x], coefficients }, gradient) => {
    const slope = coefficients.slice(1).map((coefficient, i) => coefficient * (i + 1));
    if (slope.length === 1) return [{ value: gradient, weight: slope[0] }];
    return [tensors.multiply(gradient, tensors.polynomial(x, slope))];
  }),
  timesRate: ofTensor((tensors, _, gradient) => [tensors.timesRate(gradient)]),

  squaredError: ofLoss(({ args: [error] }) => [error]),
  dot: ofLoss(({ args: [x, y] }) => [y, x]),
};

export function ruleFor(node: TensorNode): Rule<TensorNode> | typeof BLOCKS {
  return RULES[node.op] as Rule<TensorNode> | typeof BLOCKS;
}
