// For one length of lane: how each width is cut into blocks, which side of each matrix is periodic, and its baby steps.
// Longer lanes make fewer diagonals and more ciphertexts of rows. The choices are judged by a rough count of key
// switches, and the planner prices the few best exactly.

import type { Id } from "../../ir/graph.js";
import { shareCount } from "../../ir/shares.js";
import type { Computation, Shape } from "../../ir/tensor.js";
import { describeShape, dimensions } from "../../ir/tensor.js";
import { inputWidth } from "../../ir/totals.js";
import { groupBy, range, sum } from "../../support/arrays.js";
import { deferredWeights } from "./defer-updates.js";
import type { Blocks, Geometry } from "./geometry.js";
import { blocksOf, ciphertextsOn, diagonalCount, giantSteps, reachOf } from "./geometry.js";
import type { DiagonalLayout, MatrixChoice } from "./plan.js";

export interface Assignment extends Pick<DiagonalLayout, "laneSlots" | "blocks" | "matrices"> {
  /** In key switches a step, at the level of a first layer. */
  readonly cost: number;
  readonly operations: number;
}

export interface Problem {
  readonly computation: Computation;
  readonly batch: number;
  readonly shareRows?: number;
  readonly slots: number;
  /** As in the layout. */
  readonly refreshesFirstLayer?: boolean;
  readonly defersUpdates?: boolean;
}

/** Rough figures, in key switches. The way back runs at lower levels, and the gradients at the lowest. */
const COST = { hoisted: 0.75, product: 0.1, backward: 0.5, gradient: 0.25, bootstrap: 150, sparseBootstrap: 85 };
/** What is left of a first layer's cost at the low levels before a bootstrap. */
const REFRESHED_COST = 0.4;
/** What one more level adds to everything. */
const LEVEL_COST = 0.12;
const OPERATIONS = { diagonal: 8, keySwitch: 4 };
const MOST_SWEEPS = 4;

/** A size of matrix, with how the graph uses all that have it. */
interface MatrixUse {
  readonly inputs: number;
  readonly units: number;
  /** Those that a refresh bootstraps. */
  readonly states: number;
  readonly forward: number;
  readonly backward: number;
  readonly gradients: number;
  /** Whether its inputs come straight from an upload. */
  readonly first: boolean;
}

/** Null if nothing fits the lane. The lengths in `fixed` stay as they are. */
export function assignBlocks(
  problem: Problem,
  laneSlots: number,
  fixed: DiagonalLayout["blocks"] = [],
): Assignment | null {
  const { nodes } = problem.computation.graph;
  const uses = matrixUses(problem);
  const widths = [...new Set([...nodes, ...problem.computation.states].flatMap(({ shape }) => widthsOf(shape)))];
  const options = widths.map((width) => {
    const kept = fixed.find((each) => each.width === width);
    // Scoring multiplies each target by each output, so both sides of that matrix have their blocks.
    return kept
      ? [kept.length]
      : lengthsFor(width, width === inputWidth(problem.computation, "targets") ? laneSlots / 2 : laneSlots);
  });
  const counts = widths.map((width) => countsOf(problem.computation, width));
  const places = uses.map((use) => [widths.indexOf(use.inputs), widths.indexOf(use.units)]);
  const known = uses.map(() => new Map<number, PricedMatrix | null>());
  const assign = (lengths: readonly number[]): Assignment | null => {
    const blocks = widths.map((width, i) => ({ width, length: lengths[i] }));
    const matrices = places.map(([from, to], i) => {
      const key = lengths[from] * (laneSlots + 1) + lengths[to];
      if (!known[i].has(key)) {
        const sides = [from, to].map((at) => blocksOf(widths[at], lengths[at]));
        known[i].set(key, cheapestMatrix(uses[i], sides, problem, laneSlots));
      }
      return known[i].get(key);
    });
    return matrices.every((each) => !!each) ? priced(problem, { laneSlots, blocks }, matrices, counts) : null;
  };

  // Half a lane for each always fits, unless some are fixed.
  const room = fixed.reduce((least, { length }) => Math.min(least, laneSlots + 1 - length), laneSlots / 2);
  const starts = [room, laneSlots / 4, laneSlots / 8].map((most) =>
    options.map((each) => each.find((length) => length <= most) ?? each[each.length - 1]),
  );
  // The widest go first in some descents, and last in the others.
  const order = range(widths.length).sort((a, b) => widths[b] - widths[a]);
  const found = starts.flatMap((start) =>
    [order, order.toReversed()].flatMap((turns) => descend(start, turns, options, assign) ?? []),
  );
  return found.sort((a, b) => a.cost - b.cost)[0] ?? null;
}

