// Rows that are objects, as JSON, Parquet and Arrow have them. A list of numbers becomes a column for each element, and
// an object within a row a column for each of its keys.

import { LIMITS } from "../../../ir/limits.js";
import { range } from "../../../support/arrays.js";
import { errorAt } from "../../../support/messages.js";
import type { RawRecord } from "../records.js";
import { checkSize, elementName, OR_IGNORE, textOf } from "./typed.js";

const DEEPEST = 16;

type Visitor = (name: string, value: unknown) => void;

/** All rows are shown to `see`, and only then to `recordOf`. */
export class ObjectColumns {
  /** A vector's length, 0 for a single cell, or null while there were only nulls. */
  readonly #lengths = new Map<string, number | null>();
  /** The names that held an object in some row. */
  readonly #parents = new Set<string>();
  /** What makes no columns stays one column, with a fault. */
  readonly #faults = new Map<string, Error>();
  readonly #starts = new Map<string, number>();
  readonly #faultsByPosition = new Map<number, Error>();
  #width = 0;

  constructor(readonly file: string) {}

  see(object: object, row: number): void {
    this.#walk(object, "", (name, value) => {
      const [known, length] = [this.#lengths.get(name) ?? null, lengthOf(value)];
      this.#lengths.set(name, known ?? length);
      const fault = this.#faults.has(name) ? undefined : faultOf(value, length, known);
      if (fault) this.#faults.set(name, errorAt({ file: this.file, row, column: name }, ...fault));
    });
    checkSize(this.file, 0, this.#lengths.size);
  }

  names(): string[] {
    const names: string[] = [];
    for (const name of this.#inOrder()) {
      const fault = this.#faults.get(name);
      const length = fault ? 0 : (this.#lengths.get(name) ?? 0);
      this.#starts.set(name, names.length);
      if (fault) this.#faultsByPosition.set(names.length, fault);
      checkSize(this.file, 0, names.length + length);
      for (const each of length ? range(length).map((i) => elementName(name, i)) : [name]) names.push(each);
    }
    this.#width = names.length;
    return names;
  }

  recordOf(object: object, row: number): RawRecord {
    const cells = new Array<string>(this.#width).fill("");
    this.#walk(object, "", (name, value) => {
      if (value === null || value === undefined || this.#faults.has(name)) return;
      const start = this.#starts.get(name);
      if (start === undefined) {
        if (this.#lengths.has(name)) return;
        throw errorAt({ file: this.file }, "the file changed while it was read", "Run the command again");
      }
      if (!isList(value)) cells[start] = textOf(value);
      else if (lengthOf(value)) for (let i = 0; i < value.length; i++) cells[start + i] = textOf(value[i]);
      else cells[start] = Array.from(value, (each) => (isObject(each) || isList(each) ? "…" : textOf(each))).join(" ");
    });
    return { row, cells, faults: this.#faultsByPosition };
  }

  /** As first seen. A null in place of an object is no column, but keeps the place for that object's keys. */
  #inOrder(): string[] {
    const ranks = new Map(Array.from(this.#lengths.keys(), (name, i) => [name, i]));
    const keepsPlace = (name: string): boolean => this.#parents.has(name) && this.#lengths.get(name) === null;
    const placed = Array.from(ranks, ([name, rank]) => {
      const parents = Array.from(name.matchAll(/\./g), ({ index }) => name.slice(0, index)).filter(keepsPlace);
      return { name, place: Math.min(rank, ...parents.map((parent) => ranks.get(parent) ?? rank)) };
    });
    return placed.sort((a, b) => a.place - b.place).flatMap(({ name }) => (keepsPlace(name) ? [] : name));
  }

  /** Visits an object itself only where it is too deep. */
  #walk(object: object, prefix: string, visit: Visitor, depth = 0): void {
    for (const [key, value] of Object.entries(object)) {
      const name = prefix + key;
      if (!isObject(value) || depth >= DEEPEST) visit(name, value);
      else {
        this.#parents.add(name);
        this.#walk(value, `${name}.`, visit, depth + 1);
      }
    }
  }
}

function faultOf(value: unknown, length: number | null, known: number | null): [string, string] | undefined {
  if (isObject(value)) return [`the row is nested over ${DEEPEST} deep`, `Flatten it, ${OR_IGNORE}`];
  if (length !== null && length > LIMITS.columns) {
    return [`the list is over the limit of ${LIMITS.columns.toLocaleString("en")} columns`, `Shorten it, ${OR_IGNORE}`];
  }
  if (known === null || length === null || known === length) return undefined;
  const [here, earlier] = [length, known].map((count) => (count === 0 ? "no list of numbers" : `a list of ${count}`));
  return [`the row has ${here}, but earlier rows have ${earlier}`, `Give the column's lists one length, ${OR_IGNORE}`];
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && !isList(value) && !(value instanceof Date);
}

function lengthOf(value: unknown): number | null {
  if (!isList(value)) return value === null || value === undefined ? null : 0;
  if (value.length === 0) return null;
  return Array.prototype.every.call(
    value,
    (each) => each == null || typeof each === "number" || typeof each === "bigint",
  )
    ? value.length
    : 0;
}
