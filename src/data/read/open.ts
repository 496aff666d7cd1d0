// Any source of a table, whole or in slices.

import { formatCount } from "../../support/format.js";
import { errorAt } from "../../support/messages.js";
import { nameFinder } from "./cells.js";
import { MarkTally } from "./marks.js";
import type { Reading } from "./records.js";
import { isFilePair, type TableSource } from "./rows.js";
import { readTable, streamTable, type Table, type TableHead, type TableStream } from "./table.js";

export async function openTable(source: TableSource, reading: Reading): Promise<Table> {
  if (typeof source === "string") return readTable(source, reading);
  if (!isFilePair(source)) return { ...source, absent: reading.absent };
  const [features, labels] = [await readTable(source.file, reading), await readTable(source.labels, whole(reading))];
  return joined(joinedHead(features, features.rowNumbers.length, labels, labels.rowNumbers.length), features, labels);
}

export async function openStream(source: TableSource, reading: Reading): Promise<TableStream> {
  if (typeof source === "string") return streamTable(source, reading);
  if (!isFilePair(source)) {
    const table = await openTable(source, reading);
    return {
      ...table,
      rowCount: table.rowNumbers.length,
      async *slices() {
        yield table;
      },
    };
  }
  const [features, labels] = [
    await streamTable(source.file, reading),
    await streamTable(source.labels, whole(reading)),
  ];
  const head = joinedHead(features, features.rowCount, labels, labels.rowCount);
  async function* slices(size: number): AsyncGenerator<Table> {
    const beside = labels.slices(size)[Symbol.asyncIterator]();
    try {
      for await (const slice of features.slices(size)) yield joined(head, slice, (await beside.next()).value);
    } finally {
      await beside.return?.();
    }
  }
  return { ...head, rowCount: features.rowCount, slices };
}

/** A file of labels may have its columns renamed, so their names there say nothing of their use. */
function whole(reading: Reading): Reading {
  return { ...reading, skips: undefined };
}

/** The labels become the last columns. Without names of their own, they are `label`, or `label 1`, `label 2` and so on. */
function joinedHead(features: TableHead, rows: number, labels: TableHead, labelRows: number): TableHead {
  const { file, spare, mark, absent, times } = features;
  if (rows !== labelRows) {
    const cause = `the file has ${formatCount(rows, "row")}, but ${labels.file} has ${labelRows.toLocaleString("en")}`;
    throw errorAt({ file }, cause, "Give one label for each row, in the same order");
  }
  const names = labels.columns.map((name, _, { length }) =>
    labels.hasHeader ? name : length === 1 ? "label" : `label ${name}`,
  );
  const find = nameFinder(features.columns);
  const columns = [
    ...features.columns,
    ...names.map((name) => (name !== "" && find(name) >= 0 ? `${name} (labels)` : name)),
  ];
  const width = features.columns.length;
  const moved = Array.from(labels.spare, ([i, why]) => [width + i, why] as const);
  return {
    file,
    columns,
    hasHeader: true,
    spare: new Map([...spare, ...moved]),
    notes: [...features.notes, ...labels.notes],
    mark,
    absent,
    times,
    marks: (i) => (i < width ? features.marks?.(i) : labels.marks?.(i - width)) ?? new MarkTally(),
  };
}

function joined(head: TableHead, features: Table, labels: Table): Table {
  const { length } = features.columns;
  const place = (column: number): [Table, number] => (column < length ? [features, column] : [labels, column - length]);
  const reader =
    (way: "cells" | "written" | "amounts") =>
    (column: number): string[] => {
      const [table, position] = place(column);
      return (table[way] ?? table.cells)(position);
    };
  const { rowNumbers } = features;
  return { ...head, rowNumbers, cells: reader("cells"), written: reader("written"), amounts: reader("amounts") };
}
