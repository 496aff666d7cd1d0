// Cells that stand in for an owner's real ones. They have the same counts, and within a range they lie evenly.

import { range, sum } from "../../support/arrays.js";
import type { ColumnSummary } from "./format.js";

const CELLS_A_RANGE = 8;

export interface StandIn {
  /** As a table would have it. Empty for a missing cell, and for a category that is not listed. */
  readonly text: string;
  /** As `termsOf` takes it. */
  readonly cell: number;
  readonly rows: number;
}

export function standInsOf(column: ColumnSummary): StandIn[] {
  if (column.kind === "empty") return [{ text: "", cell: Number.NaN, rows: column.missing }];
  if (column.kind === "category") {
    const listed = column.categories.map((text, cell) => ({ text, cell, rows: column.counts[cell] }));
    return [...listed, { text: "", cell: -1, rows: column.missing + column.others }];
  }
  const { quantiles, at, between, missing } = column;
  const value = (cell: number, rows: number): StandIn => ({ text: String(cell), cell, rows });
  const inner = between.flatMap((rows, i) =>
    range(CELLS_A_RANGE).map((j) =>
      value(quantiles[i] + ((j + 0.5) / CELLS_A_RANGE) * (quantiles[i + 1] - quantiles[i]), rows / CELLS_A_RANGE),
    ),
  );
  return [...quantiles.map((cell, i) => value(cell, at[i])), ...inner, { text: "", cell: Number.NaN, rows: missing }];
}

/** Rising values that are spread as those of all owners together, and as many as theirs but at most `most`. */
export function pooledValues(byOwner: readonly ColumnSummary[], most: number): Float64Array {
  const cells = byOwner
    .flatMap(standInsOf)
    .filter(({ cell }) => !Number.isNaN(cell))
    .sort((a, b) => a.cell - b.cell);
  const total = sum(cells.map(({ rows }) => rows));
  const values = new Float64Array(Math.min(most, Math.round(total)));
  let [filled, passed] = [0, 0];
  for (const { cell, rows } of cells) {
    passed += rows;
    const end = Math.round((passed / total) * values.length);
    values.fill(cell, filled, end);
    filled = end;
  }
  return values;
}
