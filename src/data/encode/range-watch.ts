// Rows and columns that do not suit a given encoding. Once they are encrypted, nobody can see them.

import type { Matrices } from "../../ir/matrix.js";
import { list } from "../../support/messages.js";
import { nameFinder } from "../read/cells.js";
import { type CategoryFeature, columnsOf, type NumberFeature, type Schema, type Target } from "./schema.js";
import type { Selection } from "./selection.js";
import { encodeTarget } from "./targets.js";

/** In standard deviations from the mean. A row this far out overflows a square, or a step's gradient. */
const FARTHEST_ROW = 100;
/** With most of its cells so many deviations out, a column is likely in other units, or else of other people. */
const FAR = { units: 4, people: 2 };
/** Of the rows that cuts were fitted on, one in a hundred lies beyond them. */
const MOST_BEYOND_CUTS = 0.25;
const FEWEST_CELLS = 3;
/** Fewer rows may be unlike the others by chance. */
const FEWEST_UNLIKE = 20;
const ROWS_NAMED = 10;

type NumberColumn = Target & Pick<NumberFeature, "unknown" | "cuts">;

/** Counts of the cells that are not missing. */
class Tally {
  cells = 0;
  /** As if in other units. */
  absurd = 0;
  unlike = 0;
  beyondCuts = 0;
}

/** Sees a file in any number of slices, in bounded memory. */
export class RangeWatch {
  readonly #tallies = new Map<string, Tally>();
  readonly #named: number[] = [];
  #outside = 0;

  /** `schema` has the features that the file holds, and `encoded` has targets if it holds those. */
  see(schema: Schema, rows: Selection, encoded: Matrices): void {
    // Without scaling, a schema's deviations need not be true ones.
    const isScaled = schema.scale === "standard";
    for (const feature of columnsOf(schema.features)) {
      if (feature.kind === "category") this.#seeCategories(feature, rows);
      else this.#seeNumbers(feature, rows, isScaled);
    }
    if (encoded.has("targets") && schema.task === "regress") {
      for (const target of schema.targets) this.#seeNumbers(target, rows, true);
    }
    const scaled = [encoded.get("targets"), isScaled ? encoded.get("features") : undefined];
    rows.rows.forEach((position, row) => {
      const isFar = scaled.some((matrix) =>
        matrix?.values
          .subarray(row * matrix.columns, (row + 1) * matrix.columns)
          .some((value) => Math.abs(value) > FARTHEST_ROW),
      );
      if (isFar && this.#outside++ < ROWS_NAMED) this.#named.push(rows.table.rowNumbers[position]);
    });
  }

  /** Those whose cells are mostly unlike the ones that the encoding was fitted on. */
  get farColumns(): string[] {
    return this.#columnsWhere(
      ({ cells, unlike, beyondCuts }) =>
        cells >= FEWEST_UNLIKE && (2 * unlike > cells || beyondCuts > MOST_BEYOND_CUTS * cells),
    );
  }

  *warnings(file: string): Generator<string> {
    const empty = this.#columnsWhere(({ cells }) => cells === 0);
    if (empty.length > 0) {
      yield `Warning: ${file}: column ${list(empty)} is empty, so every row counts as missing there. Check that the file was saved whole.`;
    }
    const absurd = this.#columnsWhere((tally) => tally.cells >= FEWEST_CELLS && 2 * tally.absurd > tally.cells);
    if (absurd.length > 0) {
      yield `Warning: ${file}: most of column ${list(absurd)} lies over ${FAR.units} deviations from the schema's mean. Check that it has the units that were agreed on.`;
    }
    const far = this.farColumns.filter((name) => !absurd.includes(name));
    if (far.length > 0) {
      yield `Warning: ${file}: in column ${list(far)}, these rows lie far from those that the schema was fitted on. Unless that took them in, the model learns them poorly: make keys from every owner's \`summary\`.`;
    }
    if (this.#outside > 0) {
      const more = this.#outside > ROWS_NAMED ? ` and ${this.#outside - ROWS_NAMED} more` : "";
      yield `Warning: ${file}: row ${this.#named.join(", ")}${more} lies over ${FARTHEST_ROW} deviations out, and may overflow its whole batch. Correct or remove it, and encrypt again.`;
    }
  }

  #seeNumbers(column: NumberColumn, rows: Selection, isScaled: boolean): void {
    const [tally, { cuts, unknown }] = [this.#tallyOf(column.name), column];
    for (const value of rows.numbers(column.name)) {
      if (Number.isNaN(value) || unknown?.includes(value)) continue;
      const deviations = isScaled ? Math.abs(encodeTarget(column, value)) : 0;
      tally.cells++;
      if (deviations > FAR.units) tally.absurd++;
      if (!cuts && deviations > FAR.people) tally.unlike++;
      if (cuts && (value < cuts[0] || value > cuts[cuts.length - 1])) tally.beyondCuts++;
    }
  }

  #seeCategories({ name, categories, verbatim }: CategoryFeature, rows: Selection): void {
    const [tally, find] = [this.#tallyOf(name), nameFinder(categories, verbatim)];
    for (const cell of rows.cells(name)) {
      if (cell === "") continue;
      tally.cells++;
      if (categories.length > 0 && find(cell) < 0) tally.unlike++;
    }
  }

  #tallyOf(column: string): Tally {
    const tally = this.#tallies.get(column) ?? new Tally();
    this.#tallies.set(column, tally);
    return tally;
  }

  #columnsWhere(holds: (tally: Tally) => boolean): string[] {
    return Array.from(this.#tallies).flatMap(([name, tally]) => (holds(tally) ? name : []));
  }
}
