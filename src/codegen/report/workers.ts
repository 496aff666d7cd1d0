// What several machines would make of a plan, from playing its cycle through them.

import type { Plan } from "../../ir/plan.js";
import { shareCount } from "../../ir/shares.js";
import { ciphertextBytes } from "../../planner/cost/memory.js";
import { stopwatch } from "../../planner/cost/time.js";
import { type CycleTasks, cycleTasks, groupsFor, type Task } from "../../planner/tasks.js";
import { largest, powersOfTwo, sum } from "../../support/arrays.js";
import type { Distributed } from "./types.js";

const MOST_WORKERS = 64;
/** A network of 10 Gbit/s, and the queue's round trips. */
const LINK = { bytesPerSecond: 1e9, secondsPerTask: 0.02 };
/** A smaller gain is within the error of the prediction. */
const WORTHWHILE_SPEED_UP = 1.2;

interface Timed extends CycleTasks {
  readonly seconds: ReadonlyMap<Task, number>;
}

/** `here` turns the reference machine's seconds into those of the report. */
export function distributedOf(plan: Plan, here: (seconds: number) => number): Distributed {
  const [steps, time, known] = [plan.steps.length, stopwatch(plan.parameters), new Map<number, Timed>()];
  const timed = (groups: number): Timed => {
    const cycle = cycleTasks(plan, steps, groups);
    return {
      ...cycle,
      seconds: new Map(cycle.waves.flat().map((task) => [task, time(task.program.nodes) + LINK.secondsPerTask])),
    };
  };
  const plays = powersOfTwo(MOST_WORKERS).map((workers) => {
    const groups = groupsFor(plan, workers);
    const cycle = known.get(groups) ?? timed(groups);
    known.set(groups, cycle);
    return { workers, cycle, ...play(plan, cycle, workers) };
  });
  const byWorkers = plays.map(({ workers, computing, bytes }) => {
    // Every byte passes through the one link of Redis, while the workers wait.
    const seconds = computing + bytes / LINK.bytesPerSecond;
    return {
      workers,
      secondsPerStep: here(seconds / steps),
      speedUp: Number(((plan.predicted.secondsPerStep * steps) / seconds).toFixed(2)),
      trafficBytesPerSecond: Math.round(bytes / here(seconds)),
    };
  });
  const [, two, ...more] = plays;
  const most = more[more.length - 1];
  return {
    shares: shareCount(plan),
    pays: byWorkers.some(({ speedUp }) => speedUp >= WORTHWHILE_SPEED_UP),
    tasksPerStep: most.cycle.waves.flat().length / steps,
    trafficBytesPerStep: Math.round(two.bytes / steps),
    criticalPathSecondsPerStep: here(most.computing / steps),
    byWorkers,
  };
}

/** Each wave is dealt out in turn. The rows are on the workers already, and so is whatever one made or has fetched. */
function play(
  plan: Plan,
  { waves, start, results, seconds }: Timed,
  workers: number,
): { computing: number; bytes: number } {
  const [sizes, holders] = [new Map<string, number>(), new Map<string, Set<number>>()];
  for (const wave of waves) {
    for (const [i, { makes, program }] of wave.entries()) {
      for (const [j, name] of makes.entries()) {
        sizes.set(name, ciphertextBytes(plan.parameters, program.nodes[program.results[j].value].level));
        holders.set(name, new Set([i % workers]));
      }
    }
  }
  // Each value is written once, and the trainer reads the state for its checkpoint.
  let bytes = sum(sizes.values()) + sum(results.map((name) => sizes.get(name) ?? 0));
  let computing = 0;
  for (const wave of waves) {
    const loads = Array<number>(workers).fill(0);
    for (const [i, task] of wave.entries()) {
      loads[i % workers] += seconds.get(task) ?? 0;
      for (const name of task.needs.map((need) => results[start.indexOf(need)] ?? need)) {
        if (!holders.get(name)?.has(i % workers)) bytes += sizes.get(name) ?? 0;
        holders.get(name)?.add(i % workers);
      }
    }
    computing += largest(loads);
  }
  return { computing, bytes };
}
