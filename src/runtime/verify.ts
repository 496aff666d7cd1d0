// The other half of verification. Each program runs by itself on slot vectors, from a probe's state with junk in all the
// padding, and must agree with the tensor graph in every slot. Garbage that reaches a weight cannot survive that.

import type { Program } from "../ir/ckks.js";
import { type Matrices, type Matrix, named, zeros } from "../ir/matrix.js";
import type { Piece, Plan } from "../ir/plan.js";
import { laneSlots } from "../ir/tile.js";
import {
  inputWidth,
  isScorable,
  type OutputLayout,
  type Quantity,
  quantitiesOf,
  type ScoreForm,
} from "../ir/totals.js";
import { asInvalidPlan, InvalidPlanError, verifyPlan, verifyScoringRules } from "../ir/verify.js";
import { piecesOf } from "../passes/ckks/tile.js";
import { groupBy } from "../support/arrays.js";
import { execute } from "./execute.js";
import { packInput, packState, unpackOutput } from "./packing.js";
import { driftOf, type Probe, probeOf, type Trial } from "./probe.js";
import { ProbeBackend } from "./probe-slots.js";
import { magnitude } from "./rounding.js";
import { scoreGraph } from "./score-graph.js";
import { inPlace, keeping, staggeredRows } from "./short-batches.js";
import type { SlotVector } from "./slots.js";

/** As a part of the largest value that a ciphertext should hold. */
const TOLERANCE = 1e-11;
/** Times the measured rounding, which is more than that only in an ill-conditioned graph. */
const MARGIN = 32;
/** Near float64's smallest numbers, rounding is no longer relative. */
const UNDERFLOW = 2 ** -900;

type Slots = Pick<SlotVector, "real" | "imaginary">;
/** Runs a program from the probe's state, on a trial's batch or on none. */
type Runner = (program: Program, trial?: Trial) => Promise<Slots[]>;

/** Throws unless the plan is secure, can run, and computes what its tensor graph says. */
export async function verify(plan: Plan): Promise<void> {
  verifyPlan(plan);
  try {
    const probe = probeOf(plan.computation, plan.training.batch, shortBatches(plan));
    const run = runnerOf(plan, probe);
    for (const trial of probe.trials) {
      const drift = driftOf(plan.computation, probe, trial);
      for (const [i, step] of plan.steps.entries()) {
        const padding = (name: string): number => drift.get(name) ?? 0;
        checkState(plan, `step ${i + 1}`, await run(step, trial), trial.expected, padding, trial.rounding);
      }
      const { program, outputs } = plan.inference;
      checkRows(plan, plan.computation.outputs, outputs, await run(program, trial), trial);
    }
    checkState(plan, "the refresh", await run(plan.refresh), probe.state, () => probe.junk);
  } catch (error) {
    throw asInvalidPlan(error);
  }
}

/** Throws unless the program can run under the plan's keys, and returns the quantities of its form and nothing else. */
export async function verifyScoring(
  plan: Plan,
  form: ScoreForm,
  { program, layout }: { readonly program: Program; readonly layout: OutputLayout },
): Promise<void> {
  try {
    const { computation, training } = plan;
    if (!isScorable(computation) || layout.width !== inputWidth(computation, "targets")) {
      throw new InvalidPlanError("the scoring does not fit its outputs and targets");
    }
    const quantities = quantitiesOf(form, layout, inputWidth(computation, "balance") !== undefined);
    const pieces = piecesOfScores(plan, quantities);
    verifyScoringRules(plan, program, pieces.length);

    const probe = probeOf(scoreGraph(computation, form, quantities), training.batch, shortBatches(plan));
    const run = runnerOf(plan, probe);
    for (const trial of probe.trials) {
      const found = await run(program, trial);
      if (form === "totals") checkTotals(plan, pieces, found, trial);
      else checkRows(plan, [...trial.expected.keys()], pieces, found, trial);
    }
  } catch (error) {
    throw asInvalidPlan(error);
  }
}

/** The rules have checked the levels, so every ciphertext can start at the top. */
function runnerOf(plan: Plan, probe: Probe): Runner {
  const backend = new ProbeBackend(plan.parameters, plan.rotationKeys);
  const level = plan.parameters.depth;
  const fresh = async (slots: Float64Array) => ({ value: await backend.encrypt(slots, level), level });
  return async (program, trial) => {
    const rows = trial?.rows ?? [];
    const inputs = inPlace(trial?.inputs ?? new Map(), rows);
    const short = keeping(program, rows, rowsOfTile(plan));
    const results = await execute(short.program, {
      backend,
      tile: plan.tile,
      state: (index) => fresh(stateSlots(plan, index, probe.state, probe.junk)),
      input: (index) => fresh(inputSlots(plan, index, inputs)),
      samples: short.samples,
      // Only a step is told the rate.
      rate: trial && plan.steps.includes(program) ? trial.rate : 0,
    });
    for (const { value } of results) backend.free(value);
    return results.map(({ value }) => value);
  };
}

