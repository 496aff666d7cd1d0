import type { Id, NodeBuilder } from "../../../ir/graph.js";
import { type Axis, otherAxis } from "../geometry.js";
import { type Coefficient, type GridNode, isOne, ONE, unite } from "./grid.js";

type Out = NodeBuilder<GridNode>;

export function sumOf(out: Out, args: readonly Id[], times: readonly number[], constant = 0): Id {
  if (args.length === 1 && times[0] === 1 && constant === 0) return args[0];
  return out.add({ op: "sum", times, constant, args, extent: unite(args.map((arg) => out.nodes[arg].extent)) });
}

export function productOf(out: Out, args: readonly Id[], coefficient: Coefficient = ONE): Id {
  if (args.length === 1 && isOne(coefficient)) return args[0];
  const extents = args.map((arg) => out.nodes[arg].extent);
  const extent = unite(coefficient.mask ? [...extents, coefficient.mask] : extents);
  return out.add({ op: "product", coefficient, args, extent });
}

export function reduceOf(out: Out, axis: Axis | "lanes", value: Id): Id {
  const extent = { ...out.nodes[value].extent, [axis]: axis === "lanes" ? false : null };
  return out.add({ op: "reduce", axis, args: [value], extent });
}

/** Moves a vector to the other axis. */
export function transposeOf(out: Out, value: Id, to: Axis): Id {
  const { lanes, rows, columns } = out.nodes[value].extent;
  const extent = { lanes, rows: rows ?? columns, columns: rows ?? columns };
  return reduceOf(out, otherAxis(to), out.add({ op: "diagonal", args: [value], extent }));
}
