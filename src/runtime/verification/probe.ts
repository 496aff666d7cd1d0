// The test of a plan: a state and some batches, with what the tensor graph makes of them. It knows nothing of slots.

import { type Matrices, type Matrix, named, selectRows, zeros } from "../../ir/matrix.js";
import type { Computation } from "../../ir/tensor.js";
import { largest, range } from "../../support/arrays.js";
import { InputError } from "../../support/errors.js";
import { evaluate, evaluateAll } from "../tensors.js";
import { calibrate, faintValues } from "./calibration.js";
import { magnitude, type PackingErrors, roundingOf } from "./rounding.js";

/** One step from the probe's state. */
export interface Trial {
  /** Which rows of the full batch it has. */
  readonly rows: readonly number[];
  readonly inputs: Matrices;
  readonly rate: number;
  /** The graph's results: the next state and the outputs. */
  readonly expected: Matrices;
  /** How far rounding may move each of their entries. */
  readonly rounding: Matrices;
}

export interface Probe {
  readonly state: Matrices;
  /** For the padding of the state, where it must harm nothing. */
  readonly junk: number;
  /** The full batch, and then the short ones. */
  readonly trials: readonly Trial[];
  /** False if the graph could only be given faint values. */
  readonly calibrated: boolean;
}

/** A graph built by hand may be meant for small values only. */
const AMPLITUDES = [0.75, 0.375, 2 ** -3, 2 ** -6];
const FAINT_AMPLITUDES = [1, 2 ** -3, 2 ** -6, 2 ** -9];
const SPREADS = range(14).map((i) => 2 ** (-3 * (i + 1)));
/** The differences between rows are what is calibrated, so a smaller batch is given more. */
const LEAST_ROWS = 4;
/** Gradients double with each square that has no bias, so a calibrated probe needs the room. */
const LARGEST_VALUE = 2 ** 60;
const LARGEST_FAINT_VALUE = 1e5;
/** Rounding, as a part of its result: what ends the search, and what leaves too few digits to compare. */
const [SHARP, BLURRED] = [2 ** -30, 2 ** -12];
/** Smaller values hide the higher powers of an activation, so they must be this much sharper to be preferred. */
const WORTHWHILE = 2 ** 6;
/** No power or small multiple of one rate is the other, or 1. */
const [FULL_RATE, SHORT_RATE] = [0.61, 0.83];

/** `short` has the rows of each short batch. */
export function probeOf(
  computation: Computation,
  batch: number,
  short: readonly number[][] = [[0]],
  errorsOf: (state: Matrices) => PackingErrors = () => new Map(),
): Probe {
  const batches = [range(batch), ...short];
  let best: { probe: Probe; blur: number } | undefined;
  for (const amplitude of AMPLITUDES) {
    let values: Matrices | null = null;
    for (const spread of SPREADS) values ??= calibrate(computation, Math.max(batch, LEAST_ROWS), { amplitude, spread });
    const parts = values && trialsOf(computation, batches, values, 1, LARGEST_VALUE, errorsOf);
    if (!parts) continue;
    const blur = largest(parts.trials.map(blurOf));
    if (blur < (best ? best.blur / WORTHWHILE : BLURRED))
      best = { probe: { ...parts, junk: amplitude / 6, calibrated: true }, blur };
    if (blur <= SHARP) break;
  }
  if (best) return best.probe;

  for (const amplitude of FAINT_AMPLITUDES) {
    const values = faintValues(computation, batch, amplitude);
    const parts = trialsOf(computation, batches, values, amplitude / 64, LARGEST_FAINT_VALUE, errorsOf);
    if (parts) return { ...parts, junk: amplitude / 8, calibrated: false };
  }
  throw new InputError(
    "The graph overflows even on tiny inputs and parameters, so its plan cannot be verified. Use smaller factors " +
      "and coefficients.",
  );
}

/** What a step makes of the junk in each state. It moves as a weight with no gradient does: as on a batch of no rows. */
export function driftOf({ graph, states }: Computation, { state, junk }: Probe, trial: Trial): Map<string, number> {
  const filled = ({ rows, columns }: Matrix): Matrix => ({
    rows,
    columns,
    values: new Float64Array(rows * columns).fill(junk),
  });
  const bindings = new Map([
    ...Array.from(state, ([name, each]) => [name, filled(each)] as const),
    ...Array.from(trial.inputs, ([name, { columns }]) => [name, zeros(0, columns)] as const),
  ]);
  const next = evaluate(graph, bindings, trial.rate);
  return new Map(states.map(({ name }) => [name, named(next, name).values[0]]));
}

/** Null if some value is beyond the limit. `pace` scales the rates. */
function trialsOf(
  { graph, states }: Computation,
  batches: readonly number[][],
  values: Matrices,
  pace: number,
  limit: number,
  errorsOf: (state: Matrices) => PackingErrors,
): Pick<Probe, "state" | "trials"> | null {
  const state = new Map(states.map(({ name }) => [name, named(values, name)]));
  const errors = errorsOf(state);
  const trials: Trial[] = [];
  const batch = batches[0].length;
  let rate = (pace * FULL_RATE) / Math.sqrt(batch);
  for (const rows of batches) {
    const inputs = new Map(
      Array.from(values).flatMap(([name, each]) => (state.has(name) ? [] : [[name, selectRows(each, rows)]])),
    );
    const bindings = new Map([...state, ...inputs]);
    const all = evaluateAll(graph, bindings, rate);
    const sizes = all.map((each) => magnitude(each.values));
    if (!sizes.every((size) => size <= limit)) return null;
    const expected = new Map(graph.results.map(({ name, value }) => [name, all[value]]));
    trials.push({ rows, inputs, rate, expected, rounding: roundingOf(graph, bindings, rate, expected, errors) });

    // The first rate shows the smallest gradient. The second keeps the largest from hiding its weight and velocity.
    const steepest = largest(graph.nodes.map(({ op, args }) => (op === "timesRate" ? sizes[args[0]] : 0)));
    rate = (pace * SHORT_RATE) / Math.max(1, steepest / rows.length);
  }
  return { state, trials };
}

/** The largest rounding, as a part of its result. */
function blurOf({ expected, rounding }: Trial): number {
  return largest(
    Array.from(rounding, ([name, { values }]) => {
      const moved = magnitude(values);
      return moved === 0 ? 0 : moved / magnitude(named(expected, name).values);
    }),
  );
}
