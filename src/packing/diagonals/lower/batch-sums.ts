// A sum over the batch, as diagonals that are not yet summed over their lanes.

import type { Id } from "../../../ir/graph.js";
import { chunks, range } from "../../../support/arrays.js";
import type { Geometry } from "../geometry.js";
import { diagonalCount, indexOf } from "../geometry.js";
import type { LaneOps } from "./lane-ops.js";
import type { OuterProduct } from "./products.js";
import type { Rows } from "./rows.js";
import type { Vector } from "./vectors.js";

export class BatchSum {
  /** The levels that it takes, once a ciphertext of rows has been added. */
  depth = 0;
  /** By diagonal, the total of all that is no longer pending. */
  readonly #totals: Id[] = [];
  #pending: OuterProduct[] = [];

  constructor(
    readonly ops: LaneOps,
    readonly geometry: Geometry,
  ) {}

  /** Its slots must be clean, and have a factor of 1. */
  addVector({ blocks, depth }: Vector): void {
    chunks(blocks, 2).forEach((pair, number) => {
      this.#totals[number] = this.#plus(number, this.ops.pair(pair));
    });
    this.depth = depth;
  }

  addOuter(product: OuterProduct): void {
    this.#pending.push(product);
    this.depth = product.depth;
  }

  /** Multiplies out what is pending, so that its operands can be freed. */
  flush(): void {
    for (const number of range(diagonalCount(this.geometry))) this.#totals[number] = this.diagonal(number);
    this.#pending = [];
  }

  diagonal(number: number): Id {
    if (this.#pending.length === 0) return this.#totals[number];
    const index = indexOf(this.geometry, number);
    return this.#plus(number, this.ops.dot(this.#pending.map((product) => product.factors(index))));
  }

  #plus(number: number, term: Id): Id {
    return this.#totals[number] === undefined ? term : this.ops.add([this.#totals[number], term]);
  }
}

/** Adds each ciphertext of rows to the sums. Those of one run share each diagonal's pass over memory. */
export function sumOverRows(
  runs: readonly (readonly Rows[])[],
  sums: readonly BatchSum[],
  add: (rows: Rows) => void,
): void {
  runs.forEach((run, i) => {
    if (i > 0) for (const each of sums) each.flush();
    for (const rows of run) add(rows);
  });
}
