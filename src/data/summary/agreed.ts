// Which columns the owners' summaries have in common, and whether they mean the same by them.

import type { DataSettings } from "../../model/model.js";
import { sum } from "../../support/arrays.js";
import { errorAt, list, quote } from "../../support/messages.js";
import type { Note } from "../../support/observer.js";
import type { Notation } from "../encode/schema.js";
import { nameFinder } from "../read/cells.js";
import type { ColumnSummary, OwnersSummary } from "./format.js";

/** One column, as each owner of a block has summed it up. */
export interface SharedColumn {
  readonly name: string;
  readonly kind: "number" | "category";
  readonly byOwner: readonly ColumnSummary[];
}

/** Columns that are known together, row by row. Owners of different rows make one block, and of different columns one each. */
export interface Block {
  readonly owners: readonly OwnersSummary[];
  readonly features: readonly SharedColumn[];
  readonly labels: readonly SharedColumn[];
}

export interface Agreement {
  readonly blocks: readonly Block[];
  readonly labels: readonly SharedColumn[];
  readonly task: DataSettings["task"];
  readonly rows: number;
  /** For messages. */
  readonly file: string;
}

export function agreementOf(
  summaries: readonly OwnersSummary[],
  ignore: DataSettings["ignore"],
  note: Note,
): Agreement {
  const file = summaries.map((each) => each.file).join(" and ");
  const byColumns = summaries.filter(({ id }) => id !== undefined);
  if (byColumns.length > 0 && byColumns.length < summaries.length) {
    const remedy = "Owners of different columns of the same people all give it, and owners of different rows never do";
    throw errorAt({ file }, `only ${byColumns[0].file} was made with --id`, remedy);
  }
  const isIgnored = nameFinder(ignore.map(String));
  const blocks = (byColumns.length > 0 ? summaries.map((each) => [each]) : [summaries]).map((owners) =>
    blockOf(owners, (name) => isIgnored(name) < 0, note),
  );
  if (byColumns.length > 0) requireComplementary(blocks);

  const labels = blocks.flatMap((block) => block.labels);
  if (labels.length === 0)
    throw errorAt({ file }, "no summary has a label", "The owner who has it must give `summary` its --label");
  if (blocks.every(({ features }) => features.length === 0)) {
    const remedy =
      "Give them the same headers. If they have different columns of the same people, each must run `summary` with --id";
    throw errorAt({ file }, "the owners have no column in common beside the label", remedy);
  }
  const rows = sum(blocks[0].owners.map((each) => each.rows));
  return { blocks, labels, task: labels[0].kind === "number" ? "regress" : "classify", rows, file };
}

function blockOf(owners: readonly OwnersSummary[], isWanted: (name: string) => boolean, note: Note): Block {
  const [first] = owners;
  const isLabel = nameFinder(first.labels);
  const odd = owners.find(
    ({ labels }) => labels.length !== first.labels.length || labels.some((name) => isLabel(name) < 0),
  );
  if (odd) {
    const cause = `the label is ${list(odd.labels)}, but in ${first.file} it is ${list(first.labels)}`;
    const remedy =
      "All owners must give `summary` the same --label; or --id, if they have different columns of the same people";
    throw errorAt({ file: odd.file }, cause, remedy);
  }
  const finders = owners.map(({ columns }) => nameFinder(columns.map(({ name }) => name)));
  const isEverywhere = (name: string): boolean => finders.every((find) => find(name) >= 0);
  for (const { file, columns } of owners) {
    const own = columns.flatMap(({ name }) => (isWanted(name) && !isEverywhere(name) ? name : []));
    if (own.length > 0) note(`${file}: left out column ${list(own)}, which is not in every owner's summary.`);
  }
  const columns = first.columns.flatMap(({ name }) => {
    if (!isEverywhere(name) || !(isWanted(name) || isLabel(name) >= 0)) return [];
    return sharedColumn(
      name,
      owners,
      owners.map(({ columns: own }, i) => own[finders[i](name)]),
      isLabel(name) >= 0,
    );
  });
  return {
    owners,
    features: columns.filter((column) => isLabel(column.name) < 0 && varies(column)),
    labels: columns.filter(({ name }) => isLabel(name) >= 0),
  };
}

/** None if it is empty for all. */
function sharedColumn(
  name: string,
  owners: readonly OwnersSummary[],
  byOwner: ColumnSummary[],
  isLabel: boolean,
): SharedColumn[] {
  const [numbers, categories] = ["number", "category"].map(
    (kind) => owners[byOwner.findIndex((each) => each.kind === kind)],
  );
  if (numbers && categories) {
    const flag = isLabel ? "the same --task" : "--categorical for it, or else all with --keep";
    throw errorAt(
      { file: numbers.file, column: name },
      `it holds numbers, but in ${categories.file} it holds categories`,
      `All owners must run \`summary\` with ${flag}`,
    );
  }
  const units = byOwner.map((each) => (each.kind === "number" ? unitOf(each.notation) : ""));
  const stated = units.findIndex((unit) => unit !== "");
  const other = units.findIndex((unit) => unit !== "" && unit !== units[stated]);
  if (other >= 0) {
    const cause = `it is in ${quote(units[other])}, but in ${owners[stated].file} in ${quote(units[stated])}`;
    throw errorAt(
      { file: owners[other].file, column: name },
      cause,
      "Convert the cells of one, and run `summary` again",
    );
  }
  return numbers || categories ? [{ name, kind: numbers ? "number" : "category", byOwner }] : [];
}

function unitOf(notation: Notation | undefined): string {
  if (!notation) return "";
  if ("unit" in notation) return notation.unit;
  // Dates that start with the year are read under any order.
  return notation.date === "ymd" ? "" : `dates as ${notation.date}`;
}

/** A column may be constant for each owner, and still tell them apart. */
function varies({ byOwner }: SharedColumn): boolean {
  const values = byOwner.flatMap((column): (string | number)[] => {
    if (column.kind === "empty") return [""];
    const gap = column.missing > 0 || (column.kind === "category" && column.others > 0) ? [""] : [];
    return [...(column.kind === "number" ? column.quantiles : column.categories), ...gap];
  });
  return new Set(values).size > 1;
}

function requireComplementary(blocks: readonly Block[]): void {
  for (const [i, block] of blocks.entries()) {
    const [[{ file, rows }], find] = [
      block.owners,
      nameFinder([...block.features, ...block.labels].map(({ name }) => name)),
    ];
    for (const {
      owners: [other],
      features,
      labels,
    } of blocks.slice(0, i)) {
      const both = [...features, ...labels].flatMap(({ name }) => (find(name) >= 0 ? name : []));
      if (both.length > 0) {
        throw errorAt(
          { file },
          `column ${list(both)} is in ${other.file} too`,
          "One of the owners must name it in --ignore, for `summary` and for `encrypt`",
        );
      }
      if (labels.length > 0 && block.labels.length > 0) {
        throw errorAt({ file }, `it has a label, and so has ${other.file}`, "Only one owner may give --label");
      }
      if (rows !== other.rows) {
        throw errorAt(
          { file },
          `it has ${rows} rows, and ${other.file} has ${other.rows}`,
          "Each owner must keep just the people that all have, and run `summary` again",
        );
      }
    }
  }
}
