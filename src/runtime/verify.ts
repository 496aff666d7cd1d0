// The other half of verification. Each program runs by itself on slot vectors, from a probe's state with junk in all the
// padding, and must agree with the tensor graph in every slot. Garbage that reaches a weight cannot survive that.

import type { Program } from "../ir/ckks.js";
import { fromRows, type Matrices, named, zeros } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import { type Computation, zeroState } from "../ir/tensor.js";
import type { ScoreForm } from "../ir/totals.js";
import { isScorable } from "../ir/totals.js";
import { asInvalidPlan, check, InvalidPlanError, verifyScoringRules } from "../ir/verify.js";
import { chooseExit } from "../model/layers.js";
import type { Unpacker } from "../packing/packing.js";
import { codecOf, scoreUnpackers } from "../packing/packings.js";
import { verifyMasks, verifyRules } from "../packing/verify-layout.js";
import { execute } from "./execute.js";
import { pairBatches } from "./paired-batches.js";
import type { SlotVector } from "./slots.js";
import { driftOf, type Probe, probeOf, type Trial } from "./verification/probe.js";
import { ProbeBackend } from "./verification/probe-slots.js";
import { magnitude, type PackingErrors } from "./verification/rounding.js";
import { scoreGraph } from "./verification/score-graph.js";
import { inPlace, keeping, staggeredRows } from "./verification/short-batches.js";

/** As a part of the largest value that a ciphertext should hold. */
const TOLERANCE = 1e-11;
/** Times the measured rounding, which is more than that only in an ill-conditioned graph. */
const MARGIN = 32;
/** Near float64's smallest numbers, rounding is no longer relative. */
const UNDERFLOW = 2 ** -900;

/** Junk that reaches the weights must not upset their calibration. */
const FAINT_JUNK = 2 ** -10;

type Slots = Pick<SlotVector, "real" | "imaginary">;
/** Runs a program from the probe's state, on a trial's batch or on none. */
type Runner = (program: Program, trial?: Trial) => Promise<Slots[]>;

/** Throws unless the plan is secure, can run, and computes what its tensor graph says. */
export async function verify(plan: Plan): Promise<void> {
  verifyRules(plan);
  try {
    const [codec, withJunk] = [codecOf(plan), probeFor(plan, plan.computation)];
    const probe = withToleratedJunk(plan, withJunk);
    const run = runnerOf(plan, probe);
    for (const trial of probe.trials) {
      const drift = paddingAfterStep(plan, probe, trial);
      for (const [i, step] of plan.steps.entries()) {
        checkState(
          plan,
          `step ${i + 1}`,
          await run(step, trial),
          codec.beforeRefresh(trial.expected),
          drift,
          trial.rounding,
        );
      }
      const { program, outputs } = plan.inference;
      const predicted = await run(program, trial);
      for (const name of plan.computation.outputs) {
        const own = predicted.filter((_, i) => outputs[i].name === name);
        checkRows(name, codec.outputUnpackers(codec.placementOf(name)) ?? [], own, trial);
      }
    }
    checkState(
      plan,
      "the refresh",
      await runnerOf(plan, { ...probe, state: codec.beforeRefresh(probe.state) })(plan.refresh),
      probe.state,
      () => probe.junk,
    );
    if (!codec.toleratesPadding) await checkPadding(plan, { ...withJunk, junk: FAINT_JUNK * withJunk.junk });
  } catch (error) {
    throw asInvalidPlan(error);
  }
}

