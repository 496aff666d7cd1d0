import type { Graph, Id } from "../../../ir/graph.js";
import type { Axis } from "../geometry.js";

/** How far a value reaches along each axis. It is repeated along an axis that it lacks (false or null). */
export interface Extent {
  readonly lanes: boolean;
  readonly rows: number | null;
  readonly columns: number | null;
}

/** The part of a product that is known in the clear. */
export interface Coefficient {
  readonly factor: number;
  /** The power of the learning rate. */
  readonly rate: number;
  /** Ones within this extent, and zeros in the padding and gaps around it. */
  readonly mask: Extent | null;
}

export type GridOp =
  | { readonly op: "input"; readonly name: string }
  | { readonly op: "state"; readonly name: string }
  /** Σ times[i] · args[i] + constant. Whole numbers cost no level. */
  | { readonly op: "sum"; readonly times: readonly number[]; readonly constant: number }
  /** Any number of factors, until `orderProducts` leaves either two, or one and a coefficient. */
  | { readonly op: "product"; readonly coefficient: Coefficient }
  | { readonly op: "reduce"; readonly axis: Axis | "lanes" }
  /** A vector as a diagonal matrix. Reducing that moves the vector to the other axis. */
  | { readonly op: "diagonal" }
  /** A bootstrap inside the step. */
  | { readonly op: "refresh" };

/** Tensors laid over the axes of a tile, at full size. Every matrix product has become a product and a reduction. */
export type GridNode = GridOp & { readonly args: readonly Id[]; readonly extent: Extent };
export type GridGraph = Graph<GridNode>;

export const ONE: Coefficient = { factor: 1, rate: 0, mask: null };

export function isOne({ factor, rate, mask }: Coefficient): boolean {
  return factor === 1 && rate === 0 && mask === null;
}

export function unite(extents: readonly Extent[]): Extent {
  return {
    lanes: extents.some(({ lanes }) => lanes),
    rows: extents.find(({ rows }) => rows !== null)?.rows ?? null,
    columns: extents.find(({ columns }) => columns !== null)?.columns ?? null,
  };
}

export function hasAxis(extent: Extent, axis: Axis | "lanes"): boolean {
  return Boolean(extent[axis]);
}
