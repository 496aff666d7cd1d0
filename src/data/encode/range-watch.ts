// Rows and columns that do not suit a given encoding. Once they are encrypted, nobody can see them.

import type { Matrices } from "../../ir/matrix.js";
import { list } from "../../support/messages.js";
import { columnsOf, type NumberFeature, type Schema, type Target } from "./schema.js";
import type { Selection } from "./selection.js";
import { encodeTarget } from "./targets.js";

/** In standard deviations from the mean. A row this far out overflows a square, or a step's gradient. */
const FARTHEST_ROW = 100;
/** A column is reported if most of its cells are this many standard deviations out. */
const FARTHEST_COLUMN = 4;
const FEWEST_CELLS = 3;
const ROWS_NAMED = 10;

/** Sees a file in any number of slices, in bounded memory. */
export class RangeWatch {
  readonly #columns: { readonly column: Target & Pick<NumberFeature, "unknown">; cells: number; far: number }[];
  readonly #named: number[] = [];
  #outside = 0;

  constructor(
    readonly schema: Schema,
    labelled: boolean,
  ) {
    // Without scaling, a schema's deviations need not be true ones.
    const features =
      schema.scale === "standard" ? columnsOf(schema.features).filter((each) => each.kind === "number") : [];
    const targets = labelled && schema.task === "regress" ? schema.targets : [];
    this.#columns = [...features, ...targets].map((column) => ({ column, cells: 0, far: 0 }));
  }

  see(rows: Selection, encoded: Matrices): void {
    for (const tally of this.#columns) {
      for (const value of rows.numbers(tally.column.name)) {
        if (Number.isNaN(value) || tally.column.unknown?.includes(value)) continue;
        tally.cells++;
        if (Math.abs(encodeTarget(tally.column, value)) > FARTHEST_COLUMN) tally.far++;
      }
    }
    const scaled = [encoded.get("targets"), this.schema.scale === "standard" ? encoded.get("features") : undefined];
    rows.rows.forEach((position, row) => {
      const isFar = scaled.some((matrix) =>
        matrix?.values
          .subarray(row * matrix.columns, (row + 1) * matrix.columns)
          .some((value) => Math.abs(value) > FARTHEST_ROW),
      );
      if (isFar && this.#outside++ < ROWS_NAMED) this.#named.push(rows.table.rowNumbers[position]);
    });
  }

  *warnings(file: string): Generator<string> {
    const far = this.#columns.filter((each) => each.cells >= FEWEST_CELLS && 2 * each.far > each.cells);
    if (far.length > 0) {
      yield `Warning: ${file}: most of column ${list(far.map(({ column }) => column.name))} lies over ${FARTHEST_COLUMN} deviations from the encoding's mean. Check that it has the units that were agreed on.`;
    }
    if (this.#outside > 0) {
      const more = this.#outside > ROWS_NAMED ? ` and ${this.#outside - ROWS_NAMED} more` : "";
      yield `Warning: ${file}: row ${this.#named.join(", ")}${more} lies over ${FARTHEST_ROW} deviations out, and may overflow its whole batch. Correct or remove it, and encrypt again.`;
    }
  }
}
