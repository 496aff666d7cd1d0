// Rows that belong together, such as one patient's visits. Split between training and test, they flatter the score.

import type { ColumnRef } from "../model/model.js";
import { InputError } from "../support/errors.js";
import { formatCount } from "../support/format.js";
import { quote } from "../support/messages.js";
import type { Note } from "../support/observer.js";
import { positionOf, type Roles } from "./encode/columns.js";
import type { Selection } from "./encode/selection.js";
import { hasPersonsName, mayNamePeople } from "./profile/names.js";
import { FEW_VALUES } from "./profile/notation.js";
import { codeKey, nameFinder } from "./read/cells.js";

/** Fewer repeats than this share of the rows move no score much. */
const LEAST_REPEATS = 0.05;
/** Such as P0042. */
const HANDED_OUT = /^[\p{L}_ -]{1,8}\d{2,}$/u;

/** What the spellings of one id share. pandas writes 7 as 7.0 once its column has a gap. */
export function idKey(cell: string): string {
  return codeKey(cell.replace(/^(\d+)\.0$/, "$1"));
}

/** Numbers the groups of one column, over any number of slices. A row with an empty cell is a group of its own. */
export class Groups {
  /** For each row so far, its group's first row. */
  readonly ofRows: number[] = [];
  readonly #firstRows = new Map<string, number>();
  #repeats = 0;

  constructor(readonly column: string) {}

  see(cells: readonly string[]): this {
    for (const key of cells.map(idKey)) {
      const first = this.#firstRows.get(key);
      if (first !== undefined) this.#repeats++;
      else if (key !== "") this.#firstRows.set(key, this.ofRows.length);
      this.ofRows.push(first ?? this.ofRows.length);
    }
    return this;
  }

  /** Whether there are many, as people are, and their rows repeat. */
  get repeat(): boolean {
    return (
      this.#firstRows.size > (hasPersonsName(this.column) ? 2 : FEW_VALUES) &&
      this.#repeats >= LEAST_REPEATS * this.ofRows.length
    );
  }

  warning(file: string): string {
    const [rows, values] = [formatCount(this.ofRows.length, "row"), formatCount(this.#firstRows.size, "value")];
    const flag = `--group ${/^[\w.]+$/.test(this.column) ? this.column : "and that column's name"}`;
    return (
      `Warning: ${file}: column ${quote(this.column)} has only ${values} in ${rows}. If one person has several rows, a ` +
      `holdout shares people with the training rows, and scores too well. Give ${flag} with --holdout, and to tune.`
    );
  }
}

export function checkGroup(group: unknown, holdout: number | undefined): void {
  if (group === undefined) return;
  if (!(typeof group === "string" || Number.isInteger(group)))
    throw new InputError("`group` must be a column's name or number.");
  if (holdout === undefined)
    throw new InputError("--group says which rows a holdout keeps together. Add --holdout, or leave it out.");
}

/** A name comes first, since it may look like a number. */
export function groupColumn({ table }: Selection, group: ColumnRef, flag = "--group"): string {
  if (table.images) throw new InputError(`Images have no column for ${flag} to name. Leave it out.`);
  const named = nameFinder(table.columns)(String(group)) >= 0;
  const name = table.columns[positionOf(table, !named && /^\d+$/.test(String(group)) ? Number(group) : String(group))];
  if (name === "")
    throw new InputError(`${table.file}: column ${group} has no name. Name it in the header, for ${flag}.`);
  return name;
}

/** The columns that may tell people apart: by their names, or among the unused ones by their cells. */
function columnsOfPeople(rows: Selection, { labels, features }: Roles): string[] {
  const [findLabel, findFeature] = [nameFinder(labels), nameFinder(features)];
  const suspects = rows.table.columns.filter((name) => {
    if (name === "" || findLabel(name) >= 0 || !(mayNamePeople(name) || findFeature(name) < 0)) return false;
    const cells = readable(rows, name)?.filter((cell) => cell !== "") ?? [];
    const isId = (cell: string): boolean => (mayNamePeople(name) ? /[\d @]/.test(cell) : HANDED_OUT.test(cell));
    return cells.length > 0 && cells.every(isId);
  });
  return suspects.sort((a, b) => Number(hasPersonsName(b)) - Number(hasPersonsName(a)));
}

export function warnOfPeople(rows: Selection, roles: Roles, note: Note): void {
  const watch = new GroupWatch(undefined, roles);
  watch.see(rows);
  if (watch.warning) note(watch.warning);
}

/** Follows a file's slices for a holdout: the column that the user names, or else those that may tell people apart. */
export class GroupWatch {
  #watched?: Groups[];
  #file = "";

  constructor(
    readonly group: ColumnRef | undefined,
    readonly roles: Roles,
  ) {}

  see(rows: Selection): void {
    const { group, roles } = this;
    this.#file = rows.table.file;
    this.#watched ??= (group === undefined ? columnsOfPeople(rows, roles) : [groupColumn(rows, group)]).map(
      (column) => new Groups(column),
    );
    for (const groups of this.#watched)
      groups.see(group === undefined ? (readable(rows, groups.column) ?? []) : rows.cells(groups.column));
  }

  get named(): Groups | undefined {
    return this.group === undefined ? undefined : this.#watched?.[0];
  }

  get warning(): string | undefined {
    return this.named ? undefined : this.#watched?.find(({ repeat }) => repeat)?.warning(this.#file);
  }
}

/** A column that nobody asked for may not fail a command. */
function readable(rows: Selection, column: string): string[] | undefined {
  try {
    return rows.cells(column);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