/** Throws unless the program can run under the plan's keys, and returns the quantities of its form and nothing else. */
export async function verifyScoring(plan: Plan, form: ScoreForm, program: Program): Promise<void> {
  try {
    const { computation } = plan;
    check(isScorable(computation), () => "the scoring does not fit its outputs and targets");
    const unpackers = scoreUnpackers(plan, form, codecOf(plan).placementOf(chooseExit(computation.outputs)));
    verifyScoringRules(plan, program, [...unpackers.values()].flat().length);
    verifyMasks(plan, "the scoring", program);

    const probe = withToleratedJunk(plan, probeFor(plan, scoreGraph(computation, form)));
    const run = runnerOf(plan, probe);
    for (const trial of probe.trials) {
      const results = await run(program, trial);
      const found =
        form === "totals" && codecOf(plan).complex
          ? results.map((slots) => ({ real: joined(slots), imaginary: null }))
          : results;
      for (const [name, own] of unpackers)
        (form === "totals" ? checkTotal : checkRows)(name, own, found.splice(0, own.length), trial);
    }
  } catch (error) {
    throw asInvalidPlan(error);
  }
}

function probeFor(plan: Plan, computation: Computation): Probe {
  return probeOf(computation, plan.training.batch, shortBatches(plan), (state) => packingErrors(plan, state));
}

/** Only a complex state is a mixture. Any other holds its values as they are. */
function packingErrors(plan: Plan, state: Matrices): PackingErrors {
  const codec = codecOf(plan);
  if (!codec.complex) return new Map();
  const back = zeroState(plan.computation.states);
  for (const index of plan.state.keys()) codec.unpackState(index, codec.packState(index, state), back);
  return new Map(
    Array.from(back, ([name, { values }]) => {
      const exact = named(state, name).values;
      return [name, magnitude(values.map((each, i) => each - exact[i]))];
    }),
  );
}

function withToleratedJunk(plan: Plan, probe: Probe): Probe {
  return codecOf(plan).toleratesPadding ? probe : { ...probe, junk: 0 };
}

function shortBatches(plan: Plan): number[][] {
  const codec = codecOf(plan);
  // A single row tells the first group of rows from all others.
  const mixed = plan.inputs.some((_, index) => new Set([0, ...codec.groupsOf(index)]).size > 2);
  return mixed ? staggeredRows(plan.training.batch, codec.lanes.count) : [[0]];
}

/** The rules have checked the levels, so every ciphertext can start at the top. */
function runnerOf(plan: Plan, probe: Probe): Runner {
  const backend = new ProbeBackend(plan.parameters, plan.rotationKeys);
  const [level, codec] = [plan.parameters.depth, codecOf(plan)];
  const fresh = async (slots: Float64Array) => ({ value: await backend.encrypt(slots, level), level });
  return async (program, trial) => {
    const rows = trial?.rows ?? [];
    const inputs = inPlace(trial?.inputs ?? new Map(), rows);
    const short = keeping(program, rows, codec.lanes.count);
    const results = await execute(short.program, {
      backend,
      codec,
      state: (index) => fresh(codec.packState(index, probe.state, probe.junk)),
      input: (index) => fresh(withOtherBatch(plan, codec.packInput(index, inputs))),
      samples: short.samples,
      // Only a step is told the rate.
      rate: trial && plan.steps.includes(program) ? trial.rate : 0,
    });
    for (const { value } of results) backend.free(value);
    return results.map(({ value }) => value);
  };
}

function paddingAfterStep(plan: Plan, probe: Probe, trial: Trial): (name: string) => number {
  const drift = Array.from(
    driftOf(plan.computation, probe, trial),
    ([name, value]) => [name, fromRows([[value]])] as const,
  );
  const held = codecOf(plan).beforeRefresh(new Map(drift));
  return (name) => named(held, name).values[0];
}

/** The batch that shares an upload's ciphertexts must make no difference. */
function withOtherBatch({ pairedBatches }: Plan, slots: Float64Array): Float64Array {
  return pairedBatches
    ? pairBatches(
        slots,
        slots.map((value, slot) => (value === 0 ? 0 : ((slot % 7) + 1) / 8)),
      )
    : slots;
}

