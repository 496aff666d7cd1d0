// The program that takes the outputs and targets of all held-out batches to the sums of ir/moments.ts.
// Eighth powers need more levels than a forward pass leaves, so the rows are gathered and bootstrapped first.

import type { CkksGraph, Program } from "../../ir/ckks.js";
import { type Id, prune } from "../../ir/graph.js";
import { type ClassSums, HIGHEST_POWER, LEAD_GAIN } from "../../ir/moments.js";
import { refreshedLevel, slotCount } from "../../ir/parameters.js";
import { OUTPUT_LEVEL, OUTPUT_RANGE, type Plan } from "../../ir/plan.js";
import { chooseExit } from "../../model/layers.js";
import { blankPeriod, meanPeriod, mix, repeated, unmix } from "../../packing/mixture.js";
import { codecOf } from "../../packing/packings.js";
import { CiphertextOps } from "../../passes/ckks/ciphertext-ops.js";
import { composeRotations } from "../../passes/ckks/compose-rotations.js";
import { packSums } from "../../passes/ckks/pack-sums.js";
import { schedule } from "../../passes/pipeline.js";
import { chunks, largest, range } from "../../support/arrays.js";
import { lackOf, needsOf } from "../needs.js";
import { type BitMask, gather, type RowLayout, rowLayoutOf } from "./gather.js";

/** A bootstrap bends large values, and its noise drowns small ones. Scores pass through it this much smaller. */
const SHRINKING = 4;
/**
 * Decoding blurs all of a ciphertext by about a millionth of its largest value. So the sums that a loss needs have one
 * ciphertext, and the higher powers another, in which they have one scale.
 */
const [SUMS_TOGETHER, POSITIONS] = [6, 8];
const HIGH_SCALE = LEAD_GAIN ** HIGHEST_POWER;

export interface MomentScoring {
  /** Its inputs are the results of the form `pairs`, for one batch after another. */
  readonly program: Program;
  readonly inputsPerBatch: number;
}

/** Null if the keys do not allow it. */
export function planMoments(plan: Plan, batches: number): MomentScoring | null {
  const [codec, slots, period] = [codecOf(plan), slotCount(plan.parameters), plan.parameters.bootstrap.slots];
  const placement = codec.placementOf(chooseExit(plan.computation.outputs));
  const unpackers = codec.outputUnpackers(placement) ?? [];
  const layout = placement.width <= 2 && rowLayoutOf(unpackers, plan.training.batch, placement.width, slots);
  if (!layout || period < POSITIONS || layout.columnBit >= period) return null;

  const inputsPerBatch = 2 * unpackers.length;
  const graph = composeRotations(momentGraph(layout, { slots, period }, batches, inputsPerBatch), OUTPUT_LEVEL, plan);
  if (lackOf({ ...needsOf(graph, OUTPUT_LEVEL, { state: [], inputs: [] }), inputLevels: [] }, plan)) return null;
  return {
    program: schedule(
      graph,
      graph.results.map(() => OUTPUT_LEVEL),
      refreshedLevel(plan.parameters),
    ),
    inputsPerBatch,
  };
}

function momentGraph(
  layout: RowLayout,
  { slots, period }: { slots: number; period: number },
  batches: number,
  inputsPerBatch: number,
): CkksGraph {
  const ops = new CiphertextOps(slots, { hoist: false, errorBits: null });
  // Outputs take the real parts, and targets the imaginary ones.
  const paired = (index: number): Id =>
    ops.pair([index, index + inputsPerBatch / 2].map((at) => ops.out.add({ op: "input", index: at, args: [] })));
  const groups = range(batches).flatMap((batch) =>
    layout.groups.map(([first, second = first]) => (): Id => {
      const own = paired(batch * inputsPerBatch + first);
      return second === first
        ? own
        : ops.add([own, ops.rotate(paired(batch * inputsPerBatch + second), -layout.columnBit)]);
    }),
  );
  let totals: Id[] = [];
  for (const gathered of gather(ops, groups, layout, period, OUTPUT_RANGE / SHRINKING)) {
    const [scores, targets] = ops.split(ops.bootstrap(gathered())).map((part) => ops.add([part], [SHRINKING]));
    totals = termsOf(ops, scores, targets, layout.columnBit).map((term, i) =>
      i < totals.length ? ops.add([totals[i], term]) : term,
    );
  }
  const results = chunks(totals, SUMS_TOGETHER).map((sums, i) => ({
    name: `moments${i}`,
    value: packSums(ops, { count: period, slots: 1 }, POSITIONS, (position) => sums[position] ?? null),
  }));
  return prune({ nodes: [...ops.out.nodes], results });
}

/** In the order that `readMoments` takes. Real parts count the second class's rows alone, and imaginary parts all rows. */
function termsOf(ops: CiphertextOps, scores: Id, targets: Id, columnBit: number): Id[] {
  const times = (left: Id, right: Id): Id => ops.out.add({ op: "multiply", args: [left, right] });
  const [first, second, target] = [scores, ops.rotate(scores, columnBit), ops.rotate(targets, columnBit)];
  // t²(3 - 2t) is flat at 0 and 1, and so takes the bootstrap's noise off a label. One class would else leak into the other.
  const isSecond = times(times(target, target), ops.add([target], [-2], 3));
  const both = ops.pair([isSecond, ops.add([isSecond], [0], 1)]);
  const mask: BitMask = { bits: columnBit, value: 0 };
  const weights = ops.multiplyPlain(both, { factor: 1, rate: 0, mask });

  const powers = [-1, columnBit ? ops.add([second, first], [LEAD_GAIN, -LEAD_GAIN]) : ops.add([first], [LEAD_GAIN])];
  for (let power = 2; power <= HIGHEST_POWER; power++)
    powers.push(times(powers[power >> 1], powers[power - (power >> 1)]));
  const high = powers.slice(3).map((power, i) => ops.add([power], [HIGH_SCALE / LEAD_GAIN ** (i + 3)]));
  const terms = [first, times(first, first), times(second, second), powers[1], powers[2], ...high];
  return [weights, ...terms.map((term) => times(weights, term))];
}

/**
 * The sums of the first class and of the second, from the slots of both results. `strays` has for each the most by which any
 * slot differs from what it should then hold.
 */
export function readMoments(
  results: readonly Float64Array[],
  rows: number,
): { classes: ClassSums[]; strays: number[] } {
  const [low, high] = results.map((found, i) => {
    const scaled = found.map((value) => value / (i === 0 ? 1 : HIGH_SCALE));
    const sums = unmix(meanPeriod(scaled, POSITIONS), POSITIONS).slice(0, SUMS_TOGETHER);
    const held = repeated(mix(range(POSITIONS).map((at) => sums[at] ?? blankPeriod(1))), found.length / 2);
    return { sums, stray: largest(scaled.map((value, slot) => Math.abs(value - held[slot]))) };
  });
  const ofSecond = [...low.sums, ...high.sums].map(([real]) => real[0]);
  // An empty slot counts as a row of the first class, whose scores are zero.
  const ofFirst = [...low.sums, ...high.sums].map(([, imaginary], i) => (i === 0 ? rows : imaginary[0]) - ofSecond[i]);
  const classes = [ofFirst, ofSecond].map(
    ([count, first, firstSquared, secondSquared, lead, leadSquared, ...rest]) => ({
      first,
      firstSquared,
      secondSquared,
      powers: [count, lead / LEAD_GAIN, leadSquared / LEAD_GAIN ** 2, ...rest],
    }),
  );
  return { classes, strays: [low.stray, high.stray] };
}
