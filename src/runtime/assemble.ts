// One ciphertext of a step's batch, from those of the uploads that it is made of. A trainer and its workers share this, and
// so get the same residues.

import { zeros } from "../ir/matrix.js";
import { slotCount } from "../ir/parameters.js";
import type { Plan } from "../ir/plan.js";
import { codecOf } from "../packing/packings.js";
import { range } from "../support/arrays.js";
import type { Backend } from "./backend.js";
import type { Leveled } from "./execute.js";
import { secondBatch } from "./paired-batches.js";

/** One upload's part in a batch. Either all terms of a batch have `places`, or none has. */
export interface Term {
  /** Set if the batch lies in the imaginary parts of its ciphertexts. */
  readonly imaginary?: true;
  /** The only rows that count. Masking the others takes a level. */
  readonly places?: readonly number[];
}

/** `load` hands over the stored ciphertext of the term at that position. */
export async function assembleInput<C>(
  plan: Plan,
  backend: Backend<C>,
  input: number,
  terms: readonly Term[],
  load: (term: number) => Promise<Leveled<C>>,
): Promise<Leveled<C>> {
  const values: C[] = [];
  const replaceLast = async (next: (value: C) => Promise<C>): Promise<void> => {
    const made = await next(values[values.length - 1]);
    backend.free(values.splice(-1, 1, made)[0]);
  };
  try {
    let level = 0;
    for (const [i, { imaginary, places }] of terms.entries()) {
      const stored = await load(i);
      level = stored.level;
      values.push(imaginary ? await secondBatch(backend, stored.value) : stored.value);
      if (places)
        await replaceLast((value) => backend.multiplyVector(value, () => maskOf(plan, input, places), null, level));
      if (i === 0) continue;
      await replaceLast((value) => backend.add([values[0], value], [1, 1], 0));
      backend.free(values.splice(0, 1)[0]);
    }
    if (terms[0].places) await replaceLast((value) => backend.rescale(value));
    return { value: values.splice(0)[0], level: terms[0].places ? level - 1 : level };
  } finally {
    for (const value of values) backend.free(value);
  }
}

/** A run of slots within a lane. In lane 0 it holds this place of the batch, in lane 1 the next, and so on. */
type PlaceRun = [length: number, place: number];

const knownRuns = new WeakMap<Plan, PlaceRun[][]>();

/** For each of the plan's inputs, the runs that make up a lane. An empty slot counts with the run before it. */
export function placeRunsOf(plan: Plan): PlaceRun[][] {
  const known = knownRuns.get(plan);
  if (known) return known;
  const [codec, { batch }] = [codecOf(plan), plan.training];
  const numbered = new Map(
    plan.computation.graph.nodes.flatMap((node) => {
      if (node.op !== "input" || node.shape.kind !== "batch") return [];
      const matrix = zeros(batch, node.shape.width);
      for (const place of range(batch))
        matrix.values.fill(place + 1, place * matrix.columns, (place + 1) * matrix.columns);
      return [[node.name, matrix] as const];
    }),
  );
  const all = plan.inputs.map((_, input) => {
    const runs: PlaceRun[] = [[0, 0]];
    for (const number of codec.packInput(input, numbered).subarray(0, codec.lanes.slots)) {
      if (number > 0 && number - 1 !== runs[runs.length - 1][1]) runs.push([0, number - 1]);
      runs[runs.length - 1][0]++;
    }
    return runs;
  });
  knownRuns.set(plan, all);
  return all;
}

function maskOf(plan: Plan, input: number, places: readonly number[]): Float64Array {
  const [mask, { lanes }, kept] = [new Float64Array(slotCount(plan.parameters)), codecOf(plan), new Set(places)];
  const runs = placeRunsOf(plan)[input];
  for (let [slot, lane] = [0, 0]; slot < mask.length; lane = (lane + 1) % lanes.count) {
    for (const [length, first] of runs) {
      if (kept.has(first + lane)) mask.fill(1, slot, slot + length);
      slot += length;
    }
  }
  return mask;
}
