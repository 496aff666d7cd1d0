// The other half of verification. One cycle and a prediction run on slot vectors, with random weights, a short batch and junk in all the
// padding, and must agree with the tensor graph in every slot. Garbage that reaches a weight cannot survive that.

import { range } from "../arrays.js";
import { select } from "../ir/graph.js";
import { type Matrices, type Matrix, zeros } from "../ir/matrix.js";
import type { Plan } from "../ir/plan.js";
import { dimensions, type Shape } from "../ir/tensor.js";
import { InvalidPlanError, verifyPlan } from "../ir/verify.js";
import { seededRandom } from "../random.js";
import { CipherState, encryptOnDemand, outputPieces } from "./cipher-state.js";
import { packState, unpackOutput } from "./packing.js";
import { SlotBackend } from "./slots.js";
import { evaluate } from "./tensors.js";
import { tensorStep, trainCiphertexts } from "./train.js";

const JUNK = 0.125;
const TOLERANCE = 1e-9;

/** Throws unless the plan is secure, can run, and computes what its tensor graph says. */
export async function verify(plan: Plan): Promise<void> {
  verifyPlan(plan);
  const { computation, tile } = plan;
  const training = { ...plan.training, rate: 0.01 / plan.training.batch, schedule: { kind: "constant" } } as const;
  const random = seededRandom(0, "probe");
  const randomly = (shape: Shape, samples: number): Matrix => {
    const matrix = zeros(...dimensions(shape, samples));
    // Small enough for the deepest network to stay finite.
    const bound = shape.kind === "batch" ? 1 : 0.2 / Math.sqrt(matrix.rows + matrix.columns);
    return { ...matrix, values: matrix.values.map(() => (2 * random.uniform() - 1) * bound) };
  };

  const samples = Math.max(1, training.batch - 1);
  const inputs: Matrices = new Map(
    computation.graph.nodes.flatMap((node) =>
      node.op === "input" ? [[node.name, randomly(node.shape, samples)]] : [],
    ),
  );
  const batch = { samples, inputs: () => inputs };
  const start: Matrices = new Map(computation.states.map(({ name, shape }) => [name, randomly(shape, 1)]));
  const steps = range(plan.steps.length);
  const expected = steps.reduce(tensorStep(computation, training, [batch]), start);
  // Padding must move as a weight with no gradient does, which is what it does on a batch of no rows.
  const junk: Matrices = new Map(
    Array.from(start, ([name, each]) => [name, { ...each, values: each.values.map(() => JUNK) }]),
  );
  const nothing = new Map(Array.from(inputs, ([name, { columns }]) => [name, zeros(0, columns)]));
  const drifted = steps.reduce(tensorStep(computation, training, [{ samples: 0, inputs: () => nothing }]), junk);

  const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
  const state = await CipherState.encrypt({ ...plan, training }, backend, start, JUNK);
  await trainCiphertexts(state, {
    batches: 1,
    batch: () => encryptOnDemand(plan, backend, batch),
    from: 0,
    to: steps.length,
  });
  for (const [index, ciphertext] of plan.state.entries()) {
    const { name } = ciphertext.pieces[0];
    const wanted = packState(tile, ciphertext, expected, drifted.get(name)?.values[0]);
    const found = await backend.decrypt(state.at(index).value);
    if (!agree(found, wanted)) throw new InvalidPlanError(`garbage reaches the ciphertext that holds ${name}`);
  }

  const values = new Map([...expected, ...inputs]);
  for (const [name, wanted] of evaluate(select(computation.graph, computation.outputs), values, 0)) {
    const found = zeros(wanted.rows, wanted.columns);
    const ciphertexts = await state.infer(name, encryptOnDemand(plan, backend, batch));
    for (const [i, piece] of outputPieces(plan, name).entries()) {
      const stray = unpackOutput(tile, piece, await backend.decrypt(ciphertexts[i]), found);
      if (stray > 0) throw new InvalidPlanError(`partial sums are left beside the output ${name}`);
      backend.free(ciphertexts[i]);
    }
    if (!agree(found.values, wanted.values)) throw new InvalidPlanError(`garbage reaches the output ${name}`);
  }
}

function agree(found: Float64Array, wanted: Float64Array): boolean {
  return wanted.every((value, i) => Math.abs(found[i] - value) <= TOLERANCE * (1 + Math.abs(value)));
}
