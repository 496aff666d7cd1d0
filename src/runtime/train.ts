// Cycles on a back end: ciphertexts, or slot vectors that stand for them.

import type { CipherBatch, CipherState } from "./cipher-state.js";
import { type Course, runCycles } from "./cycles.js";

export interface CipherTraining<C> extends Omit<Course, "training" | "stepsPerCycle"> {
  batch(index: number): CipherBatch<C> | Promise<CipherBatch<C>>;
  readonly signal?: AbortSignal;
  /** Is told the number of finished steps. */
  onStep?(done: number): void;
}

export function trainCiphertexts<C>(state: CipherState<C>, run: CipherTraining<C>): Promise<void> {
  const { training, steps: programs } = state.plan;
  return runCycles({ ...run, training, stepsPerCycle: programs.length }, async (steps) => {
    for (const { number, position, batch, rate } of steps) {
      await state.step(position, await run.batch(batch), rate, run.signal);
      run.onStep?.(number);
    }
    await state.refresh(run.signal);
  });
}
