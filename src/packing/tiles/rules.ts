// What a stored plan's tile, uploads and masks must satisfy.

import { slotCount } from "../../ir/parameters.js";
import { divides, isWithin } from "../../ir/verify.js";
import type { Tile } from "./geometry.js";
import { AXES, laneSlots, span } from "./geometry.js";
import type { TileMask, TilePlan } from "./plan.js";

export function fitsRing({ tile, parameters, inputs }: TilePlan): boolean {
  const sizes = [tile.lanes, ...AXES.map((axis) => tile[axis].size), tile.lanes * laneSlots(tile)];
  return (
    tile.slots === slotCount(parameters) &&
    sizes.every((size) => divides(size, tile.slots)) &&
    inputs.every(
      ({ period, pieces }) =>
        divides(period, tile.slots) && pieces.every(({ phase }) => isWithin(phase, 0, period - 1)),
    )
  );
}

export function maskFits(tile: Tile, { rows, columns, diagonal = 0, turn, stripes }: TileMask): boolean {
  return (
    isWithin(rows, 0, span(tile.rows)) &&
    isWithin(columns, 0, span(tile.columns)) &&
    Number.isInteger(diagonal) &&
    [turn, stripes].every((part) => !part || (divides(part.of, tile.slots) && isWithin(part.index, 0, part.of - 1))) &&
    (!stripes || (AXES.includes(stripes.axis) && divides(stripes.width, tile.slots)))
  );
}
