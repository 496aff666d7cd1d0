// A cycle as tasks that hand ciphertexts to one another by name. Only values link one step to the next, so steps overlap.

import { type Instruction, isConstant, type Program } from "../ir/ckks.js";
import { refreshedLevel } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { cutTasks, importsOf, type Slice } from "../passes/ckks/cut-tasks.js";
import { largest, range, sum } from "../support/arrays.js";
import { ciphertextBytes } from "./cost/memory.js";
import { stopwatch } from "./cost/time.js";

/** A network of 10 Gbit/s, and the queue's round trips. */
export const LINK = { bytesPerSecond: 1e9, secondsPerTask: 0.005 };

/** Smaller tasks would spend too much of their time on moving ciphertexts. */
const KEY_SWITCHES_A_TASK = 8;
/** Enough to keep 64 workers busy. */
const MOST_TASKS_A_PROGRAM = 500;

export interface Task extends Slice {
  /** The step's place in the cycle. The refresh has the place after the plan's last step. */
  readonly position: number;
  /** Names for the slice's imports, and for what it gives. */
  readonly needs: readonly string[];
  readonly makes: readonly string[];
  /** What it fetches and stores. */
  readonly bytes: number;
  /** On the reference machine, with that traffic. */
  readonly seconds: number;
}

/** A ciphertext that the trainer has: of the state, or of the batch of the step at `position`. */
export interface Supply {
  readonly op: "state" | "input";
  readonly position: number;
  readonly index: number;
  readonly level: number;
}

export interface CycleTasks {
  /** Those that start the longest paths come first, so each comes before its users. */
  readonly tasks: readonly Task[];
  readonly supplies: ReadonlyMap<string, Supply>;
  /** The refreshed state. */
  readonly results: readonly string[];
  /** The seconds of the longest path. */
  readonly criticalPath: number;
}

export function programAt({ steps, refresh }: Plan, position: number): Program {
  return steps[position] ?? refresh;
}

/** The first `steps` steps, and the refresh. */
export function cycleTasks(plan: Plan, steps: number): CycleTasks {
  const costOf = nodeCosts(plan);
  const leastGrain =
    KEY_SWITCHES_A_TASK *
    costOf({ op: "relinearize", args: [], frees: [], level: refreshedLevel(plan.parameters) >> 1 });
  const supplies = new Map<string, Supply>();
  const levels = new Map<string, number>();
  const supply = (what: Supply): string => {
    const name = `${what.position}:${what.op}${what.index}`;
    supplies.set(name, what);
    levels.set(name, what.level);
    return name;
  };

  let state = plan.state.map(({ level }, index) => supply({ op: "state", position: 0, index, level }));
  const tasks = [...range(steps), plan.steps.length].flatMap((position) => {
    const program = programAt(plan, position);
    const madeName = (id: number): string => `${position}:%${id}`;
    const neededName = (id: number): string => {
      const node = program.nodes[id];
      if (node.op === "state") return state[node.index];
      if (node.op !== "input") return madeName(id);
      return supply({ op: "input", position, index: node.index, level: plan.inputs[node.index].level });
    };
    const costs = program.nodes.map(costOf);
    const grain = Math.max(leastGrain, sum(costs) / MOST_TASKS_A_PROGRAM);
    const own = cutTasks(program, costs, grain).map((slice): Task => {
      for (const id of slice.gives) levels.set(madeName(id), program.nodes[id].level);
      const [needs, makes] = [importsOf(program, slice).map(neededName), slice.gives.map(madeName)];
      const bytes = sum([...needs, ...makes].map((name) => ciphertextBytes(plan.parameters, levels.get(name) ?? 0)));
      const seconds = sum(slice.members.map((id) => costs[id])) + bytes / LINK.bytesPerSecond + LINK.secondsPerTask;
      return { ...slice, position, needs, makes, bytes, seconds };
    });
    state = program.results.map(({ value }) => madeName(value));
    return own;
  });
  return { ...byUrgency(tasks), supplies, results: state };
}

/** Programs are long, and have few kinds of instruction. */
function nodeCosts({ parameters }: Plan): (node: Instruction) => number {
  const [time, known] = [stopwatch(parameters), new Map<string, number>()];
  return (node) => {
    const detail =
      node.op === "rotate" ? node.by : node.op === "multiplyPlain" && [isConstant(node.plain), !node.plain.mask];
    const key = `${node.op} ${node.level} ${node.args.length} ${detail}`;
    const seconds = known.get(key) ?? time([node]);
    known.set(key, seconds);
    return seconds;
  };
}

function byUrgency(tasks: readonly Task[]): Pick<CycleTasks, "tasks" | "criticalPath"> {
  /** The longest path that starts once a value exists. */
  const after = new Map<string, number>();
  const paths = tasks.toReversed().map((task) => {
    const seconds = task.seconds + largest(task.makes.map((name) => after.get(name) ?? 0));
    for (const name of task.needs) after.set(name, Math.max(seconds, after.get(name) ?? 0));
    return { task, seconds };
  });
  paths.sort((a, b) => b.seconds - a.seconds);
  return { tasks: paths.map(({ task }) => task), criticalPath: paths[0].seconds };
}
