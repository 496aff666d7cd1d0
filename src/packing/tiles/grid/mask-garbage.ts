// Adds a mask wherever a sum would take in garbage, and nowhere else. Garbage lies around every value that is not
// known to be zero there: other weights in the gaps of a state ciphertext, partial sums in the gaps after a reduction,
// and biases and noise in padding and empty lanes. A mask becomes part of a product's coefficient, so that
// `orderProducts` can give it to a factor with levels to spare.

import { analyseLazily, type Id, type NodeBuilder, rewrite } from "../../../ir/graph.js";
import { AXES, type Axis, type Tile } from "../geometry.js";
import { nodeDepth } from "./depth.js";
import { type Extent, type GridGraph, type GridNode, ONE } from "./grid.js";
import { productOf, reduceOf, sumOf } from "./grid-builder.js";

/** A set of regions, as bits. A value is zero in a region only if it is so whatever the other coordinates are. */
type Regions = number;

const EMPTY_LANES: Regions = 1;
const PADDING: Record<Axis, Regions> = { rows: 2, columns: 4 };
const GAP: Record<Axis, Regions> = { rows: 8, columns: 16 };

export function maskGarbage(graph: GridGraph, tile: Tile): GridGraph {
  const zerosOf = analyseLazily<GridNode, Regions>((node, args) => zeroRegions(node, args, tile));
  const depthOf = analyseLazily<GridNode, number>((node, args) => nodeDepth(node, args, tile));

  return rewrite(graph, (node, out) => {
    if (node.op === "reduce") {
      const [value] = node.args;
      const dirty = mustBeZero(node.axis, out.nodes[value].extent, tile) & ~zerosOf(out, value);
      return reduceOf(out, node.axis, dirty ? masked(out, value, (dirty & EMPTY_LANES) !== 0) : value);
    }
    if (node.op === "sum" && node.extent.lanes) {
      // A bias has to come down to the level of its sum anyway, so masking it on the way is free.
      const depth = depthOf(out, out.add(node));
      const early = (arg: Id): boolean => out.nodes[arg].op === "state" && depth > 0;
      const terms = node.args.map((arg) => (early(arg) ? masked(out, arg, false) : arg));
      return sumOf(out, terms, node.times, node.constant);
    }
    return out.add(node);
  });
}

/** The value times a mask of its own extent. */
export function masked(out: NodeBuilder<GridNode>, value: Id, lanes: boolean): Id {
  const node = out.nodes[value];
  const mask = { ...node.extent, lanes };
  if (node.op !== "product") return productOf(out, [value], { ...ONE, mask });
  return productOf(out, node.args, { ...node.coefficient, mask });
}

/** A sum over lanes ends up among other weights, so it must be clean all round; other sums only along their axis. */
function mustBeZero(summed: Axis | "lanes", extent: Extent, tile: Tile): Regions {
  let regions = summed === "lanes" ? EMPTY_LANES : 0;
  for (const axis of summed === "lanes" ? AXES : [summed]) {
    if ((extent[axis] ?? 0) % tile[axis].size !== 0) regions |= PADDING[axis];
    if (tile[axis].sum === "gap") regions |= GAP[axis];
  }
  return regions;
}

function outside(extent: Extent): Regions {
  const padding = AXES.reduce((regions, axis) => (extent[axis] === null ? regions : regions | PADDING[axis]), 0);
  return padding | GAP.rows | GAP.columns | (extent.lanes ? EMPTY_LANES : 0);
}

function zeroRegions(node: GridNode, args: readonly Regions[], tile: Tile): Regions {
  switch (node.op) {
    case "input":
      return outside(node.extent);
    case "state":
      return 0;
    case "sum":
      return node.constant === 0 ? args.reduce((a, b) => a & b) : 0;
    case "product":
      return args.reduce((a, b) => a | b, node.coefficient.mask ? outside(node.coefficient.mask) : 0);
    case "diagonal":
    case "refresh":
      return args[0] | outside({ ...node.extent, lanes: false });
    case "reduce":
      if (node.axis === "lanes") return args[0] & ~EMPTY_LANES;
      if (tile[node.axis].sum !== "gap") return args[0] & ~PADDING[node.axis];
      // A gap collects partial sums from what follows it: the next row, or the next lane.
      return node.axis === "rows" ? args[0] & (PADDING.columns | GAP.columns) : 0;
  }
}
