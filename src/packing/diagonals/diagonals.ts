// Diagonals, the packing for wide layers. A lane holds one sample, as in a tile, but only its vectors: a matrix is a list
// of diagonals, each a ciphertext that is the same in every lane. The vector on a matrix's periodic side repeats along the
// lane, and that on its flat side lies once. One lane of z = x·W, for 2 inputs and 3 units:
//
//     x, repeated        x0    x1    x0    x1
//     diagonal 0         W00   W11   W02   0
//     x, rotated by 1    x1    x0    x1    ·        the dot is the next sample's, and meets a zero
//     diagonal 1         W10   W01   W12   0
//     both products      z0    z1    z2    0
//
// So every slot of a product is useful, and one rotation serves all units. Slots are complex, and a second block of units
// lies in their imaginary parts. A diagonal's gradient is the same rotation of x times z's gradient, summed over the lanes.
// Between steps, many diagonals share one ciphertext. docs/internals/diagonals.md has the rest.

import { LIMITS } from "../../ir/limits.js";
import { slotCount } from "../../ir/parameters.js";
import { shareRowsFor } from "../../ir/shares.js";
import type { Computation } from "../../ir/tensor.js";
import { dimensions } from "../../ir/tensor.js";
import { inputWidth } from "../../ir/totals.js";
import { divides, isWithin } from "../../ir/verify.js";
import { groupBy, largest, powersOfTwo } from "../../support/arrays.js";
import { formatCount } from "../../support/format.js";
import type { Layout, LayoutSettings, Packing } from "../packing.js";
import { requireFewOperations } from "../refusal.js";
import { assignBlocks } from "./assign-blocks.js";
import { diagonalCodec } from "./codec.js";
import { deferredWeights } from "./defer-updates.js";
import { describeDiagonals, describeLaneMask } from "./describe.js";
import { extractUpdates } from "./extract-updates.js";
import { blocksIn, geometryOf } from "./geometry.js";
import { runNoise } from "./noise.js";
import type { LaneChoice } from "./pipeline.js";
import { depthsOf, lowerToDiagonals, problemOf, scoringGraph } from "./pipeline.js";
import { refreshShapeOf } from "./place-bootstraps.js";
import type { DiagonalPlan, LaneMask, MatrixChoice } from "./plan.js";
import { asDiagonal } from "./plan.js";

/** The layouts that the planner prices exactly. */
const MOST_LAYOUTS = 3;
const WORST_RATIO_KEPT = 1.25;
const LEAST_LANE_SLOTS = 4;

export const DIAGONALS: Packing = {
  name: "diagonals",
  passes: [
    "extract-updates",
    "defer-updates",
    "assign-blocks",
    "bundle-diagonals",
    "place-inputs",
    "lower-to-diagonals",
    "compose-rotations",
    "place-bootstraps",
  ],
  hasFastUpload: false,

  check(computation, batch, settings) {
    choicesFor(computation, batch, settings);
  },
  layouts: (...given) => ({ usual: choicesFor(...given).map(layoutOf), lastResort: [] }),
  layoutsOn(plan, computation) {
    const choice = choiceOn(asDiagonal(plan), computation);
    if (typeof choice !== "string") requireFewOperations(choice.assignment.operations, "diagonals");
    return typeof choice === "string"
      ? choice
      : deferralsFor(computation).map((defersUpdates) => layoutOf({ ...choice, defersUpdates }));
  },
  scoring: (plan, ...rest) => scoringGraph(asDiagonal(plan), ...rest),

  fitsRing(plan) {
    const { laneSlots, positions, blocks, matrices } = asDiagonal(plan).layout;
    const lengths = [...blocks.map(({ length }) => length), ...matrices.map(({ babySteps }) => babySteps)];
    return (
      [laneSlots, positions, laneSlots * positions].every((size) => divides(size, slotCount(plan.parameters) / 2)) &&
      lengths.every((length) => isWithin(length, 1, laneSlots)) &&
      asDiagonal(plan).state.every(({ pieces }) =>
        pieces.every(
          ({ count, position }) => isWithin(position, 0, positions) && isWithin(count, 1, positions - position),
        ),
      )
    );
  },
  maskFits: (plan, mask) => isWithin((mask as LaneMask).length, 0, asDiagonal(plan).layout.laneSlots),
  version: () => 3,
  sharedWithKeys(plan) {
    const { layout, computation } = asDiagonal(plan);
    const inputs = computation.graph.nodes.flatMap((node) =>
      node.op === "input" && node.name !== "balance" ? node : [],
    );
    return [layout.laneSlots, inputs.map(({ shape }) => geometryOf(layout, shape).flat)];
  },
  refreshShape: (plan) =>
    refreshShapeOf(
      asDiagonal(plan).layout,
      plan.refresh.nodes.some(({ op }) => op === "timesMonomial"),
    ),
  runNoise: (plan) => runNoise(asDiagonal(plan)),

  codec: (plan) => diagonalCodec(asDiagonal(plan)),

  describe: (plan) => ({
    ...describeDiagonals(asDiagonal(plan)),
    depths(computation) {
      const choice = choiceOn(asDiagonal(plan), computation);
      return (
        (typeof choice !== "string" && depthsOf({ ...choice, refreshesFirstLayer: false }, null)?.states) || new Map()
      );
    },
  }),
  describeMask: (mask) => describeLaneMask(mask as LaneMask),
  summarize: ({ lanes, columns }) => ["Diagonals", `${formatCount(lanes, "lane")} × ${formatCount(columns, "slot")}`],
};