/** Gives one width after another its best length, until none gains. */
function descend(
  start: readonly number[],
  order: readonly number[],
  options: readonly (readonly number[])[],
  assign: (lengths: readonly number[]) => Assignment | null,
): Assignment | null {
  let [lengths, best] = [start, assign(start)];
  for (let sweep = 0, improved = true; improved && sweep < MOST_SWEEPS; sweep++) {
    improved = false;
    for (const i of order) {
      for (const tried of options[i].map((length) => lengths.with(i, length))) {
        const found = assign(tried);
        if (found && found.cost < (best?.cost ?? Infinity)) [best, lengths, improved] = [found, tried, true];
      }
    }
  }
  return best;
}

interface WidthCounts {
  readonly elementwise: number;
  readonly vectors: number;
}

/** Counted once, since a descent prices thousands of assignments. */
function countsOf({ graph, states }: Computation, width: number): WidthCounts {
  const has = (shape: Shape, kind: "batch" | "vector"): boolean => shape.kind === kind && shape.width === width;
  return {
    elementwise: graph.nodes.filter(
      ({ op, shape }) => has(shape, "batch") && ["input", "multiply", "polynomial"].includes(op),
    ).length,
    vectors: states.filter(({ shape }) => has(shape, "vector")).length,
  };
}

function widthsOf(shape: Shape): number[] {
  return shape.kind === "matrix" ? dimensions(shape, 1) : [dimensions(shape, 1)[1]];
}

/** The longest first: a few counts of blocks beyond the least, and then ever more. */
function lengthsFor(width: number, longest: number): number[] {
  const lengths = new Set<number>();
  const least = Math.ceil(width / longest);
  for (let count = least; count < width; count = Math.max(count + 1, Math.floor(count * 1.15)))
    lengths.add(Math.ceil(width / count));
  return [...lengths.add(1)];
}

function matrixUses(problem: Problem): MatrixUse[] {
  const [{ nodes }, skipped] = [problem.computation.graph, neverBootstrapped(problem)];
  const matrices = nodes.filter(({ shape }) => shape.kind === "matrix");
  const isInput = (id: Id): boolean =>
    nodes[id].op === "input" || (nodes[id].op === "stopGradient" && isInput(nodes[id].args[0]));
  return groupBy(matrices, ({ shape }) => describeShape(shape)).map((alike) => {
    const [inputs, units] = dimensions(alike[0].shape, 1);
    const products = nodes.flatMap((node) => (node.op === "matmul" && alike.includes(nodes[node.args[1]]) ? node : []));
    const forward = products.filter(({ transposed }) => !transposed);
    return {
      inputs,
      units,
      states: alike.filter((node) => node.op === "state" && !skipped.has(node.name)).length,
      forward: forward.length,
      backward: products.length - forward.length,
      gradients: alike.filter(({ op }) => op === "outer").length,
      first: forward.every(({ args }) => isInput(args[0])),
    };
  });
}

function neverBootstrapped({ computation, defersUpdates }: Problem): Set<string> {
  return new Set(defersUpdates ? deferredWeights(computation).map(({ name }) => name) : []);
}

interface PricedMatrix {
  readonly choice: MatrixChoice;
  readonly cost: number;
  readonly diagonals: number;
  /** The levels that it takes beyond its products and their usual masks. */
  readonly levels: number;
}