function checkState(
  plan: Plan,
  title: string,
  found: readonly Slots[],
  expected: Matrices,
  padding: (name: string) => number,
  rounding?: Matrices,
): void {
  for (const [index, slots] of found.entries()) {
    const name = nameOfState(plan, index);
    const wanted = stateSlots(plan, index, expected, padding(name));
    if (!agree(slots, wanted, () => (rounding ? magnitude(stateSlots(plan, index, rounding, 0)) : 0))) {
      throw new InvalidPlanError(`garbage reaches the ciphertext that holds ${name} in ${title}`);
    }
  }
}

/** Results that hold one copy of each row. They leave the server, so all their other slots must be exactly zero. */
function checkRows(
  plan: Plan,
  names: readonly string[],
  pieces: readonly Piece[],
  found: readonly Slots[],
  { expected, rounding, rows }: Trial,
): void {
  const outputs = inPlace(new Map(names.map((name) => [name, named(expected, name)])), rows);
  const byName = new Map(groupBy(pieces.keys(), (i) => pieces[i].name).map((group) => [pieces[group[0]].name, group]));
  for (const name of names) {
    const wanted = named(outputs, name);
    const [real, imaginary] = [zeros(wanted.rows, wanted.columns), zeros(wanted.rows, wanted.columns)];
    for (const i of byName.get(name) ?? []) {
      const parts = found[i];
      const clean =
        readRows(plan, pieces[i], parts.real, real) &&
        (!parts.imaginary || readRows(plan, pieces[i], parts.imaginary, imaginary));
      if (!clean) throw new InvalidPlanError(`partial sums are left beside the output ${name}`);
    }
    const slots = { real: real.values, imaginary: imaginary.values };
    if (!agree(slots, wanted.values, () => magnitude(named(rounding, name).values))) {
      throw new InvalidPlanError(`garbage reaches the output ${name}`);
    }
  }
}

/** Every copy of a total must be right: lanes that differ would tell of single rows. */
function checkTotals(plan: Plan, pieces: readonly Piece[], found: readonly Slots[], trial: Trial): void {
  const ones = new Map(
    Array.from(trial.expected, ([name, each]) => [name, { ...each, values: each.values.map(() => 1) }]),
  );
  for (const [i, piece] of pieces.entries()) {
    const [{ real, imaginary }, used] = [found[i], totalSlots(plan, piece, ones)];
    if (!used.every((one, slot) => one !== 0 || (real[slot] === 0 && (imaginary?.[slot] ?? 0) === 0))) {
      throw new InvalidPlanError(`partial sums are left beside the total ${piece.name}`);
    }
    const wanted = totalSlots(plan, piece, trial.expected);
    if (!agree(found[i], wanted, () => magnitude(totalSlots(plan, piece, trial.rounding)))) {
      throw new InvalidPlanError(`garbage reaches the total ${piece.name}`);
    }
  }
}

/** An imaginary part counts too: the next product or bootstrap would turn it into a real one. */
function agree({ real, imaginary }: Slots, wanted: Float64Array, rounding: () => number): boolean {
  let error = imaginary ? magnitude(imaginary) : 0;
  for (let i = 0; i < wanted.length; i++) error = Math.max(error, Math.abs(real[i] - wanted[i]));
  const least = TOLERANCE * magnitude(wanted) + UNDERFLOW;
  return Number.isFinite(error) && (error <= least || error <= least + MARGIN * rounding());
}

// All that the verifier knows of the packing follows.

function rowsOfTile(plan: Plan): number {
  return plan.tile.lanes;
}

function shortBatches(plan: Plan): number[][] {
  // A single row tells the first tile from all others.
  const mixed = plan.inputs.some(({ pieces }) => new Set([0, ...pieces.map(({ index }) => index.lanes)]).size > 2);
  return mixed ? staggeredRows(plan.training.batch, rowsOfTile(plan)) : [[0]];
}

function nameOfState(plan: Plan, index: number): string {
  return plan.state[index].pieces[0].name;
}

function stateSlots(plan: Plan, index: number, state: Matrices, padding: number): Float64Array {
  return packState(plan.tile, plan.state[index], state, padding);
}

function inputSlots(plan: Plan, index: number, inputs: Matrices): Float64Array {
  return packInput(plan.tile, plan.inputs[index], inputs);
}

function piecesOfScores(plan: Plan, quantities: readonly Quantity[]): Piece[] {
  return quantities.flatMap((quantity) => piecesOf(quantity, plan.tile, plan.training.batch));
}

function totalSlots(plan: Plan, piece: Piece, totals: Matrices): Float64Array {
  return packState(plan.tile, { pieces: [{ ...piece, offset: 0 }], level: 0 }, totals);
}

/** Writes a piece into its rows. False if the slots hold anything else, also where a small tile repeats. */
function readRows({ tile }: Plan, piece: Piece, slots: Float64Array, into: Matrix): boolean {
  const period = tile.lanes * laneSlots(tile);
  for (let i = period; i < slots.length; i++) if (slots[i] !== slots[i - period]) return false;
  return unpackOutput(tile, piece, slots, into) === 0;
}
