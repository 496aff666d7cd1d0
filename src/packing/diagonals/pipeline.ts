// The passes of diagonals in their order: from a tensor graph and its blocks to CKKS graphs.

import type { CkksGraph } from "../../ir/ckks.js";
import { refreshedLevel, slotCount } from "../../ir/parameters.js";
import type { Packed } from "../../ir/plan.js";
import { OUTPUT_LEVEL } from "../../ir/plan.js";
import type { Computation } from "../../ir/tensor.js";
import { describeTensor, listing } from "../../ir/text.js";
import type { ScoreForm } from "../../ir/totals.js";
import type { OpChoices } from "../../passes/ckks/ciphertext-ops.js";
import { composeRotations } from "../../passes/ckks/compose-rotations.js";
import type { Snapshot, Trace } from "../../passes/pipeline.js";
import type { Lowering } from "../packing.js";
import type { Assignment, Problem } from "./assign-blocks.js";
import type { Bundle } from "./bundle-diagonals.js";
import { bundleDiagonals } from "./bundle-diagonals.js";
import { deferUpdates } from "./defer-updates.js";
import { listBlocks } from "./describe.js";
import { extractUpdates } from "./extract-updates.js";
import type { Arrangement } from "./lower/lower-to-diagonals.js";
import { DiagonalLowering } from "./lower/lower-to-diagonals.js";
import { TooDeepError } from "./lower/rows.js";
import { bootstrappedCiphertexts, placeBootstraps, refreshShapeOf } from "./place-bootstraps.js";
import { placeInputs } from "./place-inputs.js";
import type { DiagonalLayout, DiagonalPlan } from "./plan.js";

/** All that fixes a layout of diagonals, but its cuts. */
export interface LaneChoice extends Problem {
  readonly assignment: Assignment;
  /** Those that exist, with their uploads. */
  readonly keys?: DiagonalPlan;
}

export function lowerToDiagonals(
  given: LaneChoice,
  cutDepth: number | null,
  choices: OpChoices,
  trace?: Trace,
): Lowering {
  const { computation, slots, shareRows, keys } = given;
  const { arrangement, bundles } = arrange(given, cutDepth, trace);
  const { layout, inputs, state } = arrangement;

  const { graph: step } = new DiagonalLowering(arrangement, choices).step(bundles);
  trace?.("lower-to-diagonals", { kind: "ckks", graph: step });
  const { graph: forward, outputs } = new DiagonalLowering(arrangement, choices).forward();

  const onKeys = (graph: CkksGraph, level: number): CkksGraph => (keys ? composeRotations(graph, level, keys) : graph);
  const keyed = onKeys(step, 0);
  trace?.("compose-rotations", { kind: "ckks", graph: keyed });

  const refreshes = (bootstrappedCiphertexts(bundles).length > 1 ? [true, false] : [false]).map((paired) => ({
    ...refreshShapeOf(layout, paired),
    graph: onKeys(placeBootstraps(bundles, paired, layout, slots, choices), keys ? refreshedLevel(keys.parameters) : 0),
  }));
  return {
    fields: { layout, ...(shareRows && { shareRows }), pairedBatches: true },
    lanes: { count: slots / layout.laneSlots, slots: layout.laneSlots },
    laidOut: listBlocks(computation.graph, layout),
    step: keyed,
    forward: onKeys(forward, OUTPUT_LEVEL + 1),
    inputs,
    state,
    outputs,
    refreshes: refreshes.filter(({ period }) => period <= (keys?.parameters.bootstrap.slots ?? slots)),
  };
}

/** The depths of each state's update and of a prediction, from a single ciphertext of rows. Null if no cut will do. */
export function depthsOf(
  given: LaneChoice,
  cutDepth: number | null,
): { states: Map<string, number>; forward: number } | null {
  const { arrangement, bundles } = arrange({ ...given, batch: 1 }, cutDepth);
  const lowering = new DiagonalLowering(arrangement, { hoist: false, errorBits: null });
  return nullIfTooDeep(() => ({ states: lowering.step(bundles).depths, forward: lowering.forward().depth }));
}

/** Null if no cut keeps it within the depth. It makes do with the plan's keys, so scoring adds none. */
export function scoringGraph(
  plan: DiagonalPlan,
  form: ScoreForm,
  choices: OpChoices,
  cutDepth: number | null,
): CkksGraph | null {
  const arrangement = { ...plan, ...problemOf(plan, plan.computation), limit: cutDepth ?? Infinity };
  return nullIfTooDeep(() =>
    composeRotations(new DiagonalLowering(arrangement, choices).scoring(form), OUTPUT_LEVEL, plan),
  );
}

export function problemOf({ training, shareRows, parameters }: Packed, computation: Computation): Problem {
  return { computation, batch: training.batch, shareRows, slots: slotCount(parameters) };
}

function arrange(
  given: LaneChoice,
  cutDepth: number | null,
  trace?: Trace,
): { arrangement: Arrangement; bundles: readonly Bundle[] } {
  const { computation, assignment, slots, keys } = given;
  const { laneSlots, blocks, matrices } = assignment;

  const written = extractUpdates(computation);
  const tensors: Snapshot = { kind: "listing", listing: listing(computation.graph, describeTensor) };
  trace?.("extract-updates", { ...tensors, findings: written });

  const families = given.defersUpdates ? written.map(deferUpdates) : written;
  trace?.("defer-updates", { ...tensors, findings: families });

  const snapshot: Snapshot = { kind: "listing", listing: listBlocks(computation.graph, assignment) };
  trace?.("assign-blocks", { ...snapshot, findings: matrices });

  // Half the lanes leave room for two ciphertexts in one bootstrap. Keys may be for a shorter one.
  const mostPositions = Math.min(slots / 2, keys?.parameters.bootstrap.slots ?? slots) / laneSlots;
  const { positions, bundles, state } = bundleDiagonals(families, assignment, mostPositions);
  trace?.("bundle-diagonals", { ...snapshot, findings: state });

  const inputs = keys?.inputs ?? placeInputs(given, assignment);
  trace?.("place-inputs", { ...snapshot, findings: inputs });

  const layout: DiagonalLayout = {
    packing: "diagonals",
    laneSlots,
    positions,
    blocks,
    matrices,
    ...(given.refreshesFirstLayer && { refreshesFirstLayer: true }),
    ...(given.defersUpdates && { defersUpdates: true }),
  };
  return { arrangement: { ...given, layout, inputs, state, limit: cutDepth ?? Infinity }, bundles };
}

function nullIfTooDeep<T>(lower: () => T): T | null {
  try {
    return lower();
  } catch (error) {
    if (error instanceof TooDeepError) return null;
    throw error;
  }
}
