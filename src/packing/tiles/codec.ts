// A plan's ciphertexts, each by the tiles that it holds.

import type { Matrices } from "../../ir/matrix.js";
import { zeroState } from "../../ir/tensor.js";
import { chunks, largest } from "../../support/arrays.js";
import type { Codec, Placement } from "../packing.js";
import type { Axis } from "./geometry.js";
import { AXES, laneSlots, lanesOf, otherAxis } from "./geometry.js";
import type { Extent } from "./grid/grid.js";
import type { TileMask, TilePiece, TilePlan } from "./plan.js";
import { maskSlots, packInput, packState, unpackLanes, unpackOutput } from "./slots.js";
import { tileIndices } from "./tile-counts.js";

/** The axis is that which carries the output's elements. */
type TilePlacement = Placement & { readonly axis?: unknown };

export function tileCodec(plan: TilePlan): Codec {
  const { tile, inputs, state } = plan;
  const piecesOf = (axis: Axis, extent: Extent): TilePiece[] =>
    tileIndices(extent, tile, plan.training.batch).map((index) => ({ name: "", axis, extent, index }));
  return {
    lanes: lanesOf(tile),
    statePeriod: laneSlots(tile),
    complex: false,
    toleratesPadding: true,

    maskSlots: (mask) => maskSlots(tile, mask as TileMask),
    packInput: (index, batch) => packInput(tile, inputs[index], batch),
    groupsOf: (index) => inputs[index].pieces.map((piece) => piece.index.lanes),
    packState: (index, matrices, padding) => packState(tile, state[index].pieces, matrices, padding),
    unpackState: (index, slots, into) => unpackLanes(tile, state[index].pieces, slots, into),
    beforeRefresh: (matrices) => matrices,
    throughRefresh: (matrices, change) => throughRefresh(plan, matrices, change),

    placementOf(output) {
      const [{ axis, extent }] = plan.inference.outputs.filter(({ name }) => name === output);
      return { axis, width: extent[axis] ?? 1 };
    },
    outputUnpackers({ axis, width }: TilePlacement) {
      if (!isAxis(axis)) return null;
      return piecesOf(axis, vectorAlong(axis, width, true)).map(
        (piece) => (slots, into) => unpackOutput(tile, piece, slots, into),
      );
    },
    totalUnpackers({ axis, width }: TilePlacement, total) {
      if (!isAxis(axis)) return null;
      const pieces =
        total === "byClass"
          ? piecesOf(otherAxis(axis), { lanes: false, rows: width, columns: width })
          : piecesOf(axis, vectorAlong(axis, width, false));
      return pieces.map((piece) => (slots, into) => {
        const [placed, totals] = [[{ ...piece, offset: 0 }], new Map([[piece.name, into]])];
        unpackLanes(tile, placed, slots, totals);
        return largest(packState(tile, placed, totals).map((value, slot) => Math.abs(value - slots[slot])));
      });
    },
  };
}

function isAxis(value: unknown): value is Axis {
  return AXES.some((axis) => axis === value);
}

function vectorAlong(axis: Axis, width: number, lanes: boolean): Extent {
  return { lanes, rows: axis === "rows" ? width : null, columns: axis === "columns" ? width : null };
}

/** Lays the state out as place-bootstraps does: pairs as real and imaginary parts, and a lane for each turn. */
function throughRefresh(plan: TilePlan, state: Matrices, change: Parameters<Codec["throughRefresh"]>[1]): Matrices {
  const { paired, turns } = plan.noise;
  const lane = laneSlots(plan.tile);
  const oneLane = { ...plan.tile, slots: lane };
  const changed = zeroState(plan.computation.states);
  for (const pairs of chunks(chunks(plan.state, paired ? 2 : 1), turns)) {
    const parts = [0, 1].map(() => new Float64Array(turns * lane));
    const places = pairs.flatMap((pair, turn) =>
      pair.map(({ pieces }, part) => ({ pieces, slots: parts[part].subarray(turn * lane, (turn + 1) * lane) })),
    );
    for (const { pieces, slots } of places) slots.set(packState(oneLane, pieces, state));
    change(parts[0], parts[1]);
    for (const { pieces, slots } of places) unpackLanes(plan.tile, pieces, slots, changed);
  }
  return changed;
}
