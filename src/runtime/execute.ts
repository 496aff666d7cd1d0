// Runs one program of a plan on any back end.

import type { Mask } from "../ir/ckks.js";
import { type Instruction, maskCacheKey, type Program } from "../ir/ckks.js";
import { type Id, neededNodes } from "../ir/graph.js";
import type { Codec } from "../packing/packing.js";
import { wholePower } from "../support/functions.js";
import { type Backend, copyOf } from "./backend.js";

/** A ciphertext that may lie above the level at which a program reads it. */
export interface Leveled<C> {
  readonly value: C;
  readonly level: number;
}

/** Hands a ciphertext over: the program frees it. */
export type Source<C> = (index: number) => Promise<Leveled<C>>;

export interface Environment<C> {
  readonly backend: Backend<C>;
  readonly codec: Pick<Codec, "lanes" | "maskSlots">;
  readonly state: Source<C>;
  readonly input: Source<C>;
  readonly rate: number;
  /** The rows in this batch. */
  readonly samples: number;
  /** The places under `samples` that hold no row. */
  readonly gaps?: readonly number[];
  readonly signal?: AbortSignal;
}

/** Instructions between two looks at a queue. Twice as many may still run after a signal. */
const QUEUED_AT_ONCE = 32;

/**
 * Runs what the wanted results need. The caller owns those. Everything else is freed, also when the program fails or is
 * aborted.
 */
export async function execute<C>(
  program: Program,
  environment: Environment<C>,
  wanted: Program["results"] = program.results,
): Promise<Leveled<C>[]> {
  const needed = neededNodes({ nodes: program.nodes, results: wanted });
  const { backend, signal } = environment;
  const live = new Map<Id, C>();
  const read = (id: Id): C => {
    const value = live.get(id);
    if (value === undefined) throw new Error(`Value %${id} was used after it was freed.`);
    return value;
  };

  let [queued, earlier]: [number, Promise<unknown>] = [0, Promise.resolve()];
  /** Waits for the stretch before the latest, so that the queue neither runs dry nor grows. Faults show in the results. */
  const keepPace = async (): Promise<void> => {
    if (!backend.queue || ++queued < QUEUED_AT_ONCE) return;
    await earlier;
    [queued, earlier] = [0, backend.queue.finished([]).catch(() => {})];
  };

  try {
    for (const [id, node] of program.nodes.entries()) {
      signal?.throwIfAborted();
      if (needed[id]) {
        live.set(id, await perform(node, node.args.map(read), program, environment));
        await keepPace();
      }
      for (const dead of node.frees) {
        if (needed[dead]) backend.free(read(dead));
        live.delete(dead);
      }
    }
    await backend.queue?.finished(wanted.map(({ value }) => read(value)));
    const results: Leveled<C>[] = [];
    const handed = new Set<Id>();
    for (const { value: id } of wanted) {
      const value = handed.has(id) ? await copyOf(backend, read(id)) : read(id);
      results.push({ value, level: program.nodes[id].level });
      handed.add(id);
    }
    for (const id of handed) live.delete(id);
    return results;
  } finally {
    for (const value of live.values()) backend.free(value);
  }
}

async function perform<C>(node: Instruction, args: C[], program: Program, environment: Environment<C>): Promise<C> {
  const { codec, samples, gaps = [] } = environment;
  const backend = environment.backend.queue?.arithmetic ?? environment.backend;
  const [x, y] = args;
  switch (node.op) {
    case "input":
    case "state":
      return lowerTo(environment.backend, await environment[node.op](node.index), node.level);
    case "add":
      return backend.add(args, node.times, node.constant);
    case "multiply":
      return backend.multiply(x, y);
    case "dot":
      return backend.dot(args);
    case "multiplyPlain": {
      const { factor, rate, mask } = node.plain;
      const value = factor * wholePower(environment.rate, rate);
      if (!mask) return backend.multiplyScalar(x, value, node.level);
      const filled = Math.max(0, Math.min(codec.lanes.count, samples - (mask.firstSample ?? -Infinity)));
      const empty = gaps
        .map((place) => place - (mask.firstSample ?? Infinity))
        .filter((lane) => lane >= 0 && lane < filled);
      const operandLevel = program.nodes[node.args[0]].level;
      const shared = maskCacheKey(node.plain, node.level, operandLevel);
      // A batch's last ciphertext is often the only one that is not full, so its mask is kept apart.
      const key = `${shared} ${filled === codec.lanes.count}\n${value} ${filled} ${empty}`;
      return backend.multiplyVector(
        x,
        () => maskVector(codec, mask, value, filled, empty),
        key,
        node.level,
        operandLevel,
      );
    }
    case "rotate":
      return backend.rotate(x, node.by);
    case "timesMonomial":
      return backend.timesMonomial(x, node.power);
    case "decompose":
    case "relinearize":
    case "rescale":
    case "conjugate":
    case "timesI":
      return backend[node.op](x);
    // Not queued, so that a signal waits for one at most.
    case "bootstrap":
      return environment.backend.bootstrap(x);
  }
}

/** `value` where the mask has ones, in the first `filled` lanes but for the `empty` ones. */
function maskVector(
  { lanes, maskSlots }: Environment<unknown>["codec"],
  mask: Mask,
  value: number,
  filled: number,
  empty: readonly number[],
): Float64Array {
  const slots = maskSlots(mask);
  for (let slot = 0; slot < slots.length; slot++) if (slots[slot] !== 0) slots[slot] = value;
  const period = lanes.count * lanes.slots;
  for (let start = 0; start < slots.length; start += period) {
    slots.fill(0, start + filled * lanes.slots, start + period);
    for (const lane of empty) slots.fill(0, start + lane * lanes.slots, start + (lane + 1) * lanes.slots);
  }
  return slots;
}

/** Takes the source over. */
export async function lowerTo<C>(backend: Backend<C>, source: Leveled<C>, level: number): Promise<C> {
  if (source.level === level) return source.value;
  const raw = await backend.multiplyScalar(source.value, 1, level + 1).finally(() => backend.free(source.value));
  return backend.rescale(raw).finally(() => backend.free(raw));
}
