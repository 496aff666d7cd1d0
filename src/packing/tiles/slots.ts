// Between matrices and the slots of one tile.

import { type Matrices, type Matrix, named } from "../../ir/matrix.js";
import { OUTPUT_RANGE } from "../../ir/plan.js";
import { largest } from "../../support/arrays.js";
import { laneSlots, otherAxis, span, stride, type Tile } from "./geometry.js";
import type { InputLayout, PlacedPiece, TileMask, TilePiece } from "./plan.js";

/** Visits each slot of a piece within one lane, with the element's place along and across the piece's axis. */
function forEachSlot(
  tile: Tile,
  piece: TilePiece,
  visit: (slot: number, along: number, across: number | null) => void,
): void {
  const [axis, other] = [piece.axis, otherAxis(piece.axis)];
  const [alongStart, acrossStart] = [axis, other].map((each) => piece.index[each] * tile[each].size);
  const alongCount = Math.min(tile[axis].size, (piece.extent[axis] ?? 0) - alongStart);
  const acrossCount = Math.min(tile[other].size, (piece.extent[other] ?? Infinity) - acrossStart);
  const [alongStride, acrossStride] = [stride(tile, axis), stride(tile, other)];
  const repeated = piece.extent[other] === null;
  for (let i = 0; i < alongCount; i++) {
    for (let j = 0; j < acrossCount; j++) {
      visit(i * alongStride + j * acrossStride, alongStart + i, repeated ? null : acrossStart + j);
    }
  }
}

function repeat(slots: Float64Array, period: number): Float64Array {
  for (let filled = period; filled < slots.length; filled *= 2) slots.copyWithin(filled, 0, filled);
  return slots;
}

/** The piece without its copies. */
function oneCopy(piece: TilePiece): TilePiece {
  return { ...piece, extent: { ...piece.extent, [otherAxis(piece.axis)]: 1 } };
}

export function packInput(tile: Tile, { period, pieces }: InputLayout, batch: Matrices): Float64Array {
  const slots = new Float64Array(tile.slots);
  for (const piece of pieces.filter(({ name }) => batch.has(name))) {
    const { rows, columns, values } = named(batch, piece.name);
    const across = otherAxis(piece.axis);
    const [reach, apart] = [period === 1 ? tile[across].size : span(tile[across]), stride(tile, across)];
    const first = piece.index.lanes * tile.lanes;
    for (let lane = 0; lane < Math.min(tile.lanes, rows - first); lane++) {
      const start = lane * laneSlots(tile) + piece.offset;
      forEachSlot(tile, oneCopy(piece), (slot, along) => {
        const value = values[(first + lane) * columns + along];
        for (let copy = piece.phase; copy < reach; copy += period) slots[start + slot + copy * apart] = value;
      });
    }
  }
  return repeat(slots, tile.lanes * laneSlots(tile));
}

/** Writes a piece into a batch's outputs. Returns the largest value in the slots that its mask should have cleared. */
export function unpackOutput(
  tile: Tile,
  piece: TilePiece,
  slots: Float64Array,
  { rows, columns, values }: Matrix,
): number {
  const period = tile.lanes * laneSlots(tile);
  // Where a small tile repeats, only a difference counts.
  const rest = slots.map((value, slot) => (slot < period ? value : value - slots[slot - period]));
  const first = piece.index.lanes * tile.lanes;
  for (let lane = 0; lane < Math.min(tile.lanes, rows - first); lane++) {
    const start = lane * laneSlots(tile);
    forEachSlot(tile, oneCopy(piece), (slot, along) => {
      values[(first + lane) * columns + along] = OUTPUT_RANGE * slots[start + slot];
      rest[start + slot] = 0;
    });
  }
  return OUTPUT_RANGE * largest(rest.map(Math.abs));
}

export function packState(tile: Tile, pieces: readonly PlacedPiece[], state: Matrices, padding = 0): Float64Array {
  const slots = new Float64Array(tile.slots).fill(padding);
  for (const piece of pieces) {
    const { columns, values } = named(state, piece.name);
    forEachSlot(tile, piece, (slot, along, across) => {
      slots[piece.offset + slot] = values[across === null ? along : along * columns + across];
    });
  }
  return repeat(slots, laneSlots(tile));
}

/** Adds pieces that are the same in every lane to their matrices. */
export function unpackLanes(tile: Tile, pieces: readonly PlacedPiece[], slots: Float64Array, into: Matrices): void {
  // Each lane has noise of its own. Their mean is what the next bootstrap would carry on with.
  const lane = new Float64Array(laneSlots(tile));
  slots.forEach((value, slot) => {
    lane[slot % lane.length] += (value * lane.length) / slots.length;
  });
  for (const piece of pieces) {
    const { columns, values } = named(into, piece.name);
    // The copies of a bias each have noise of their own, and the model trained with all of them.
    const copies = tile[otherAxis(piece.axis)].size;
    forEachSlot(tile, piece, (slot, along, across) => {
      if (across === null) values[along] += lane[piece.offset + slot] / copies;
      else values[along * columns + across] = lane[piece.offset + slot];
    });
  }
}

export function maskSlots(tile: Tile, mask: TileMask): Float64Array {
  const slots = new Float64Array(tile.slots);
  const [laneSize, rowSize] = [laneSlots(tile), span(tile.columns)];
  for (let lane = 0; lane < tile.slots / laneSize; lane++) {
    if (mask.turn && lane % mask.turn.of !== mask.turn.index) continue;
    for (let row = 0; row < mask.rows; row++) {
      const start = lane * laneSize + row * rowSize;
      const [from, to] =
        mask.diagonal === undefined ? [0, mask.columns] : [row + mask.diagonal, row + mask.diagonal + 1];
      if (from >= 0 && to <= mask.columns) slots.fill(1, start + from, start + to);
    }
  }
  if (!mask.stripes) return slots;
  const { axis, width, index, of } = mask.stripes;
  const run = width * stride(tile, axis);
  return slots.map((each, slot) => (Math.floor(slot / run) % of === index ? each : 0));
}
