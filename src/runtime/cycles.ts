// The one loop of training. Tensors, slot vectors, ciphertexts and a queue of workers differ only in how they run a cycle.

import type { Training } from "../ir/plan.js";
import { range } from "../support/arrays.js";
import { batchOrder, type Cosine, rateAt } from "./schedule.js";

export interface Step {
  /** Counted from 1 over the whole run. */
  readonly number: number;
  /** Its place in the cycle, from 0. */
  readonly position: number;
  readonly batch: number;
  readonly rate: number;
}

export interface Course {
  readonly training: Training;
  readonly stepsPerCycle: number;
  readonly batches: number;
  /** If set, each step has a batch of its own, made of all owners' rows. It is numbered by the steps before it. */
  readonly mixed?: boolean;
  readonly cosine?: Cosine;
  /** Steps finished before, and to be finished in all. */
  readonly from: number;
  readonly to: number;
  /** Is told the number of finished steps after each refresh. */
  onRefresh?(done: number): void | Promise<void>;
}

/** Takes these steps and then refreshes the state. */
export type CycleRunner = (steps: readonly Step[]) => Promise<void>;

/** The last cycle may be short. It too ends on a refresh, so a finished state can always go on or predict. */
export async function runCycles(course: Course, runCycle: CycleRunner): Promise<void> {
  const { training, stepsPerCycle, from, to } = course;
  const order = course.mixed ? (step: number) => step : batchOrder(training.seed, course.batches);
  for (let done = from; done < to; ) {
    const steps = range(Math.min(stepsPerCycle, to - done)).map((position) => ({
      number: done + position + 1,
      position,
      batch: order(done + position),
      rate: rateAt(training, done + position, course.cosine),
    }));
    await runCycle(steps);
    done += steps.length;
    await course.onRefresh?.(done);
  }
}