/** The cheapest first. */
function choicesFor(computation: Computation, batch: number, settings: LayoutSettings): LaneChoice[] {
  extractUpdates(computation);
  const problem = { computation, batch, shareRows: shareRowsFor(batch, settings.shares), slots: slotCount(settings) };
  // A ciphertext of rows must lie within one share.
  const shortest = Math.max(LEAST_LANE_SLOTS, problem.slots / (problem.shareRows ?? Infinity));
  const widest = largest(computation.graph.nodes.map(({ shape }) => Math.max(...dimensions(shape, 1))));
  const lengths = powersOfTwo(problem.slots / 2).filter(
    (length) => length >= shortest && length <= Math.max(shortest, 4 * widest),
  );
  const kinds = deferralsFor(computation).flatMap((defersUpdates) =>
    [false, true].map((refreshesFirstLayer) => ({ defersUpdates, refreshesFirstLayer })),
  );
  const choices = kinds.flatMap((kind) => {
    const given = { ...problem, ...kind };
    const assignments = lengths
      .flatMap((laneSlots) => assignBlocks(given, laneSlots) ?? [])
      .sort((a, b) => a.cost - b.cost);
    return assignments.slice(0, MOST_LAYOUTS - 1).map((assignment) => ({ ...given, assignment }));
  });
  const [{ assignment: best }] = choices.sort((a, b) => a.assignment.cost - b.assignment.cost);
  requireFewOperations(best.operations, "diagonals");
  // The planner prices one process, which expands the state only once. So it has no say in the lanes of shared work.
  const promising = choices.filter(
    ({ assignment: { cost, operations, laneSlots } }) =>
      cost <= WORST_RATIO_KEPT * best.cost &&
      operations <= LIMITS.operations &&
      (!problem.shareRows || laneSlots === best.laneSlots),
  );
  // Where no first layer narrows, refreshing one changes nothing.
  return groupBy(promising, ({ assignment, defersUpdates }) => JSON.stringify([assignment, defersUpdates]))
    .map(([choice]) => choice)
    .slice(0, MOST_LAYOUTS);
}

/** Deferring takes one more level, and rules out longer cycles. So it does not always pay. */
function deferralsFor(computation: Computation): boolean[] {
  return deferredWeights(computation).length > 0 ? [true, false] : [false];
}

/** Widths that the keys know keep their blocks, and matrices their diagonals, so a run can start from another's weights. */
function choiceOn(keys: DiagonalPlan, computation: Computation): LaneChoice | string {
  const held = new Set(keys.inputs.flatMap(({ pieces }) => pieces.map(({ name }) => name)));
  if (inputWidth(computation, "balance") && !held.has("balance")) return "the uploads lack class weights";
  const [problem, { laneSlots, blocks, matrices }] = [
    { ...problemOf(keys, computation), refreshesFirstLayer: keys.layout.refreshesFirstLayer },
    keys.layout,
  ];
  const uploaded = blocks.filter(({ width }) => [...held].some((name) => inputWidth(keys.computation, name) === width));
  const found = assignBlocks(problem, laneSlots, blocks) ?? assignBlocks(problem, laneSlots, uploaded);
  if (!found) return "the uploads' lanes are too short for these layers";
  const asInKeys = (choice: MatrixChoice): MatrixChoice => {
    const sameBlocks = [choice.inputs, choice.units].every((width) =>
      blocks.some((each) => each.width === width && each.length === blocksIn(found, width).length),
    );
    return (
      (sameBlocks && matrices.find(({ inputs, units }) => inputs === choice.inputs && units === choice.units)) || choice
    );
  };
  return { ...problem, keys, assignment: { ...found, matrices: found.matrices.map(asInKeys) } };
}

function layoutOf(choice: LaneChoice): Layout {
  const levelsPerStep = largest(depthsOf({ ...choice, refreshesFirstLayer: false }, null)?.states.values() ?? []);
  const layout = (cutDepth: number | null): Layout | null => {
    const depths = depthsOf(choice, cutDepth);
    if (!depths) return null;
    const step = largest(depths.states.values());
    return {
      packing: DIAGONALS,
      levelsPerStep,
      depth: Math.max(step, depths.forward),
      cutDepth,
      paperSchedule: false,
      oneStepCycles: !!choice.defersUpdates,
      cutTo: (depth) => layout(depth),
      lower: (choices, trace) => lowerToDiagonals(choice, cutDepth, choices, trace),
    };
  };
  const whole = layout(null);
  if (!whole) throw new Error("A graph with no limit on its depth was too deep.");
  return whole;
}
