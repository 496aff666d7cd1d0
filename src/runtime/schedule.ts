// What every executor derives from the seed and the step number alone, so that all of them train alike.
// native/standalone/order.h does the same for the emitted C++.

import { type Matrices, selectRows, zeros } from "../ir/matrix.js";
import type { Training } from "../ir/plan.js";
import { dimensions, type StateSpec } from "../ir/tensor.js";
import { chunks } from "../support/arrays.js";
import { turn } from "../support/functions.js";
import { seededRandom } from "../support/random.js";

/** `given` replaces the states that it names. */
export function initialState(states: readonly StateSpec[], seed: number, given?: Matrices): Matrices {
  const random = seededRandom(seed, "weights");
  return new Map(
    states.map(({ name, shape, initialBound }) => {
      const matrix = zeros(...dimensions(shape, 1));
      if (initialBound > 0) {
        for (let i = 0; i < matrix.values.length; i++) matrix.values[i] = (2 * random.uniform() - 1) * initialBound;
      }
      return [name, given?.get(name) ?? matrix];
    }),
  );
}

/** The steps in which the rate falls to zero, to start again. Null if it is constant. */
export function schedulePeriod({ schedule, steps }: Training): number | null {
  if (schedule.kind === "constant") return null;
  return schedule.kind === "restarts" ? schedule.every : Math.max(1, steps);
}

/** The part of its period in which `schedule warmup` rises. */
const WARM_UP = 0.1;

/** Of π · done / period. */
export type Cosine = (done: number, period: number) => number;

const portableCosine: Cosine = (done, period) => turn(done / period / 2)[0];

/** For the step after `step` finished ones. */
export function rateAt(training: Training, step: number, cosine: Cosine = portableCosine): number {
  const [{ rate, schedule }, period] = [training, schedulePeriod(training)];
  if (period === null) return rate;
  const done = step % period;
  if (schedule.kind === "warmup") return rate * Math.min(1, (done + 1) / (WARM_UP * period)) * (1 - done / period);
  return (rate * (1 + cosine(done, period))) / 2;
}

/** Which batch each step takes. Every epoch visits all of them, in a new order. */
export function batchOrder(seed: number, batches: number): (step: number) => number {
  let current = { epoch: -1, order: [0] };
  return (step) => {
    const epoch = Math.floor(step / batches);
    if (epoch !== current.epoch) current = { epoch, order: seededRandom(seed, "batches", epoch).permutation(batches) };
    return current.order[step % batches];
  };
}

/** A batch in the clear. Its rows are copied only when they are asked for. */
export interface ClearBatch {
  readonly samples: number;
  inputs(): Matrices;
}

/** One owner's rows are shuffled once: a server cannot move rows between ciphertexts. */
export function rowOrder(seed: number, rows: number): number[] {
  return seededRandom(seed, "rows").permutation(rows);
}

/** The last batch may be short. */
export function shuffleIntoBatches(inputs: Matrices, { batch, seed }: Pick<Training, "batch" | "seed">): ClearBatch[] {
  const [{ rows }] = inputs.values();
  return chunks(rowOrder(seed, rows), batch).map((chosen) => ({
    samples: chosen.length,
    inputs: () => new Map(Array.from(inputs, ([name, matrix]) => [name, selectRows(matrix, chosen)])),
  }));
}
