// The other half of verification. One cycle and a prediction run on slot vectors, with random weights, a short batch and junk in all the
// padding, and must agree with the tensor graph in every slot. Garbage that reaches a weight cannot survive that.

import { select } from "../ir/graph.js";
import { type Matrices, type Matrix, zeros } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import { dimensions, type Shape } from "../ir/tensor.js";
import { InvalidPlanError, verifyPlan } from "../ir/verify.js";
import { codecOf } from "../packing/packings.js";
import { InputError } from "../support/errors.js";
import { seededRandom } from "../support/random.js";
import { CipherState, encryptOnDemand } from "./cipher-state.js";
import type { ClearBatch } from "./schedule.js";
import { SlotBackend } from "./slots.js";
import { evaluate, evaluateAll } from "./tensors.js";
import { trainCiphertexts } from "./train.js";

const JUNK = 0.125;
const TOLERANCE = 1e-9;
/** Beside larger values, float64's own rounding could pass for garbage. */
const LARGEST_VALUE = 1e5;
/** The sizes of probe to try. A graph built by hand may be meant for small values only. */
const SCALES = [1, 2 ** -3, 2 ** -6, 2 ** -9];

/** Where a cycle starts, and where the tensor graph takes it. */
interface Probe {
  readonly batch: ClearBatch;
  readonly start: Matrices;
  readonly expected: Matrices;
  /** What fills the padding at the start, and at the end. */
  readonly junk: number;
  readonly drifted: Matrices;
}

/** Null if some value grows too large to compare. */
function probeOf({ computation, training, steps }: Plan, scale: number): Probe | null {
  const { graph, states } = computation;
  const random = seededRandom(0, "probe");
  const randomly = (shape: Shape, samples: number): Matrix => {
    const matrix = zeros(...dimensions(shape, samples));
    // Small enough for the deepest network to stay finite.
    const bound = scale * (shape.kind === "batch" ? 1 : 0.2 / Math.sqrt(matrix.rows + matrix.columns));
    return { ...matrix, values: matrix.values.map(() => (2 * random.uniform() - 1) * bound) };
  };
  const afterCycle = (from: Matrices, inputs: Matrices): Matrices | null => {
    let state = from;
    // The round after the last step is the prediction's.
    for (let step = 0; ; step++) {
      const values = evaluateAll(graph, new Map([...state, ...inputs]), training.rate);
      if (!values.every((each) => each.values.every((value) => Math.abs(value) <= LARGEST_VALUE))) return null;
      if (step === steps.length) return state;
      state = new Map(graph.results.map(({ name, value }) => [name, values[value]]));
    }
  };

  const samples = Math.max(1, training.batch - 1);
  const inputs: Matrices = new Map(
    graph.nodes.flatMap((node) => (node.op === "input" ? [[node.name, randomly(node.shape, samples)]] : [])),
  );
  const start: Matrices = new Map(states.map(({ name, shape }) => [name, randomly(shape, 1)]));
  const expected = afterCycle(start, inputs);
  // Padding must move as a weight with no gradient does, which is what it does on a batch of no rows.
  const junk = scale * JUNK;
  const drifted = afterCycle(
    new Map(Array.from(start, ([name, each]) => [name, { ...each, values: each.values.map(() => junk) }])),
    new Map(Array.from(inputs, ([name, { columns }]) => [name, zeros(0, columns)])),
  );
  return expected && drifted && { batch: { samples, inputs: () => inputs }, start, expected, junk, drifted };
}

/** Throws unless the plan is secure, can run, and computes what its tensor graph says. */
export async function verify(plan: Plan): Promise<void> {
  verifyPlan(plan);
  for (const scale of SCALES) {
    const rate = (scale * 0.01) / plan.training.batch;
    const gentle: Plan = { ...plan, training: { ...plan.training, rate, schedule: { kind: "constant" } } };
    const probe = probeOf(gentle, scale);
    if (probe) return compareOnSlots(gentle, probe);
  }
  throw new InputError(
    "The graph overflows even on tiny inputs and parameters, so its plan cannot be verified. Use smaller factors " +
      "and coefficients.",
  );
}

async function compareOnSlots(plan: Plan, { batch, start, expected, junk, drifted }: Probe): Promise<void> {
  const [{ computation, steps }, codec] = [plan, codecOf(plan)];
  const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
  const state = await CipherState.encrypt(plan, backend, start, junk);
  await trainCiphertexts(state, {
    batches: 1,
    batch: () => encryptOnDemand(plan, backend, batch),
    from: 0,
    to: steps.length,
  });
  for (const [index, ciphertext] of plan.state.entries()) {
    const { name } = ciphertext.pieces[0];
    const wanted = codec.packState(index, expected, drifted.get(name)?.values[0]);
    const found = await backend.decrypt(state.at(index).value);
    if (!agree(found, wanted)) throw new InvalidPlanError(`garbage reaches the ciphertext that holds ${name}`);
  }

  const values = new Map([...expected, ...batch.inputs()]);
  for (const [name, wanted] of evaluate(select(computation.graph, computation.outputs), values, 0)) {
    const found = zeros(wanted.rows, wanted.columns);
    const ciphertexts = await state.infer(name, encryptOnDemand(plan, backend, batch));
    for (const [i, unpack] of (codec.outputUnpackers(codec.placementOf(name)) ?? []).entries()) {
      const stray = unpack(await backend.decrypt(ciphertexts[i]), found);
      if (stray > 0) throw new InvalidPlanError(`partial sums are left beside the output ${name}`);
      backend.free(ciphertexts[i]);
    }
    if (!agree(found.values, wanted.values)) throw new InvalidPlanError(`garbage reaches the output ${name}`);
  }
}

function agree(found: Float64Array, wanted: Float64Array): boolean {
  return wanted.every((value, i) => Math.abs(found[i] - value) <= TOLERANCE * (1 + Math.abs(value)));
}
