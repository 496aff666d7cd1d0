// What `simulate` does, less the learning curves, and with the data read and the plan made once for all the seeds.

import { trainInTheClear } from "../../dist/roles/local/clear-training.js";
import { inputsOf, testScore } from "../../dist/roles/local/experiment.js";
import { initialState, shuffleIntoBatches } from "../../dist/runtime/schedule.js";
import { DivergenceError } from "../../dist/support/errors.js";

/** The last step's `{ rows, accuracy }`, or `{ diverged }` with the cause. Noisy with a compilation, exact with null. */
export async function trainAndScore(experiment, compilation, seed) {
  const training = { ...experiment.training, seed };
  const run = {
    ...experiment,
    training,
    batches: shuffleIntoBatches(inputsOf(experiment.table.data.owners[0]), training),
    start: initialState(experiment.computation.states, seed),
  };
  const noisy = compilation && { ...compilation, plan: { ...compilation.plan, training } };
  const notes = [];
  try {
    const state = await trainInTheClear(run, noisy, { onNote: (note) => notes.push(note) });
    return { ...testScore(run, state), notes };
  } catch (error) {
    if (error instanceof DivergenceError) return { diverged: error.message };
    throw error;
  }
}
