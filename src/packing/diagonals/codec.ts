// Between matrices and the slots of a plan of diagonals.

import type { Matrices, Matrix } from "../../ir/matrix.js";
import { named } from "../../ir/matrix.js";
import { slotCount } from "../../ir/parameters.js";
import { OUTPUT_RANGE } from "../../ir/plan.js";
import { dimensions, zeroState } from "../../ir/tensor.js";
import { chunks, largest, range } from "../../support/arrays.js";
import type { Period } from "../mixture.js";
import { blankPeriod, meanPeriod, mix, repeated, unmix } from "../mixture.js";
import type { Codec, Placement, Unpacker } from "../packing.js";
import { deferredWeights } from "./defer-updates.js";
import type { Blocks, Geometry } from "./geometry.js";
import { blocksIn, forEachWeight, geometryOf, geometryOfTotal, lengthOf, totalRuns } from "./geometry.js";
import type { BlockPiece, DiagonalPlan, DiagonalRun, LaneMask } from "./plan.js";

/** A run of diagonals, with the matrix that it is part of. */
interface BoundRun extends Omit<DiagonalRun, "name"> {
  readonly geometry: Geometry;
  readonly values: Float64Array;
}

export function diagonalCodec(plan: DiagonalPlan): Codec {
  const { layout, computation, training } = plan;
  const [slots, { laneSlots, positions }] = [slotCount(plan.parameters), layout];
  const lanes = slots / laneSlots;
  const shapes = new Map(computation.states.map(({ name, shape }) => [name, shape]));
  const runsOf = (index: number, state: Matrices): BoundRun[] =>
    plan.state[index].pieces.map((run) => ({
      ...run,
      geometry: geometryOf(layout, shapes.get(run.name) ?? { kind: "loss" }),
      values: named(state, run.name).values,
    }));
  const mixed = (index: number, state: Matrices, padding = 0): Period =>
    mixRuns(runsOf(index, state), positions, laneSlots, padding);
  const blocksAt = ({ width }: Placement): Blocks | null =>
    layout.blocks.some((each) => each.width === width) ? blocksIn(layout, width) : null;

  const deferred = (): ReturnType<typeof deferredWeights> => (layout.defersUpdates ? deferredWeights(computation) : []);
  /** With `sign` times the refresh's part of each deferred update added. */
  const withDeferred = (state: Matrices, sign: number): Matrices => {
    const changed = new Map(state);
    for (const { name, velocity, weight } of deferred()) {
      const [own, { values: moves }] = [named(state, name), named(state, velocity)];
      changed.set(name, { ...own, values: own.values.map((value, i) => value + sign * weight * moves[i]) });
    }
    return changed;
  };

  return {
    lanes: { count: lanes, slots: laneSlots },
    statePeriod: positions * laneSlots,
    complex: true,
    // A product with a diagonal relies on the zeros around its weights.
    toleratesPadding: false,

    maskSlots(mask) {
      const ones = new Float64Array(slots);
      for (let start = 0; start < slots; start += laneSlots) ones.fill(1, start, start + (mask as LaneMask).length);
      return ones;
    },
    packInput(index, batch) {
      const packed = new Float64Array(slots);
      for (const piece of plan.inputs[index].pieces.filter(({ name }) => batch.has(name))) {
        const matrix = named(batch, piece.name);
        forEachRow(matrix, blocksIn(layout, matrix.columns), piece, lanes, (lane, values) =>
          packed.set(values, piece.offset + lane * laneSlots),
        );
      }
      return packed;
    },
    groupsOf: (index) => plan.inputs[index].pieces.map(({ group }) => group),
    packState: (index, state, padding) => repeated(mixed(index, state, padding), slots),
    unpackState(index, found, into) {
      unmixRuns(meanPeriod(found, positions * laneSlots), runsOf(index, into), positions);
    },
    beforeRefresh: (state) => withDeferred(state, -1),
    throughRefresh(state, change) {
      const changed = zeroState(computation.states);
      const together = plan.noise.paired ? 2 : 1;
      const skipped = new Set(deferred().map(({ name }) => name));
      const bootstrapped = range(plan.state.length).filter((index) => !skipped.has(plan.state[index].pieces[0].name));
      for (const indices of chunks(bootstrapped, together)) {
        const joined = mix(
          range(together).map((i) =>
            i < indices.length ? mixed(indices[i], state) : blankPeriod(positions * laneSlots),
          ),
        );
        change(...joined);
        const parts = unmix(joined, together);
        for (const [i, index] of indices.entries()) unmixRuns(parts[i], runsOf(index, changed), positions);
      }
      return withDeferred(changed, 1);
    },

    placementOf(output) {
      const { graph } = computation;
      return {
        width: dimensions(graph.nodes[graph.results.find(({ name }) => name === output)?.value ?? -1].shape, 1)[1],
      };
    },
    outputUnpackers(placement) {
      const blocks = blocksAt(placement);
      if (!blocks) return null;
      return range(Math.ceil(training.batch / lanes)).flatMap((group) =>
        range(blocks.count).map(
          (block): Unpacker =>
            (found, into) => {
              const rest = found.map((value) => OUTPUT_RANGE * value);
              forEachRow(into, blocks, { group, block }, lanes, (lane, values) => {
                values.set(rest.subarray(lane * laneSlots, lane * laneSlots + values.length));
                rest.fill(0, lane * laneSlots, lane * laneSlots + values.length);
              });
              return largest(rest.map(Math.abs));
            },
        ),
      );
    },
    totalUnpackers(placement, total) {
      const blocks = blocksAt(placement);
      if (!blocks) return null;
      const geometry = geometryOfTotal(blocks, total);
      const { positions: held, runs } = totalRuns(geometry, lanes);
      return runs.map((run) => (found, { values }) => {
        const mean = meanPeriod(found, held * laneSlots);
        const again = repeated(mean, slots);
        return Math.max(
          largest(found.map((value, i) => Math.abs(value - again[i]))),
          unmixRuns(mean, [{ ...run, geometry, values }], held),
        );
      });
    },
  };
}