/** Padding that must be zero holds noise all the same. No gradient may reach it, or the noise would be trained. */
async function checkPadding(plan: Plan, probe: Probe): Promise<void> {
  const [codec, run, [trial]] = [codecOf(plan), runnerOf(plan, probe), probe.trials];
  const drift = paddingAfterStep(plan, probe, trial);
  for (const [i, step] of plan.steps.entries()) {
    const [found, weights] = [await run(step, trial), zeroState(plan.computation.states)];
    for (const [index, slots] of found.entries())
      codec.unpackState(index, codec.complex ? joined(slots) : slots.real, weights);
    checkState(plan, `step ${i + 1}`, found, weights, drift, trial.rounding);
  }
}

/** All real parts, and then all imaginary parts. */
function joined({ real, imaginary }: Slots): Float64Array {
  const slots = new Float64Array(2 * real.length);
  slots.set(real);
  if (imaginary) slots.set(imaginary, real.length);
  return slots;
}

function checkState(
  plan: Plan,
  title: string,
  found: readonly Slots[],
  expected: Matrices,
  padding: (name: string) => number,
  rounding?: Matrices,
): void {
  const codec = codecOf(plan);
  for (const [index, slots] of found.entries()) {
    const [{ name }] = plan.state[index].pieces;
    const wanted = codec.packState(index, expected, padding(name));
    if (
      !agree(codec.complex ? { real: joined(slots), imaginary: null } : slots, wanted, () =>
        rounding ? magnitude(codec.packState(index, rounding, 0)) : 0,
      )
    ) {
      throw new InvalidPlanError(`garbage reaches the ciphertext that holds ${name} in ${title}`);
    }
  }
}

/** Results that hold one copy of each row. They leave the server, so all their other slots must be exactly zero. */
function checkRows(name: string, unpackers: readonly Unpacker[], found: readonly Slots[], trial: Trial): void {
  check(found.length === unpackers.length, () => `the output ${name} has the wrong number of ciphertexts`);
  const wanted = named(inPlace(new Map([[name, named(trial.expected, name)]]), trial.rows), name);
  const [real, imaginary] = [zeros(wanted.rows, wanted.columns), zeros(wanted.rows, wanted.columns)];
  for (const [i, unpack] of unpackers.entries()) {
    const parts = found[i];
    const clean = unpack(parts.real, real) === 0 && (!parts.imaginary || unpack(parts.imaginary, imaginary) === 0);
    check(clean, () => `partial sums are left beside the output ${name}`);
  }
  const rounding = (): number => magnitude(named(trial.rounding, name).values);
  check(
    agree({ real: real.values, imaginary: imaginary.values }, wanted.values, rounding),
    () => `garbage reaches the output ${name}`,
  );
}

/** Every copy of a total must be right, and all else zero: lanes that differ would tell of single rows. */
function checkTotal(name: string, unpackers: readonly Unpacker[], found: readonly Slots[], trial: Trial): void {
  const wanted = named(trial.expected, name);
  const rounding = (): number => magnitude(named(trial.rounding, name).values);
  const total = zeros(wanted.rows, wanted.columns);
  const strays = unpackers.map((unpack, i) =>
    Math.max(unpack(found[i].real, total), found[i].imaginary ? magnitude(found[i].imaginary) : 0),
  );
  check(
    isNegligible(Math.max(...strays), wanted.values, rounding),
    () => `partial sums are left beside the total ${name}`,
  );
  check(
    agree({ real: total.values, imaginary: null }, wanted.values, rounding),
    () => `garbage reaches the total ${name}`,
  );
}

/** An imaginary part counts too: the next product or bootstrap would turn it into a real one. */
function agree({ real, imaginary }: Slots, wanted: Float64Array, rounding: () => number): boolean {
  let error = imaginary ? magnitude(imaginary) : 0;
  for (let i = 0; i < wanted.length; i++) error = Math.max(error, Math.abs(real[i] - wanted[i]));
  return isNegligible(error, wanted, rounding);
}

function isNegligible(error: number, wanted: Float64Array, rounding: () => number): boolean {
  const least = TOLERANCE * magnitude(wanted) + UNDERFLOW;
  return Number.isFinite(error) && (error <= least || error <= least + MARGIN * rounding());
}
