// Tensor nodes as users hold them, and the operations on them. Whatever a script can get wrong is refused here.

import { InputError } from "../support/errors.js";
import type { Id } from "./graph.js";
import type { Shape, TensorOp } from "./tensor.js";
import type { TensorBuilder } from "./tensor-builder.js";

/** A batch, vector, matrix or loss, with the operation that made it. Equal operations give the same object. */
export type Value = TensorOp & { readonly args: readonly Value[]; readonly shape: Shape };

/** Element-wise operations take values of one shape. In them, a vector stands for each row of a batch. */
export interface Operations {
  /** batch · matrix, or batch · matrixᵀ. */
  matmul(batch: Value, matrix: Value, options?: { readonly transposed?: boolean }): Value;
  /** leftᵀ · right, of two batches: the outer products of their rows, summed. */
  outer(left: Value, right: Value): Value;
  /** The vector that is the sum of a batch's rows. */
  sumBatch(batch: Value): Value;
  add(...values: readonly Value[]): Value;
  subtract(left: Value, right: Value): Value;
  /** Whole factors up to 1024 take no level. */
  scale(value: Value, factor: number): Value;
  weightedSum(values: readonly Value[], weights: readonly number[]): Value;
  multiply(left: Value, right: Value): Value;
  /** Σ coefficients[i] · valueⁱ. */
  polynomial(value: Value, coefficients: readonly number[]): Value;
  /** Times the step's learning rate, which follows the schedule. */
  timesRate(value: Value): Value;
  /** The same value, through which no gradient flows back. */
  stopGradient(value: Value): Value;
  /** The loss ½‖error‖², summed over the batch. Losses can be added and scaled. */
  squaredError(error: Value): Value;
  /** The loss Σ left ⊙ right. */
  dot(left: Value, right: Value): Value;
  /** Of a loss with respect to a value, and of that value's shape. */
  gradient(loss: Value, value: Value): Value;
}

/** Translates between the nodes of one builder and their values. */
export class Values {
  readonly #values: Value[] = [];
  readonly #ids = new Map<Value, Id>();

  constructor(readonly tensors: TensorBuilder) {}

  at(id: Id): Value {
    for (const node of this.tensors.out.nodes.slice(this.#values.length, id + 1)) {
      const value = frozenCopy({ ...node, args: node.args.map((arg) => this.#values[arg]) });
      this.#ids.set(value, this.#values.push(value) - 1);
    }
    return this.#values[id];
  }

  idOf(value: Value): Id {
    const id = this.#ids.get(value);
    if (id !== undefined) return id;
    throw new InputError(
      "An operation was given something that is not a value of its graph. Use what its methods return.",
    );
  }

  operations(): Operations {
    const { tensors } = this;
    const on = (values: readonly Value[], make: (ids: Id[]) => Id): Value =>
      this.at(make(Array.from(values, (value) => this.idOf(value))));
    const weightedSum = (values: readonly Value[], weights: readonly number[]): Value => {
      if (!Array.isArray(values) || values.length === 0 || values.length !== weights?.length) {
        throw new InputError("A sum takes one or more values, and a weight for each.");
      }
      return on(values, (ids) => tensors.add(ids, finite(weights, "The weights of a sum")));
    };
    return {
      matmul: (batch, matrix, options) => on([batch, matrix], ([x, w]) => tensors.matmul(x, w, !!options?.transposed)),
      outer: (left, right) => on([left, right], ([x, y]) => tensors.outer(x, y)),
      sumBatch: (batch) => on([batch], ([x]) => tensors.sumBatch(x)),
      add: (...values) => weightedSum(values, Array(values.length).fill(1)),
      subtract: (left, right) => weightedSum([left, right], [1, -1]),
      scale: (value, factor) => weightedSum([value], [factor]),
      weightedSum,
      multiply: (left, right) => on([left, right], ([x, y]) => tensors.multiply(x, y)),
      polynomial: (value, coefficients) => on([value], ([x]) => tensors.polynomial(x, trimmed(coefficients))),
      timesRate: (value) => on([value], ([x]) => tensors.timesRate(x)),
      stopGradient: (value) => on([value], ([x]) => tensors.stopGradient(x)),
      squaredError: (error) => on([error], ([x]) => tensors.squaredError(x)),
      dot: (left, right) => on([left, right], ([x, y]) => tensors.dot(x, y)),
      gradient: (loss, value) => on([loss, value], ([l, x]) => tensors.gradient(l, x)),
    };
  }
}

/** Shares no list or shape with the graph, which a script could otherwise change behind the checks. */
function frozenCopy(value: Value): Value {
  const fields = Object.entries(value).map(([key, field]) => [
    key,
    Object.freeze(key === "args" ? field : structuredClone(field)),
  ]);
  return Object.freeze(Object.fromEntries(fields));
}

function finite(numbers: readonly number[], what: string): number[] {
  if (Array.isArray(numbers) && Array.from(numbers).every(Number.isFinite)) return [...numbers];
  throw new InputError(`${what} must be a list of finite numbers.`);
}

/** Beyond this, CKKS loses the high powers' precision. */
const HIGHEST_DEGREE = 16;

function trimmed(coefficients: readonly number[]): number[] {
  const degree = finite(coefficients, "A polynomial's coefficients").findLastIndex((each) => each !== 0);
  if (degree >= 1 && degree <= HIGHEST_DEGREE) return coefficients.slice(0, degree + 1);
  throw new InputError(
    `A polynomial's degree must be from 1 to ${HIGHEST_DEGREE}. List its coefficients from the constant up.`,
  );
}