function cheapestMatrix(
  use: MatrixUse,
  [inputs, units]: readonly Blocks[],
  problem: Problem,
  laneSlots: number,
): PricedMatrix | null {
  const groups = Math.ceil((problem.batch * laneSlots) / problem.slots);
  const shares = shareCount({ shareRows: problem.shareRows, training: problem });
  const sides = (["flat", "periodic"] as const).flatMap((paired): Geometry[] => [
    { periodicSide: "inputs", paired, periodic: inputs, flat: units, babySteps: 1 },
    { periodicSide: "units", paired, periodic: units, flat: inputs, babySteps: 1 },
  ]);
  const fitting = sides
    .filter((side) => reachOf(side) <= laneSlots)
    .map((side): PricedMatrix => {
      const costs = range(side.periodic.length).map((i) => groupCost(use, { ...side, babySteps: i + 1 }));
      const least = costs.reduce((a, b) => Math.min(a, b));
      const diagonals = diagonalCount(side);
      // A last copy that would run into the next lane takes a mask. An upload's is free.
      const overruns = Math.ceil(reachOf(side) / side.periodic.length) * side.periodic.length > laneSlots;
      const masked = side.periodicSide === "inputs" ? !use.first : overruns;
      const state = use.states * diagonals * ((laneSlots / problem.slots) * COST.bootstrap);
      const refreshed = problem.refreshesFirstLayer && use.first && side.periodicSide === "units";
      // Each share may go to a worker of its own, which expands all diagonals.
      const switches = groups * least + diagonals * use.forward * shares;
      const together = 2 * Math.floor(laneSlots / side.periodic.length);
      const bootstraps = Math.ceil((groups * side.periodic.count) / together) * COST.bootstrap;
      return {
        choice: {
          inputs: use.inputs,
          units: use.units,
          periodic: side.periodicSide,
          paired: side.paired,
          babySteps: costs.indexOf(least) + 1,
        },
        cost:
          (refreshed ? REFRESHED_COST * switches + bootstraps : switches) +
          diagonals * use.gradients * shares * 2 * COST.gradient +
          state,
        diagonals: use.states * diagonals,
        levels: Number(masked) * use.forward,
      };
    });
  const weighed = ({ cost, levels }: PricedMatrix): number => cost * (1 + LEVEL_COST * levels);
  return fitting.sort((a, b) => weighed(a) - weighed(b))[0] ?? null;
}

/** The key switches for one ciphertext of rows. */
function groupCost({ forward, backward, gradients }: MatrixUse, geometry: Geometry): number {
  const [periodic, flat] = [ciphertextsOn(geometry, "periodic"), ciphertextsOn(geometry, "flat")];
  const [babies, giants] = [periodic * geometry.babySteps, flat * giantSteps(geometry)];
  const products = diagonalCount(geometry) * COST.product;
  const copying = periodic * Math.log2(reachOf(geometry) / geometry.periodic.length);
  const toFlat = copying + (babies - periodic) * COST.hoisted + 2 * giants + products;
  const toPeriodic = copying + (giants - flat) * COST.hoisted + 2 * babies + products;
  const [onward, back] = geometry.periodicSide === "inputs" ? [toFlat, toPeriodic] : [toPeriodic, toFlat];
  // A paired operand goes into a product conjugated, so a gradient cannot share its rotations.
  const anew = geometry.paired === "periodic" ? copying + babies : babies / 3;
  return forward * onward + backward * COST.backward * back + gradients * COST.gradient * (anew + giants + products);
}

function priced(
  problem: Problem,
  layout: Pick<Assignment, "laneSlots" | "blocks">,
  matrices: readonly PricedMatrix[],
  counts: readonly WidthCounts[],
): Assignment {
  const lanes = problem.slots / layout.laneSlots;
  const cut = layout.blocks.map(({ width, length }) => Math.ceil(width / length));
  const elementwise = sum(counts.map((each, i) => each.elementwise * cut[i]));
  const vectors = sum(counts.map((each, i) => each.vectors * Math.ceil(cut[i] / 2)));
  const ofMatrices = sum(matrices.map(({ diagonals }) => diagonals));
  // Bootstraps come whole, and the matrices' costs have counted a fraction of one already.
  const filled = (ofMatrices + (problem.defersUpdates ? vectors / 2 : vectors)) / lanes;
  const bootstraps = filled <= 0.5 ? COST.sparseBootstrap : Math.ceil(filled) * COST.bootstrap;
  const switches =
    Math.ceil(problem.batch / lanes) * elementwise +
    vectors +
    sum(matrices.map(({ cost }) => cost)) -
    (ofMatrices / lanes) * COST.bootstrap;
  return {
    ...layout,
    matrices: matrices.map(({ choice }) => choice),
    cost: switches * (1 + LEVEL_COST * sum(matrices.map(({ levels }) => levels))) + bootstraps,
    operations: Math.round(OPERATIONS.keySwitch * switches + OPERATIONS.diagonal * ofMatrices),
  };
}
