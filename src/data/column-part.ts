// An owner who has only some columns of its people. It encodes those, and leaves zeros for the others', so that the
// uploads of all such owners add up to whole rows.

import { createHmac } from "node:crypto";
import { type Matrix, zeros } from "../ir/matrix.js";
import type { ColumnRef } from "../model/model.js";
import { range } from "../support/arrays.js";
import { errorAt, list } from "../support/messages.js";
import { positionOf, rolesInSchema } from "./encode/columns.js";
import { componentBound, encodeFeatures, encodeUnprojected } from "./encode/encode.js";
import { applyLength, lengthRanges } from "./encode/length.js";
import { columnsOf, featureWidth, inputCount, type Schema } from "./encode/schema.js";
import type { Selection } from "./encode/selection.js";
import type { EncodingWarnings } from "./encode/warnings.js";
import { groupColumn, idKey } from "./groups.js";
import { nameFinder } from "./read/cells.js";

/** What a file has of a schema. */
export interface Held {
  /** The schema with only these features. Its projection still makes all the inputs. */
  readonly schema: Schema;
  /** Positions among the whole schema's features, and among the numbers that those make. */
  readonly columns: readonly number[];
  readonly places: readonly number[];
  readonly label: boolean;
}

export function requireHeader(file: string, { hasHeader }: { readonly hasHeader: boolean }): void {
  if (hasHeader) return;
  throw errorAt({ file }, "the file has no header, and owners of different columns know them by name", "Add one");
}

/** Sees a file in any number of slices. */
export class ColumnPart {
  readonly #ids: string[] = [];
  #held?: Held;

  constructor(
    readonly whole: Schema,
    readonly id: ColumnRef,
    readonly ignore: readonly string[],
    readonly labelled: boolean,
  ) {}

  /** Known once a slice has been seen. */
  get held(): Held {
    if (!this.#held) throw new Error("No row has been seen.");
    return this.#held;
  }

  /** No row can be dropped, since the other owners would not know of it. */
  see(rows: Selection): Held {
    this.#held ??= this.#heldIn(rows);
    const { labels, features } = rolesInSchema(this.#held.schema);
    const id = groupColumn(rows, this.id, "--id");
    const dropping = this.labelled && this.whole.missing === "drop";
    for (const column of [id, ...(this.#held.label ? labels : []), ...(dropping ? features : [])]) {
      const empty = rows.cells(column).indexOf("");
      const remedy = "Fill it in, or have all owners leave this person out";
      if (empty >= 0) throw errorAt(rows.place(empty, column), "the cell is missing", remedy);
    }
    for (const cell of rows.cells(id)) this.#ids.push(idKey(cell));
    return this.#held;
  }

  features(rows: Selection, warnings: EncodingWarnings): Matrix {
    const { schema, places } = this.held;
    if (schema.features.length === 0) return zeros(rows.size, inputCount(this.whole));
    if (schema.projection) return encodeFeatures(schema, [rows], warnings);
    const [own, all] = [encodeUnprojected(schema, [rows], warnings), zeros(rows.size, inputCount(this.whole))];
    own.values.forEach((value, at) => {
      all.values[Math.floor(at / own.columns) * all.columns + places[at % own.columns]] = value;
    });
    return schema.length ? applyLength(all, schema.length) : all;
  }

  /**
   * For a server to compare uploads of these rows by. Each covers the whole list, so it shows no single id; and `key` is
   * one that all owners have and the server does not need.
   */
  digests(rows: readonly number[], key: Uint8Array): { order: string; people: string } {
    const digestOf = (hashed: Iterable<string>): string => {
      const hash = createHmac("sha256", key);
      for (const text of hashed) hash.update(JSON.stringify(text));
      return hash.digest("hex");
    };
    const chosen = rows.map((row) => this.#ids[row]);
    return { order: digestOf(chosen), people: digestOf([String(rows.length), ...this.#ids.toSorted()]) };
  }

  #heldIn({ table }: Selection): Held {
    const { whole } = this;
    const [find, ignored] = [nameFinder(table.columns), new Set(this.ignore.map((name) => positionOf(table, name)))];
    const has = (name: string): boolean => find(name) >= 0 && !ignored.has(find(name));
    const features = columnsOf(whole.features);
    const columns = range(features.length).filter((i) => has(features[i].name));
    const label = this.labelled && rolesInSchema(whole).labels.every(has);
    if (columns.length === 0 && !label) {
      const remedy = `Those are ${list(features.map(({ name }) => name))}; check the header`;
      throw errorAt({ file: table.file }, "the file has none of the keys' columns", remedy);
    }
    const owners = features.flatMap((feature, i) => Array<boolean>(featureWidth(feature)).fill(columns.includes(i)));
    const places = range(owners.length).filter((place) => owners[place]);
    const fault = faultInAdding(whole, owners);
    if (fault) {
      const lacking = list(features.flatMap(({ name }) => (has(name) ? [] : name)));
      const cause = `the file lacks column ${lacking}, and these keys' ${fault} needs whole rows`;
      throw errorAt(
        { file: table.file },
        cause,
        "Have each owner run `summary --id`, and make keys from those summaries",
      );
    }
    const own = (values: readonly number[]): number[] => places.map((place) => values[place]);
    const projection = whole.projection && {
      centre: own(whole.projection.centre),
      axes: whole.projection.axes.map(own),
    };
    const kept = { ...whole, features: columns.map((i) => features[i]), projection };
    return { schema: kept, columns, places, label };
  }
}

/** The setting, if any, that would not give the same sum if each owner applied it to its own columns. */
function faultInAdding(schema: Schema, mine: readonly boolean[]): string | null {
  const { projection, length } = schema;
  // For each input, whose columns it is made of.
  const makers = projection
    ? projection.axes.map((axis) => new Set(mine.filter((_, place) => axis[place] !== 0)))
    : mine.map((isMine) => new Set([isMine]));
  const isShared = ({ from, to }: { from: number; to: number }): boolean =>
    new Set(makers.slice(from, to).flatMap((set) => [...set])).size > 1;
  if (length && lengthRanges(length, makers.length).some(isShared)) return "`length`";
  const clips = projection && componentBound(schema) !== null;
  return clips && makers.some((set) => set.size > 1) ? "`clip` on its components" : null;
}
