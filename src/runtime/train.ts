// The training loops: one on tensors, and one on ciphertexts or slot vectors.

import { select } from "../ir/graph.js";
import type { Matrices } from "../ir/matrix.js";
import type { Training } from "../ir/plan.js";
import type { Computation } from "../ir/tensor.js";
import type { CipherBatch, CipherState } from "./cipher-state.js";
import { batchOrder, type ClearBatch, rateAt } from "./schedule.js";
import { evaluate } from "./tensors.js";

/** The function that takes a state through one step in float64. */
export function tensorStep(
  { graph, states }: Computation,
  training: Training,
  batches: readonly ClearBatch[],
): (state: Matrices, step: number) => Matrices {
  const names = states.map(({ name }) => name);
  const updates = select(graph, names);
  const order = batchOrder(training.seed, batches.length);
  return (state, step) =>
    evaluate(updates, new Map([...state, ...batches[order(step)].inputs()]), rateAt(training, step));
}

export interface CipherTraining<C> {
  readonly batches: number;
  batch(index: number): CipherBatch<C> | Promise<CipherBatch<C>>;
  /** Steps finished before, and to be finished in all. */
  readonly from: number;
  readonly to: number;
  readonly signal?: AbortSignal;
  /** Each is told the number of finished steps. */
  onStep?(done: number): void;
  onRefresh?(done: number): void | Promise<void>;
}

/** Ends on a refresh, even after a short cycle, so a finished state can always go on or predict. */
export async function trainCiphertexts<C>(state: CipherState<C>, run: CipherTraining<C>): Promise<void> {
  const { training, steps } = state.plan;
  const order = batchOrder(training.seed, run.batches);
  for (let done = run.from; done < run.to; ) {
    for (let position = 0; position < steps.length && done < run.to; position++) {
      await state.step(position, await run.batch(order(done)), rateAt(training, done), run.signal);
      done++;
      run.onStep?.(done);
    }
    await state.refresh(run.signal);
    await run.onRefresh?.(done);
  }
}
