// A cycle as waves of tasks that hand ciphertexts to one another by name: in each step the rows, and then what follows.
// The trainer and each worker work these out alike, from the plan and the number of groups.

import type { Program } from "../ir/ckks.js";
import type { Plan } from "../ir/plan.js";
import { shareCount, shareOf } from "../ir/shares.js";
import { codecOf } from "../packing/packings.js";
import { cutTasks } from "../passes/ckks/cut-tasks.js";
import { range } from "../support/arrays.js";

export interface Task {
  /** Its step's place in the cycle. The last step's tasks include the refresh. */
  readonly position: number;
  /** Its group of shares. Null for an update or a refresh. */
  readonly group: number | null;
  readonly program: Program;
  /** The names of the program's state, and of its results. */
  readonly needs: readonly string[];
  readonly makes: readonly string[];
  /** The ciphertexts of the step's batch that it reads. */
  readonly inputs: readonly number[];
}

export interface CycleTasks {
  /** A task needs only what earlier waves make. */
  readonly waves: readonly (readonly Task[])[];
  /** The names of the state that the cycle starts from, and of the refreshed one. */
  readonly start: readonly string[];
  readonly results: readonly string[];
}

/** How many tasks a step's rows become with so many workers. */
export function groupsFor(plan: Plan, workers: number): number {
  return Math.max(1, Math.min(workers, shareCount(plan)));
}

/** The first `steps` steps, and the refresh. */
export function cycleTasks(plan: Plan, steps: number, groups: number): CycleTasks {
  const codec = codecOf(plan);
  const groupOf = (input: number): number =>
    shareOf(codec.groupsOf(input)[0] * codec.lanes.count, plan.shareRows) % groups;
  const start = plan.state.map((_, index) => `state${index}`);
  let state = start;
  const waves = range(steps).flatMap((position) => {
    const { graph, slices } = cutTasks(plan.steps[position], position === steps - 1 ? plan.refresh : null, groupOf);
    const madeName = (id: number): string => `${position}%${id}`;
    const tasks = slices.map(({ group, program, imports, gives }): Task => {
      const needs = imports.map((id) => {
        const node = graph.nodes[id];
        return node.op === "state" ? state[node.index] : madeName(id);
      });
      const inputs = program.nodes.flatMap((node) => (node.op === "input" ? node.index : []));
      return { position, group, program, needs, makes: gives.map(madeName), inputs };
    });
    state = graph.results.map(({ value }) => madeName(value));
    return [tasks.filter(({ group }) => group !== null), tasks.filter(({ group }) => group === null)];
  });
  return { waves: waves.filter(({ length }) => length > 0), start, results: state };
}
