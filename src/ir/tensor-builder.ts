import { InputError } from "../support/errors.js";
import { type Id, NodeBuilder } from "./graph.js";
import { describeShape, type Shape, type TensorNode, type TensorOp } from "./tensor.js";

/** Adds tensor ops to a graph, working out and checking their shapes. */
export class TensorBuilder {
  constructor(readonly out: NodeBuilder<TensorNode> = new NodeBuilder()) {}

  shapeOf(value: Id): Shape {
    return this.out.nodes[value].shape;
  }

  input(name: string, width: number): Id {
    return this.#emit({ op: "input", name }, [], { kind: "batch", width });
  }

  state(name: string, shape: Shape): Id {
    return this.#emit({ op: "state", name }, [], shape);
  }

  matmul(rows: Id, matrix: Id, transposed = false): Id {
    const [left, right] = [this.shapeOf(rows), this.shapeOf(matrix)];
    if (left.kind === "batch" && right.kind === "matrix") {
      const [from, width] = transposed ? [right.units, right.inputs] : [right.inputs, right.units];
      if (left.width === from)
        return this.#emit({ op: "matmul", transposed }, [rows, matrix], { kind: "batch", width });
    }
    return this.#mismatch("matmul", [rows, matrix], "a batch, and a matrix with a row for each of its columns");
  }

  outer(left: Id, right: Id): Id {
    const [inputs, units] = [left, right].map((value) => this.#batchWidth("outer", value));
    return this.#emit({ op: "outer" }, [left, right], { kind: "matrix", inputs, units });
  }

  sumBatch(value: Id): Id {
    return this.#emit({ op: "sumBatch" }, [value], { kind: "vector", width: this.#batchWidth("sumBatch", value) });
  }

  add(values: readonly Id[], weights: readonly number[] = values.map(() => 1)): Id {
    if (values.length === 1 && weights[0] === 1) return values[0];
    return this.#emit({ op: "add", weights }, values, this.#broadcast("add", values));
  }

  scale(value: Id, factor: number): Id {
    return this.add([value], [factor]);
  }

  multiply(left: Id, right: Id): Id {
    return this.#elementwise({ op: "multiply" }, [left, right]);
  }

  polynomial(value: Id, coefficients: readonly number[]): Id {
    return this.#elementwise({ op: "polynomial", coefficients }, [value]);
  }

  timesRate(value: Id): Id {
    return this.#elementwise({ op: "timesRate" }, [value]);
  }

  stopGradient(value: Id): Id {
    return this.#elementwise({ op: "stopGradient" }, [value]);
  }

  squaredError(error: Id): Id {
    this.#elementShape("squaredError", [error]);
    return this.#emit({ op: "squaredError" }, [error], { kind: "loss" });
  }

  dot(left: Id, right: Id): Id {
    if (!this.#alike(left, right)) this.#mismatch("dot", [left, right], "values of one shape");
    this.#elementShape("dot", [left, right]);
    return this.#emit({ op: "dot" }, [left, right], { kind: "loss" });
  }

  gradient(loss: Id, value: Id): Id {
    if (this.shapeOf(loss).kind !== "loss") this.#mismatch("gradient", [loss], "a loss");
    return this.#emit({ op: "gradient" }, [loss, value], this.#elementShape("gradient", [value]));
  }

  #emit(op: TensorOp, args: readonly Id[], shape: Shape): Id {
    return this.out.add({ ...op, args, shape });
  }

  #elementwise(op: TensorOp, values: readonly Id[]): Id {
    return this.#emit(op, values, this.#elementShape(op.op, values));
  }

  #elementShape(op: string, values: readonly Id[]): Shape {
    const shape = this.#broadcast(op, values);
    return shape.kind === "loss" ? this.#mismatch(op, values, "a batch, vector or matrix") : shape;
  }

  #broadcast(op: string, values: readonly Id[]): Shape {
    const widest = values.find((value) => this.shapeOf(value).kind === "batch") ?? values[0];
    const shape = this.shapeOf(widest);
    const fits = (value: Id): boolean => {
      const other = this.shapeOf(value);
      return shape.kind === "batch" && other.kind === "vector"
        ? other.width === shape.width
        : this.#alike(value, widest);
    };
    return values.every(fits) ? shape : this.#mismatch(op, values, "one shape, or a batch and a vector of its width");
  }

  #alike(left: Id, right: Id): boolean {
    return describeShape(this.shapeOf(left)) === describeShape(this.shapeOf(right));
  }

  #batchWidth(op: string, value: Id): number {
    const shape = this.shapeOf(value);
    return shape.kind === "batch" ? shape.width : this.#mismatch(op, [value], "a batch");
  }

  #mismatch(op: string, values: readonly Id[], wanted: string): never {
    const given = values.map((value) => describeShape(this.shapeOf(value))).join(" and ");
    throw new InputError(`${op} was given ${given}. It takes ${wanted}.`);
  }
}
