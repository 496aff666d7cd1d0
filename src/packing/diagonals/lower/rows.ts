// The batches of a tensor graph, for one ciphertext of rows. Each is made when it is first needed.

import type { Id } from "../../../ir/graph.js";
import type { TensorGraph, TensorNode } from "../../../ir/tensor.js";
import { dimensions } from "../../../ir/tensor.js";
import { parameterOf } from "../extract-updates.js";
import { geometryOf } from "../geometry.js";
import type { Weights } from "./products.js";
import { Products } from "./products.js";
import { beforeBootstrap, refreshVectors } from "./refresh-vectors.js";
import type { Sources } from "./sources.js";
import type { Vector } from "./vectors.js";
import { factorToCancel, Vectors } from "./vectors.js";

/** No bootstrap keeps an operation within the depth that was asked for. */
export class TooDeepError extends Error {}

export class Rows {
  readonly vectors: Vectors;
  readonly products: Products;
  readonly #made = new Map<Id, Vector>();

  /** `limit` is the most levels between two bootstraps. `together` are all that share their bootstraps, this among them. */
  constructor(
    readonly graph: TensorGraph,
    readonly uses: Uint32Array,
    readonly sources: Sources,
    readonly group: number,
    readonly limit: number,
    readonly together: readonly Rows[],
  ) {
    this.vectors = new Vectors(sources.ops, group * sources.ops.lanes);
    this.products = new Products(this.vectors, factorToCancel(1 / sources.layout.positions));
  }

  vector(id: Id): Vector {
    const node = this.graph.nodes[id];
    if (node.op === "stopGradient") return this.vector(node.args[0]);
    if (!this.#made.has(id)) {
      if (this.#isRefreshedAtOnce(node)) this.#refresh(id);
      else this.#made.set(id, this.#make(id));
    }
    return this.#made.get(id) as Vector;
  }

  /**
   * Makes something of these nodes' values. While that is deeper than `limit`, the deepest of them is bootstrapped, and its
   * later users get the fresh value too. What an attempt leaves unused is pruned.
   */
  within<T>(ids: readonly Id[], make: (operands: Vector[]) => T, depthOf: (made: T) => number): T {
    for (;;) {
      const operands = ids.map((id) => this.vector(id));
      const made = make(operands);
      if (depthOf(made) <= this.limit) return made;
      const depths = operands.map(({ depth }) => depth);
      const deepest = depths.indexOf(Math.max(...depths));
      if (depths[deepest] <= 0) throw new TooDeepError();
      this.#refresh(this.#unwrapped(ids[deepest]));
    }
  }

  #refresh(id: Id): void {
    const masked = this.together.map((rows) => rows.#beforeBootstrap(rows.#made.get(id) ?? rows.#make(id)));
    const fresh = refreshVectors(this.sources.ops, masked);
    for (const [i, rows] of this.together.entries()) rows.#made.set(id, fresh[i]);
  }

  #beforeBootstrap(vector: Vector): Vector {
    return beforeBootstrap(this.vectors, vector, this.sources.layout.positions);
  }

  #isRefreshedAtOnce(node: TensorNode): boolean {
    const [{ nodes }, { layout }] = [this.graph, this.sources];
    if (!layout.refreshesFirstLayer || node.op !== "matmul" || node.transposed) return false;
    return (
      nodes[this.#unwrapped(node.args[0])].op === "input" &&
      geometryOf(layout, nodes[node.args[1]].shape).periodicSide === "units"
    );
  }

  #make(id: Id): Vector {
    const [node, { sources, vectors }] = [this.graph.nodes[id], this];
    // A value keeps the levels that its own bootstrap would take.
    const from = (ids: readonly Id[], make: (operands: Vector[]) => Vector): Vector =>
      this.within(ids, make, (made) => (this.limit === Infinity ? 0 : this.#beforeBootstrap(made).depth));
    switch (node.op) {
      case "input":
        return sources.input(node.name, dimensions(node.shape, 1)[1], this.group);
      case "state":
        return sources.vector(node.name, node.shape);
      case "add":
        return from(node.args, (terms) => vectors.sum(terms, node.weights));
      case "polynomial":
        return from(node.args, ([x]) => vectors.polynomial(x, node.coefficients));
      case "multiply":
        return from(
          node.args.flatMap((arg) => this.#factorsOf(arg)),
          (factors) => vectors.product(factors),
        );
      case "matmul":
        return from([node.args[0]], ([x]) => this.#matmul(x, node.args[1], node.transposed));
      default:
        throw new Error(`${node.op} has no value for a single row.`);
    }
  }

  #matmul(x: Vector, matrix: Id, transposed: boolean): Vector {
    const { shape } = this.graph.nodes[matrix];
    const geometry = geometryOf(this.sources.layout, shape);
    const weightsFor = (depth: number): Weights =>
      this.sources.weights(parameterOf(this.graph, matrix) ?? "", shape, depth);
    const fromPeriodic = (geometry.periodicSide === "inputs") !== transposed;
    return fromPeriodic
      ? this.products.toFlat(x, geometry, weightsFor)
      : this.products.toPeriodic(x, geometry, weightsFor);
  }

  /** A chain of products is taken as one, so that its earliest factors can meet first. */
  #factorsOf(id: Id): Id[] {
    const node = this.graph.nodes[id];
    return node.op === "multiply" && this.uses[id] === 1 ? node.args.flatMap((arg) => this.#factorsOf(arg)) : [id];
  }

  #unwrapped(id: Id): Id {
    const node = this.graph.nodes[id];
    return node.op === "stopGradient" ? this.#unwrapped(node.args[0]) : id;
  }
}
