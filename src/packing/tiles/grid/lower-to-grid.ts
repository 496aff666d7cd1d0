// Tensor graph → grid graph. With formats assigned, every matrix product is a slot-wise product and a sum along one
// axis, and later passes need know nothing of matrices.

import { type Id, type NodeBuilder, rewrite } from "../../../ir/graph.js";
import type { Shape, TensorGraph, TensorNode } from "../../../ir/tensor.js";
import { type Axis, otherAxis } from "../geometry.js";
import { wantsCrossed } from "./assign-formats.js";
import { type Extent, type GridGraph, type GridNode, ONE } from "./grid.js";
import { productOf, reduceOf, sumOf, transposeOf } from "./grid-builder.js";

type Out = NodeBuilder<GridNode>;

export function lowerToGrid(graph: TensorGraph, axes: readonly Axis[]): GridGraph {
  return rewrite<TensorNode, GridNode>(graph, (node, out, id) => {
    const axis = axes[id];
    const args = node.args.map((arg, position) => {
      const wanted = wantsCrossed(node, position) ? otherAxis(axis) : axis;
      return out.nodes[arg].extent[wanted] === null ? transpose(out, arg, wanted) : arg;
    });

    switch (node.op) {
      case "input":
      case "state":
        return out.add({ op: node.op, name: node.name, args: [], extent: extentOf(node.shape, axis) });
      case "matmul":
        return reduceOf(out, otherAxis(axis), productOf(out, args));
      case "outer":
      case "sumBatch":
        return reduceOf(out, "lanes", productOf(out, args));
      case "add":
        return combine(
          out,
          node.weights.map((weight, i) => [weight, [args[i]]]),
          0,
        );
      case "multiply":
        return productOf(out, args);
      case "polynomial":
        return polynomial(out, args[0], node.coefficients);
      case "timesRate":
        return timesRate(out, args[0]);
      case "stopGradient":
        return args[0];
      case "squaredError":
      case "dot":
      case "gradient":
        throw new Error("Losses are differentiated away before a graph is lowered.");
    }
  });
}

export function extentOf(shape: Shape, axis: Axis): Extent {
  const along = shape.kind === "matrix" ? shape.inputs : shape.kind === "loss" ? 1 : shape.width;
  const across = shape.kind === "matrix" ? shape.units : null;
  const [rows, columns] = axis === "rows" ? [along, across] : [across, along];
  return { lanes: shape.kind === "batch", rows, columns };
}

/** A constant and the rate make one coefficient, so they take one level. */
function timesRate(out: Out, value: Id): Id {
  const node = out.nodes[value];
  if (node.op !== "product" || node.args.length > 1) return productOf(out, [value], { ...ONE, rate: 1 });
  return productOf(out, node.args, { ...node.coefficient, rate: node.coefficient.rate + 1 });
}

/** An owner can lay an input out along either axis, for nothing. */
function transpose(out: Out, value: Id, to: Axis): Id {
  const node = out.nodes[value];
  const { lanes, rows, columns } = node.extent;
  if (node.op !== "input") return transposeOf(out, value, to);
  return out.add({ ...node, extent: { lanes, rows: columns, columns: rows } });
}

/** Σ weight · Π factors + constant. A small whole weight is free; any other joins its product. */
function combine(out: Out, terms: readonly [weight: number, factors: readonly Id[]][], constant: number): Id {
  const free = (weight: number): boolean => Number.isInteger(weight) && weight !== 0 && Math.abs(weight) <= 1024;
  return sumOf(
    out,
    terms.map(([weight, factors]) => productOf(out, factors, free(weight) ? ONE : { ...ONE, factor: weight })),
    terms.map(([weight]) => (free(weight) ? weight : 1)),
    constant,
  );
}

function polynomial(out: Out, x: Id, [constant, ...rest]: readonly number[]): Id {
  // x·(bx + a) spares the linear term its change of level.
  if (rest.length === 2 && Number.isInteger(rest[1])) {
    return combine(out, [[1, [x, combine(out, [[rest[1], [x]]], rest[0])]]], constant);
  }
  const monomials = rest.map((weight, i): [number, Id[]] => [weight, Array(i + 1).fill(x)]);
  const present = monomials.filter(([weight]) => weight !== 0);
  return combine(out, present, constant);
}
