// Rows that are objects, as JSON Lines and Parquet have them. A list of numbers becomes a column for each element, and
// an object within a row a column for each of its keys.

import { range } from "../../../support/arrays.js";
import { errorAt } from "../../../support/messages.js";
import { checkSize, elementName, textOf } from "./typed.js";

const DEEPEST = 16;

type Visitor = (name: string, value: unknown) => void;

/** All rows are shown to `see`, and only then to `cellsOf`. */
export class ObjectColumns {
  /** A vector's length, 0 for a single cell, or null while there were only nulls. */
  readonly #lengths = new Map<string, number | null>();
  #starts = new Map<string, number>();
  #width = 0;

  constructor(readonly file: string) {}

  see(object: object, row: number): void {
    this.#walk(object, "", row, (name, value) => {
      const [known, length] = [this.#lengths.get(name) ?? null, lengthOf(value)];
      if (known !== null && length !== null && known !== length) {
        const [here, earlier] = [length, known].map((count) =>
          count === 0 ? "no list of numbers" : `a list of ${count}`,
        );
        const remedy = "Give the column's lists one length, or leave it out of the file";
        throw errorAt(
          { file: this.file, row, column: name },
          `the row has ${here}, but earlier rows have ${earlier}`,
          remedy,
        );
      }
      this.#lengths.set(name, known ?? length);
    });
    checkSize(this.file, row, this.#lengths.size);
  }

  names(): string[] {
    const names: string[] = [];
    for (const [name, length] of this.#lengths) {
      this.#starts.set(name, names.length);
      checkSize(this.file, 0, names.length + (length ?? 0));
      for (const each of length ? range(length).map((i) => elementName(name, i)) : [name]) names.push(each);
    }
    this.#width = names.length;
    return names;
  }

  cellsOf(object: object, row: number, exact: (name: string, value: number) => number = (_, value) => value): string[] {
    const cells = new Array<string>(this.#width).fill("");
    this.#walk(object, "", row, (name, value) => {
      const start = this.#starts.get(name);
      if (start === undefined)
        throw errorAt({ file: this.file }, "the file changed while it was read", "Run the command again");
      const text = (cell: unknown): string => textOf(typeof cell === "number" ? exact(name, cell) : cell);
      if (!isList(value)) cells[start] = text(value);
      else if (lengthOf(value)) for (let i = 0; i < value.length; i++) cells[start + i] = text(value[i]);
      else if (value.length > 0)
        cells[start] = Array.from(value, (each) => (isObject(each) || isList(each) ? "…" : text(each))).join(" ");
    });
    return cells;
  }

  #walk(object: object, prefix: string, row: number, visit: Visitor, depth = 0): void {
    if (depth > DEEPEST)
      throw errorAt({ file: this.file, row }, `the row is nested over ${DEEPEST} deep`, "Flatten it");
    for (const [key, value] of Object.entries(object)) {
      if (isObject(value)) this.#walk(value, `${prefix}${key}.`, row, visit, depth + 1);
      else visit(prefix + key, value);
    }
  }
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
