// What several machines would make of a plan, from playing its cycle through a queue.

import type { Plan } from "../../ir/plan.js";
import { ciphertextBytes } from "../../planner/cost/memory.js";
import { cycleTasks, LINK, type Task } from "../../planner/tasks.js";
import { powersOfTwo, sum } from "../../support/arrays.js";
import type { Distributed } from "./types.js";

const MOST_WORKERS = 64;

/** `here` turns the reference machine's seconds into those of the report. */
export function distributedOf(plan: Plan, here: (seconds: number) => number): Distributed {
  const steps = plan.steps.length;
  const { tasks, supplies, criticalPath } = cycleTasks(plan, steps);
  const bytesOf = (all: Iterable<{ readonly level: number }>): number =>
    sum(Array.from(all, ({ level }) => ciphertextBytes(plan.parameters, level)));
  const traffic = sum(tasks.map(({ bytes }) => bytes)) + bytesOf(supplies.values()) + bytesOf(plan.state);
  // Between two cycles the state goes to the trainer and back, and no worker has anything to do.
  const handOver = (2 * bytesOf(plan.state)) / LINK.bytesPerSecond;
  return {
    tasksPerStep: tasks.length / steps,
    trafficBytesPerStep: Math.round(traffic / steps),
    criticalPathSecondsPerStep: here((criticalPath + handOver) / steps),
    byWorkers: powersOfTwo(MOST_WORKERS).map((workers) => {
      // Every byte passes through the one link of Redis.
      const seconds = Math.max(makespan(tasks, workers) + handOver, traffic / LINK.bytesPerSecond);
      return {
        workers,
        secondsPerStep: here(seconds / steps),
        speedUp: Number(((plan.predicted.secondsPerStep * steps) / seconds).toFixed(2)),
        trafficBytesPerSecond: Math.round(traffic / here(seconds)),
      };
    }),
  };
}

/** A free worker takes the first task whose values are there. */
function makespan(tasks: readonly Task[], workers: number): number {
  const makers = new Map(tasks.flatMap(({ makes }, i) => makes.map((name) => [name, i])));
  const users = tasks.map((): number[] => []);
  const lacking = tasks.map(({ needs }, i) => {
    const awaited = new Set(needs.flatMap((name) => makers.get(name) ?? []));
    for (const maker of awaited) users[maker].push(i);
    return awaited.size;
  });
  const ready = [...tasks.keys()].filter((i) => lacking[i] === 0);
  const running: { readonly task: number; readonly end: number }[] = [];
  for (let now = 0; ; ) {
    const started = ready.sort((a, b) => a - b).splice(0, workers - running.length);
    running.push(...started.map((task) => ({ task, end: now + tasks[task].seconds })));
    const first = running.sort((a, b) => a.end - b.end).shift();
    if (!first) return now;
    now = first.end;
    for (const user of users[first.task]) if (--lacking[user] === 0) ready.push(user);
  }
}
