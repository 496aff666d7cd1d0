// A model's inputs, in the forms that people feed: a tensor for each column, or one matrix for all.

import { type CategoryFeature, columnsOf, imageOf, type NumberFeature, type Schema } from "../../data/encode/schema.js";
import { isNumber, nameFinder, truthOf } from "../../data/read/cells.js";
import { InputError } from "../../support/errors.js";
import { list, quote } from "../../support/messages.js";
import { DataType, type OnnxGraph, ROWS, type Value } from "./graph.js";

export const PIXELS = "pixels";
const MATRIX = "features";

export interface InputOptions {
  /** One input of float32, with a column for each of the table's. */
  readonly matrix?: boolean;
  /** Columns that are given as int64, and as bool. */
  readonly integer?: readonly string[];
  readonly boolean?: readonly string[];
}

export function inputNames({ features }: Schema, { matrix }: InputOptions): string[] {
  return imageOf(features) ? [PIXELS] : matrix ? [MATRIX] : columnsOf(features).map(({ name }) => name);
}

export class Inputs {
  readonly #names: readonly string[];
  readonly #types = new Map<string, DataType>();
  readonly #matrix: Value | null;

  constructor(
    readonly graph: OnnxGraph,
    { features }: Schema,
    { matrix, integer = [], boolean = [] }: InputOptions,
  ) {
    const names = columnsOf(features).map(({ name }) => name);
    const typed = [
      ...[integer].flat().map((name) => [name, DataType.INT64] as const),
      ...[boolean].flat().map((name) => [name, DataType.BOOL] as const),
    ];
    if (imageOf(features) && (matrix || typed.length > 0)) {
      throw new InputError(
        "A model of images takes one array of pixels already. Leave out --matrix, --integer and --boolean.",
      );
    }
    if (matrix && typed.length > 0)
      throw new InputError("A matrix has one type for all columns. Leave out --integer and --boolean, or --matrix.");
    const find = nameFinder(names);
    for (const [entry, type] of typed) {
      // A name comes first, since it may hold commas.
      for (const given of find(entry) >= 0 ? [entry] : entry.split(",").map((part) => part.trim())) {
        const name = names[find(given)];
        if (name === undefined)
          throw new InputError(`The model reads no column ${quote(given)}. It reads ${list(names)}.`);
        if ((this.#types.get(name) ?? type) !== type)
          throw new InputError(`Column ${quote(name)} is named in both --integer and --boolean. Choose one.`);
        this.#types.set(name, type);
      }
    }
    this.#names = names;
    this.#matrix = matrix
      ? graph.input(MATRIX, DataType.FLOAT, [ROWS, names.length], `The columns ${names.join(", ")}; NaN if missing.`)
      : null;
  }

  /** As float64. */
  number({ name, notation }: NumberFeature): Value {
    const given = this.#numeric(name);
    // 20240131 would pass for a number of days.
    if (given && notation && "date" in notation) {
      throw new InputError(
        `Column ${quote(name)} has dates, which the model takes as float64, in days since 1970. Leave out --matrix, and that column's type.`,
      );
    }
    return given
      ? this.graph.cast(given, DataType.DOUBLE)
      : this.graph.input(name, DataType.DOUBLE, [ROWS, 1], "A number; NaN if missing.");
  }

  /** As float32: a 1 for the row's category, if that is listed. Null if none is. `column` is there for its shape. */
  category(feature: CategoryFeature): { column: Value; oneHot: Value | null } {
    const [{ graph }, { name, categories }] = [this, feature];
    const given = this.#numeric(name);
    const column =
      given ?? graph.input(name, DataType.STRING, [ROWS, 1], "A category; any other text counts as missing.");
    if (categories.length === 0) return { column, oneHot: null };
    return { column, oneHot: given ? this.#byValue(given, feature) : this.#bySpelling(column, feature) };
  }

  /** Null for a column that comes in its own type: float64, or text. */
  #numeric(name: string): Value | null {
    const [{ graph }, type] = [this, this.#types.get(name)];
    if (this.#matrix)
      return graph.op("Gather", [this.#matrix, graph.integers("column", [this.#names.indexOf(name)])], { axis: 1 });
    return type === undefined ? null : graph.input(name, type, [ROWS, 1], "Never missing.");
  }

  #byValue(column: Value, { name, categories }: CategoryFeature): Value {
    const [{ graph }, type] = [this, this.#types.get(name)];
    const values = categories.map((each) => (isNumber(each) ? Number(each) : truthOf(each)));
    const isExact = (value: number): boolean =>
      type === DataType.BOOL
        ? value === 0 || value === 1
        : type === DataType.INT64
          ? Number.isSafeInteger(value)
          : Math.abs(value) <= 2 ** 24;
    const odd = categories.find((_, i) => !isExact(values[i]) || values.indexOf(values[i]) < i);
    if (odd !== undefined) {
      const [form, remedy] = this.#matrix
        ? ["a number in a matrix", "Leave out --matrix"]
        : [type === DataType.BOOL ? "a boolean" : "an integer", "Give that column as text"];
      throw new InputError(
        `Column ${quote(name)} has the category ${quote(odd)}, which ${form} cannot stand for. ${remedy}.`,
      );
    }
    const operands = this.#matrix
      ? [column, graph.floats("codes", values)]
      : [graph.cast(column, DataType.INT64), graph.integers("codes", values)];
    return graph.cast(graph.op("Equal", operands), DataType.FLOAT);
  }

  /** ONNX compares text exactly, so the usual spellings that blindgrad's reader would take are listed beside each name. */
  #bySpelling(column: Value, { categories, verbatim }: CategoryFeature): Value {
    const [{ graph }, find] = [this, nameFinder(categories, verbatim)];
    const spellings = [...new Set([...categories, ...categories.flatMap(usualSpellings)])].filter(
      (each) => find(each) >= 0,
    );
    const found = graph.op("Flatten", [graph.mlOp("OneHotEncoder", [column], { cats_strings: spellings, zeros: 1 })], {
      axis: 1,
    });
    if (spellings.length === categories.length) return found;
    // Each category sums the places of its spellings. One place more, which is never set, evens out their numbers.
    const places = categories.map((): number[] => []);
    for (const [place, spelling] of spellings.entries()) places[find(spelling)].push(place);
    const most = Math.max(...places.map(({ length }) => length));
    const padded = graph.op("Pad", [found, graph.integers("pads", [0, 0, 0, 1])]);
    const table = places.flatMap((own) => [...own, ...Array<number>(most - own.length).fill(spellings.length)]);
    const gathered = graph.op("Gather", [padded, graph.integers("spellings", table, [categories.length, most])], {
      axis: 1,
    });
    return graph.op("ReduceSum", [gathered, graph.integers("axis", [2])], { keepdims: 0 });
  }
}

function usualSpellings(name: string): string[] {
  if (isNumber(name)) return [`${Number(name)}`, `${Number(name)}.0`].filter(isNumber);
  const lower = name.toLowerCase();
  return [lower, name.toUpperCase(), lower.replace(/^./u, (first) => first.toUpperCase())];
}
