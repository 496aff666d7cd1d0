import type { Graph, Id } from "./graph.js";
import type { Matrices } from "./matrix.js";
import { zeros } from "./matrix.js";

export type Shape =
  | { readonly kind: "batch"; readonly width: number }
  | { readonly kind: "vector"; readonly width: number }
  | { readonly kind: "matrix"; readonly inputs: number; readonly units: number }
  | { readonly kind: "loss" };

export type TensorOp =
  /** One row of data for each sample of the batch. */
  | { readonly op: "input"; readonly name: string }
  /** A value that lives from step to step: a parameter or its velocity. */
  | { readonly op: "state"; readonly name: string }
  /** batch · matrix, or batch · matrixᵀ. */
  | { readonly op: "matmul"; readonly transposed: boolean }
  /** batchᵀ · batch: the outer products of the rows, summed. */
  | { readonly op: "outer" }
  | { readonly op: "sumBatch" }
  /** Σ weights[i] · args[i]. In `add` and `multiply` a vector stands for each row of a batch. */
  | { readonly op: "add"; readonly weights: readonly number[] }
  | { readonly op: "multiply" }
  /** Σ coefficients[i] · xⁱ, element by element. */
  | { readonly op: "polynomial"; readonly coefficients: readonly number[] }
  /** Times the step's learning rate, which is known only when the step runs. */
  | { readonly op: "timesRate" }
  | { readonly op: "stopGradient" }
  /** The loss ½‖x‖². */
  | { readonly op: "squaredError" }
  /** The loss Σ x ⊙ y. */
  | { readonly op: "dot" }
  /** Of a loss, with respect to a value. The differentiation pass removes these. */
  | { readonly op: "gradient" };

export type TensorNode = TensorOp & { readonly args: readonly Id[]; readonly shape: Shape };
export type TensorGraph = Graph<TensorNode>;

export interface StateSpec {
  readonly name: string;
  readonly shape: Shape;
  /** Starts uniform within ± this. */
  readonly initialBound: number;
}

/** One training step. The graph has a result for each state, which is its next value, and one for each output. */
export interface Computation {
  readonly graph: TensorGraph;
  readonly states: readonly StateSpec[];
  readonly outputs: readonly string[];
}

export function valueCount({ shape }: StateSpec): number {
  const [rows, columns] = dimensions(shape, 1);
  return rows * columns;
}

/** The rows and columns of a value in the clear. */
export function dimensions(shape: Shape, batch: number): [rows: number, columns: number] {
  switch (shape.kind) {
    case "batch":
      return [batch, shape.width];
    case "vector":
      return [1, shape.width];
    case "matrix":
      return [shape.inputs, shape.units];
    case "loss":
      return [1, 1];
  }
}

export function describeShape(shape: Shape): string {
  const [rows, columns] = dimensions(shape, 1);
  const size = shape.kind === "matrix" ? `${rows}×${columns}` : columns;
  return shape.kind === "loss" ? "loss" : `${shape.kind}[${size}]`;
}

export function zeroState(states: readonly StateSpec[]): Matrices {
  return new Map(states.map(({ name, shape }) => [name, zeros(...dimensions(shape, 1))]));
}
