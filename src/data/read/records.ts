// What every kind of table file is reduced to, before anything is known of its header or its numbers.

export interface RawRecord {
  /** As a spreadsheet counts: from 1, the header and blank lines included. */
  readonly row: number;
  /** Without spaces around them. */
  readonly cells: readonly string[];
  /** Why some cells, by position from 0, could not be read. That matters only if their column is used. */
  readonly faults?: ReadonlyMap<number, Error>;
}

/**
 * What the format says of a point. Between commas it is usually decimal. A workbook's own numbers come with one in any
 * country, so they say nothing of those that were typed as text in other columns.
 */
export type PointMeaning = "usually decimal" | "unknown" | "no evidence";

/** What the user says of a file where it cannot speak for itself. */
export interface FileSettings {
  readonly sheet?: string;
  /** For text that is neither UTF-8 nor UTF-16. */
  readonly encoding?: string;
  /** What stands for a missing cell, in place of the usual words. */
  readonly absent?: readonly string[];
}

export interface Reading extends FileSettings {
  /** Whether nothing will be asked of this column, nor of its parts. */
  skips?(column: string): boolean;
  /** Whether this column's times of day are wanted as the format stores them. */
  wantsStoredTimes?(column: string): boolean;
}

/** What a format says of its columns, so that nothing need be guessed. */
export interface Declaration {
  /** The columns' names, or null if they are only numbered. */
  readonly names: readonly string[] | null;
  readonly width: number;
  /** The positions, from 0, of the columns that are declared categorical. */
  readonly categorical?: readonly number[];
  readonly label?: number;
  /** Whether a feature that the file never mentions is zero. */
  readonly sparse?: boolean;
}

export interface RecordFile {
  readonly file: string;
  readonly notes: readonly string[];
  readonly points: PointMeaning;
  /** Whether an empty cell may be no more than a second tab that lines a column up. */
  readonly tabbed: boolean;
  /** If the format declares its columns, every record is a row of data and has all its cells. */
  readonly declared?: Declaration;
  /** For each column that stores times of day, by position from 0: how to write a cell like 14:05:00. */
  readonly clocks?: ReadonlyMap<number, (stored: string) => string>;
  /** Each call starts again from the top. */
  records(): AsyncIterable<RawRecord> | Iterable<RawRecord>;
}

export function isFilled(cell: string): boolean {
  return cell !== "";
}

/** The commonest number of cells. Of equals, the earliest. */
export function usualWidth(rows: readonly (readonly string[])[]): number {
  const counts = new Map<number, number>();
  for (const { length } of rows) counts.set(length, (counts.get(length) ?? 0) + 1);
  // A lone cell is a title, however many of them there are.
  if (counts.size > 1) counts.delete(1);
  return Array.from(counts).sort((a, b) => b[1] - a[1])[0]?.[0] ?? 0;
}
