import { zeros } from "../../src/ir/matrix.js";
import { DEFAULT_CRYPTO, DEFAULT_DATA, DEFAULT_TRAIN } from "../../src/model/model.js";
import { trainInTheClear } from "../../src/roles/local/clear-training.js";
import { CipherState, encryptOnDemand } from "../../src/runtime/cipher-state.js";
import { OpenFheBackend } from "../../src/runtime/openfhe/backend.js";
import { initialState, shuffleIntoBatches } from "../../src/runtime/schedule.js";
import { SlotBackend } from "../../src/runtime/slots.js";
import { trainCiphertexts } from "../../src/runtime/train.js";
import { seededRandom } from "../../src/support/random.js";

/** A model from its widths, such as [4, 32, 3]. */
export function mlp(widths, { bias = true, activation = "polyrelu", train = {}, crypto = {} } = {}) {
  const hidden = widths.slice(1, -1).map((units) => ({ units, activation }));
  return {
    name: "test",
    network: { inputs: widths[0], hidden, outputs: widths.at(-1), bias },
    data: DEFAULT_DATA,
    train: { ...DEFAULT_TRAIN, ...train },
    crypto: { ...DEFAULT_CRYPTO, ...crypto },
  };
}

export const smallRing = (logRing, more = {}) => ({ security: null, logRing, ...more });

export function randomMatrix(rows, columns, random, bound = 1) {
  const matrix = zeros(rows, columns);
  return { ...matrix, values: matrix.values.map(() => (2 * random.uniform() - 1) * bound) };
}

/** Random rows for every input of a plan, in batches. */
export function randomBatches(plan, rows) {
  const random = seededRandom(1, "probe");
  const inputs = plan.computation.graph.nodes.filter(({ op }) => op === "input");
  const matrices = new Map(inputs.map(({ name, shape }) => [name, randomMatrix(rows, shape.width, random)]));
  return shuffleIntoBatches(matrices, plan.training);
}

export const startOf = (plan) => initialState(plan.computation.states, plan.training.seed);

async function trainOn(backend, plan, batches, steps) {
  const state = await CipherState.encrypt(plan, backend, startOf(plan));
  const batch = (index) => encryptOnDemand(plan, backend, batches[index]);
  await trainCiphertexts(state, { batches: batches.length, batch, from: 0, to: steps });
  const decrypted = await state.decrypt();
  state.free();
  return decrypted;
}

/** The three back ends, each from a plan to its state after some steps. The last two also prove that nothing leaks. */
export const BACK_ENDS = {
  async tensors(plan, batches, steps) {
    return trainInTheClear({ ...plan, batches, start: startOf(plan), steps }, null, {});
  },

  async slots(plan, batches, steps) {
    const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
    const state = await trainOn(backend, plan, batches, steps);
    if (backend.liveCount !== 0) throw new Error(`${backend.liveCount} slot vectors leaked`);
    return state;
  },

  async openfhe(plan, batches, steps) {
    const backend = await OpenFheBackend.open(plan.parameters);
    try {
      await backend.generateKeyPair();
      await backend.generateEvaluationKeys(plan.rotationKeys);
      await backend.prepareBootstrap();
      const state = await trainOn(backend, plan, batches, steps);
      const { liveCiphertexts } = backend.describe();
      if (liveCiphertexts !== 0) throw new Error(`${liveCiphertexts} ciphertexts leaked`);
      return state;
    } finally {
      await backend.dispose();
    }
  },
};
