// Which rows are fit to train on.

import type { DataSettings } from "../../model/model.js";
import { formatCount } from "../../support/format.js";
import { errorAt, list } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import type { Roles } from "./columns.js";
import type { Selection } from "./selection.js";

/** Leaves out the rows of one file that lack one of `columns`. The file may come in any number of slices. */
export class RowFilter {
  private kept = 0;
  private dropped = 0;

  constructor(
    private readonly columns: readonly string[],
    private readonly why: string,
  ) {}

  pass(rows: Selection): Selection {
    const incomplete = new Uint8Array(rows.size);
    for (const column of this.columns) {
      rows.cells(column).forEach((cell, i) => {
        if (cell === "") incomplete[i] = 1;
      });
    }
    const complete = rows.filter((i) => incomplete[i] === 0);
    this.kept += complete.size;
    this.dropped += rows.size - complete.size;
    return complete;
  }

  /** Counts the dropped rows in a note, and refuses a file that had no others. */
  finish(file: string, note: Note): void {
    if (this.kept === 0) {
      const remedy = `Fill in the cells of ${list(this.columns)}, or change the data block`;
      throw errorAt({ file }, `no rows are left after dropping those ${this.why}`, remedy);
    }
    if (this.dropped > 0) note(`${file}: dropped ${formatCount(this.dropped, "row")} ${this.why}.`);
  }
}

/** The filters for training rows, in the order in which they apply. */
export function trainingFilters({ labels, features }: Roles, missing: DataSettings["missing"]): RowFilter[] {
  const labelled = new RowFilter(labels, "with no label");
  return missing === "drop" ? [labelled, new RowFilter(features, "with missing cells")] : [labelled];
}

/** A row of totals that has a label would count as a class, or as a huge value. */
export function refuseTotals({ table, rows }: Selection, remedy: string): void {
  const { file, totalRow: row, rowNumbers } = table;
  if (row !== undefined && rowNumbers[rows[rows.length - 1]] === row)
    throw errorAt({ file, row }, "this looks like a row of totals, and would be learnt from", remedy);
}
