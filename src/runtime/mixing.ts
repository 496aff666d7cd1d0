// Steps that draw on all owners. A server cannot move a row to another place in its batch, but it can keep some places of
// one batch and other places of another. With 3 batches from owner a and 1 from b, and 4 places in a batch:
//
//     place     0    1    2    3
//     step 0    a0   a0   a0   b0
//     step 1    a1   b0   a1   a1
//     step 2    a2   a2   b0   a2
//     step 3    b0   a0   a0   a0
//
// Each place serves one owner for as many steps as that owner has batches, and so takes every row that it has there. A step
// reads only one batch of each owner. native/standalone/order.h does the same for the emitted C++.

import { type Matrices, named, zeros } from "../ir/matrix.js";
import { largest, range, sum } from "../support/arrays.js";
import type { ClearBatch } from "./schedule.js";

/** What one step takes from one owner. */
export interface Draw {
  readonly owner: number;
  readonly batch: number;
  /** Rising, and never none. */
  readonly places: readonly number[];
}

/** 0, 1/2, 1/4, 3/4, 1/8 and so on. However few are taken they lie evenly, so a short batch is shared fairly too. */
function spread(place: number): number {
  return place === 0 ? 0 : ((place % 2) + spread(place >> 1)) / 2;
}

/** For the step after `step` finished ones. `rows` has each owner's number. */
export function drawsAt(rows: readonly number[], size: number, step: number): Draw[] {
  const counts = rows.map((count) => Math.ceil(count / size));
  const total = sum(counts);
  const ends = counts.map((_, owner) => sum(counts.slice(0, owner + 1)));
  const draws = counts.map((count, owner) => ({ owner, batch: step % count, places: [] as number[] }));
  for (let place = 0; place < size; place++) {
    const start = Math.floor(spread(place) * total);
    const { owner, batch, places } = draws[ends.findIndex((each) => (start + step) % total < each)];
    if (batch * size + place < rows[owner]) places.push(place);
  }
  return draws.filter(({ places }) => places.length > 0);
}

/** The places up to the last that is taken, and those among them that an owner's short batch leaves empty. */
export function occupancyOf(draws: readonly Draw[]): { samples: number; gaps: number[] } {
  const taken = new Set(draws.flatMap(({ places }) => places));
  const samples = largest(taken) + 1;
  return { samples, gaps: range(samples).filter((place) => !taken.has(place)) };
}

/** Each owner's batches in the clear, mixed as a server mixes them. */
export class ClearMixture {
  readonly #rows: readonly number[];

  constructor(
    readonly owners: readonly (readonly ClearBatch[])[],
    readonly size: number,
  ) {
    this.#rows = owners.map((batches) => sum(batches.map(({ samples }) => samples)));
  }

  batchAt(step: number): ClearBatch {
    const draws = drawsAt(this.#rows, this.size, step);
    const samples = sum(draws.map(({ places }) => places.length));
    return { samples, inputs: () => this.#stacked(draws, samples) };
  }

  rowsUsedIn(steps: number): number {
    const used = this.#rows.map((count) => new Uint8Array(count));
    for (const step of range(steps)) {
      for (const { owner, batch, places } of drawsAt(this.#rows, this.size, step)) {
        for (const place of places) used[owner][batch * this.size + place] = 1;
      }
    }
    return sum(used.map(sum));
  }

  /** A gradient is a sum over rows, so their order is free. */
  #stacked(draws: readonly Draw[], samples: number): Matrices {
    const sources = draws.map(({ owner, batch }) => this.owners[owner][batch].inputs());
    return new Map(
      Array.from(sources[0], ([name, { columns }]) => {
        const stacked = zeros(samples, columns);
        let row = 0;
        for (const [i, { places }] of draws.entries()) {
          const { values } = named(sources[i], name);
          for (const place of places) {
            stacked.values.set(values.subarray(place * columns, (place + 1) * columns), row++ * columns);
          }
        }
        return [name, stacked];
      }),
    );
  }
}
