// The records that score one checkpoint, in each form.

import type { Program } from "../../ir/ckks.js";
import { slotCount } from "../../ir/parameters.js";
import { OUTPUT_LEVEL } from "../../ir/plan.js";
import { type BitMask, slotsOfMask } from "../../planner/moments/gather.js";
import type { MomentScoring } from "../../planner/moments/moments.js";
import type { Backend } from "../../runtime/backend.js";
import type { CipherBatch, CipherState } from "../../runtime/cipher-state.js";
import { execute, type Source } from "../../runtime/execute.js";

/** A program's results on each batch. The caller frees them. */
export class BatchResults<C> {
  constructor(
    readonly state: CipherState<C>,
    readonly program: Program,
    readonly batches: { readonly count: number; at(place: number): CipherBatch<C> },
    readonly signal?: AbortSignal,
  ) {}

  of(batch: number): Promise<C[]> {
    return this.state.consult(this.program, this.batches.at(batch), this.signal);
  }
}

/** Each result, added up over the batches. */
export async function totalsOver<C>(results: BatchResults<C>): Promise<C[]> {
  const { backend } = results.state;
  const held = await results.of(0);
  try {
    for (let batch = 1; batch < results.batches.count; batch++) {
      const count = held.length;
      held.push(...(await results.of(batch)));
      const totals = await Promise.all(
        held.slice(0, count).map((total, i) => backend.add([total, held[count + i]], [1, 1], 0)),
      );
      freeAll(backend, held.splice(0, held.length, ...totals));
    }
    return held.splice(0);
  } finally {
    freeAll(backend, held);
  }
}

/** `results` are those of the form `pairs`. A batch's forward pass runs when its first one is wanted, so few are held at once. */
export async function momentsOver<C>(
  results: BatchResults<C>,
  { program, inputsPerBatch }: MomentScoring,
): Promise<C[]> {
  const [{ backend, plan }, held] = [results.state, new Map<number, C>()];
  const slots = slotCount(plan.parameters);
  const input: Source<C> = async (index) => {
    const batch = Math.floor(index / inputsPerBatch);
    if (!held.has(index))
      for (const [i, value] of (await results.of(batch)).entries()) held.set(batch * inputsPerBatch + i, value);
    const value = held.get(index) as C;
    held.delete(index);
    return { value, level: OUTPUT_LEVEL };
  };
  const codec = { lanes: { count: 1, slots }, maskSlots: (mask: object) => slotsOfMask(mask as BitMask, slots) };
  const state = () => Promise.reject(new Error("Moments read no state."));
  try {
    const sums = await execute(program, { backend, codec, input, state, rate: 0, samples: 1, signal: results.signal });
    return sums.map(({ value }) => value);
  } finally {
    freeAll(backend, held.values());
  }
}

export function freeAll<C>(backend: Backend<C>, values: Iterable<C>): void {
  for (const value of values) backend.free(value);
}
