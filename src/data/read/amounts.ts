// Once a column is known to hold numbers, the marks among them can be read.

import type { Note } from "../../support/observer.js";
import { nameFinder } from "./cells.js";
import { describeColumn, type Table, type TableHead } from "./table.js";

const MOST_NOTES = 8;

/** The table in which these columns have an empty cell for each gap, and a number for each limit. */
export function withAmounts(table: Table, columns: readonly string[]): Table {
  const marked = new Set(marksIn(table, columns).map(({ position }) => position));
  const { cells, amounts = cells } = table;
  return marked.size === 0 ? table : { ...table, cells: (i) => (marked.has(i) ? amounts(i) : cells(i)) };
}

export function noteMarks(head: TableHead, columns: readonly string[], note: Note): void {
  const marks = marksIn(head, columns);
  for (const { position, clause } of marks.slice(0, MOST_NOTES)) {
    note(`${head.file}: in ${describeColumn(head, position)}, ${clause}.`);
  }
  if (marks.length > MOST_NOTES) note(`${head.file}: further columns have such cells too.`);
}

function marksIn(head: TableHead, columns: readonly string[]): { position: number; clause: string }[] {
  return columns
    .map(nameFinder(head.columns))
    .filter((position) => position >= 0)
    .flatMap((position) => (head.marks?.(position).describe() ?? []).map((clause) => ({ position, clause })));
}
