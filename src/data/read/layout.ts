// Where in a file the table starts, which columns it has, and how each record fits them.

import { LIMITS } from "../../ir/limits.js";
import { range } from "../../support/arrays.js";
import { formatCount } from "../../support/format.js";
import { errorAt, list, quote } from "../../support/messages.js";
import { nameKey } from "./cells.js";
import { judgeFirstRow } from "./header.js";
import { isNumeral } from "./numerals.js";
import { isFilled, type RawRecord, type RecordFile, usualWidth } from "./records.js";

export interface Layout {
  readonly columns: readonly string[];
  readonly hasHeader: boolean;
  /** Positions, from 0, of unnamed columns that only number or name the rows. */
  readonly indexColumns: readonly number[];
  readonly notes: readonly string[];
  /** A record's cells, one for each column, or undefined if it is a title or the header. */
  fit(record: RawRecord): readonly string[] | undefined;
}

const SAMPLE = { rows: 1000, cells: 50_000, fewestRows: 20 };
/** What pandas calls a column that had no name when it read the file. */
const UNNAMED = /^Unnamed: \d+(\.\d+)?$/;

export async function findLayout(source: RecordFile): Promise<Layout> {
  const { file, declared } = source;
  if (declared) {
    const { columns, notes } = distinctNames(file, declared.names ?? range(declared.width).map((i) => String(i + 1)));
    return { columns, notes, hasHeader: declared.names !== null, indexColumns: [], fit: ({ cells }) => cells };
  }
  const sample = await sampleOf(source);
  if (sample.length === 0) throw errorAt({ file }, "the file is empty", "Give a table with rows of data");
  const titles = countTitles(sample);
  const table = sample.slice(titles);
  const [first] = table;
  const hasHeader = startsWithHeader(file, table);
  const body = (hasHeader ? table.slice(1) : table).map(({ cells }) => cells);
  const usual = usualWidth(body);

  // R writes no cell above its row names, so that its header is one short.
  const rowNames = usual === first.cells.length + 1 && body.length > 1 && countsRows(body);
  const names = hasHeader ? [...(rowNames ? [""] : []), ...first.cells] : range(usual).map(() => "");
  // A separator at the end of a line makes no column.
  const width = names.findLastIndex((name, i) => name !== "" || body.some((cells) => cells[i])) + 1;
  const { columns, notes } = distinctNames(
    file,
    names.slice(0, width).map((name, i) => (hasHeader ? name.replace(UNNAMED, "") : String(i + 1))),
  );

  const numbered = hasHeader && first.cells.filter(isFilled).every(isNumeral);
  const repeatsHeader = (cells: readonly string[]): boolean =>
    hasHeader && !numbered && first.cells.every((name, i) => name === (cells[i] ?? ""));
  const firstNamed = columns.findIndex(isFilled);
  const skipped = `${file}: skipped ${formatCount(titles, "row")} above the table, which starts in row ${first.row}.`;
  return {
    columns,
    hasHeader,
    indexColumns: range(Math.max(firstNamed, 0)).filter((i) => looksLikeIndex(body.map((cells) => cells[i] ?? ""))),
    notes: [
      ...notes,
      ...(titles > 0 ? [skipped] : []),
      ...(numbered ? [`${file}: row ${first.row} counts up in even steps, and is taken for the header.`] : []),
      ...(hasHeader ? [] : [`${file}: row ${first.row} is data, not a header, so the columns go by number.`]),
    ],
    fit({ row, cells }) {
      if (row < first.row || (hasHeader && row === first.row) || repeatsHeader(cells)) return undefined;
      if (cells.length === width) return cells;
      // Elsewhere a spare cell may mean that the row has slipped, even if its last cell is empty.
      const trailing = cells.length > width && (cells.length === names.length || cells.length === usual);
      if (trailing && !cells.slice(width).some(isFilled)) return cells.slice(0, width);
      if (source.tabbed && cells.filter(isFilled).length === width) return cells.filter(isFilled);
      const expected = hasHeader ? "the header has" : "other rows have";
      throw errorAt(
        { file, row, column: (hasHeader && columns[cells.length]) || Math.min(cells.length, width) + 1 },
        `the row has ${formatCount(cells.length, "cell")}, but ${expected} ${width}`,
        "Give every row one cell a column, and put quotes around a cell that holds the separator",
      );
    },
  };
}

