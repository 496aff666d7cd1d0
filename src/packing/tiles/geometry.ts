import type { Lanes } from "../../ir/ckks.js";

/** The two axes of a lane. A vector along rows is the paper's "expanded", one along columns its "repeated". */
export type Axis = "rows" | "columns";

export interface TileAxis {
  /** How many elements of a tensor fit: a power of two. */
  readonly size: number;
  /**
   * How the axis is summed. `gap`: as many zeros follow the data, and rotations alone do it. `masked`: no gap, at the
   * price of a level. `cyclic`: rotations wrap around the axis, because nothing lies outside it.
   */
  readonly sum: "gap" | "masked" | "cyclic";
}

/** The slots of a ciphertext, as lanes × rows × columns. A lane is one sample. A small tile repeats to fill the slots. */
export interface Tile {
  readonly slots: number;
  readonly lanes: number;
  readonly rows: TileAxis;
  readonly columns: TileAxis;
}

export const AXES: readonly Axis[] = ["rows", "columns"];

export function otherAxis(axis: Axis): Axis {
  return axis === "rows" ? "columns" : "rows";
}

/** The axis with its gap. */
export function span({ size, sum }: TileAxis): number {
  return sum === "gap" ? 2 * size : size;
}

export function laneSlots(tile: Tile): number {
  return span(tile.rows) * span(tile.columns);
}

export function lanesOf(tile: Tile): Lanes {
  return { count: tile.lanes, slots: laneSlots(tile) };
}

/** The distance in slots between neighbours along an axis. */
export function stride(tile: Tile, axis: Axis | "lanes"): number {
  return { lanes: laneSlots(tile), rows: span(tile.columns), columns: 1 }[axis];
}

/** The offsets within a lane at which a tile of weights fits: the data's own place first, then the gaps. */
export function quadrants(tile: Tile): number[] {
  const starts = (axis: Axis): number[] => (tile[axis].sum === "gap" ? [0, tile[axis].size * stride(tile, axis)] : [0]);
  return starts("rows").flatMap((row) => starts("columns").map((column) => row + column));
}