/** Visits one block of each row that a ciphertext holds, as a view of the matrix. */
function forEachRow(
  { rows, columns, values }: Matrix,
  blocks: Blocks,
  { group, block }: Omit<BlockPiece, "name">,
  lanes: number,
  visit: (lane: number, values: Float64Array) => void,
): void {
  for (let lane = 0; lane < Math.min(lanes, rows - group * lanes); lane++) {
    const start = (group * lanes + lane) * columns + block * blocks.length;
    visit(lane, values.subarray(start, start + lengthOf(blocks, block)));
  }
}

function mixRuns(runs: readonly BoundRun[], positions: number, laneSlots: number, padding: number): Period {
  const diagonals = range(positions).map(() => blankPeriod(laneSlots));
  for (const part of diagonals.flat()) part.fill(padding);
  for (const { geometry, values, first, count, position } of runs) {
    for (let i = 0; i < count; i++) {
      forEachWeight(geometry, first + i, (part, slot, at) => {
        diagonals[position + i][part][slot] = values[at];
      });
    }
  }
  return mix(diagonals);
}

/** Writes the runs' weights into their matrices. Returns the largest value that lies outside them. */
function unmixRuns(period: Period, runs: readonly BoundRun[], positions: number): number {
  const diagonals = unmix(period, positions);
  for (const { geometry, values, first, count, position } of runs) {
    for (let i = 0; i < count; i++) {
      forEachWeight(geometry, first + i, (part, slot, at) => {
        values[at] = diagonals[position + i][part][slot];
        diagonals[position + i][part][slot] = 0;
      });
    }
  }
  return largest(diagonals.flat().map((part) => largest(part.map(Math.abs))));
}