async function sampleOf(source: RecordFile): Promise<RawRecord[]> {
  const sample: RawRecord[] = [];
  let cells = 0;
  for await (const record of source.records()) {
    const {
      row,
      cells: { length },
    } = record;
    if (length > LIMITS.columns) {
      const cause = `${length} columns are over the limit of ${LIMITS.columns}`;
      throw errorAt({ file: source.file, row }, cause, "Remove columns from the file");
    }
    cells += length;
    if (sample.push(record) >= (cells < SAMPLE.cells ? SAMPLE.rows : SAMPLE.fewestRows)) break;
  }
  return sample;
}

/** How many records stand above the table: titles, details of an export, names of groups of columns. */
function countTitles(sample: readonly RawRecord[]): number {
  const width = usualWidth(sample.map(({ cells }) => cells));
  const filledWidth = usualWidth(sample.map(({ cells }) => cells.filter(isFilled)));
  const leading = (test: (record: RawRecord, next: RawRecord) => boolean): number =>
    sample.findIndex((record, i) => i === sample.length - 1 || !test(record, sample[i + 1]));
  const isTitle = ({ row, cells }: RawRecord, next: RawRecord): boolean => {
    if (width === 1 || isNumeral(cells[0])) return false;
    if (cells.length === 1 || (cells.length !== width && cells[0].startsWith("#"))) return true;
    return next.row > row + 1 && (Math.abs(cells.length - width) > 1 || cells.filter(isFilled).length === 1);
  };
  const isSparse = ({ cells }: RawRecord): boolean => cells.filter(isFilled).length * 2 <= filledWidth;
  // A sparse row could be data with gaps, unless a header comes after it.
  const beforeHeader = leading((record, next) => isTitle(record, next) || isSparse(record));
  const headed = beforeHeader > 0 && beforeHeader < sample.length - 1;
  return headed && judgeFirstRow(sample.slice(beforeHeader)) === "header" ? beforeHeader : leading(isTitle);
}

function startsWithHeader(file: string, table: readonly RawRecord[]): boolean {
  const [{ row, cells }, ...rest] = table;
  const shifted = rest.length > 1 && rest.every((record) => record.cells.length === cells.length + 1);
  if (shifted && !cells.some(isNumeral)) return true;
  const verdict = judgeFirstRow(table);
  if (typeof verdict === "string") return verdict === "header";
  throw errorAt(
    { file, row, column: verdict.doubt + 1 },
    `${quote(cells[verdict.doubt])} looks like a column's name, but other cells of the row look like data`,
    "Correct the cell, or start the file with a header of names that are neither numbers nor values of their columns",
  );
}

function countsRows(body: readonly (readonly string[])[]): boolean {
  return body.every((cells, i) => cells[0] === String(i + 1) && cells.at(-1) !== "");
}

/** Row numbers or names, in any order. Measurements have fractions, and labels repeat. */
function looksLikeIndex(cells: readonly string[]): boolean {
  const fractions = cells.some((cell) => isNumeral(cell) && /[.,]\d*[1-9]/.test(cell));
  return !fractions && new Set(cells).size * 2 > cells.length;
}

/** A name that comes again gets a number, so that each column can be named. */
function distinctNames(file: string, names: readonly string[]): { columns: string[]; notes: string[] } {
  const [taken, counts, renamed] = [new Set(names.map(nameKey)), new Map<string, number>(), [] as string[]];
  const columns = names.map((name, i) => {
    let count = (counts.get(nameKey(name)) ?? 0) + 1;
    while (count > 1 && taken.has(nameKey(`${name} (${count})`))) count++;
    counts.set(nameKey(name), count);
    if (name === "" || count === 1) return name;
    renamed.push(`column ${i + 1} is called ${quote(`${name} (${count})`)}`);
    return `${name} (${count})`;
  });
  return { columns, notes: renamed.length > 0 ? [`${file}: a name is repeated, so ${list(renamed, String)}.`] : [] };
}
