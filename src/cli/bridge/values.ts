// What JSON has no form for: tables, models and bytes.

import { unambiguousNumeral } from "../../data/read/formats/typed.js";
import { dataOfColumns } from "../../data/read/rows.js";
import { type Model, parseModel, readModel } from "../../index.js";

export interface Column {
  readonly table: number;
  readonly name: string;
  /** Null is missing. */
  readonly cells: readonly (string | number | null)[];
}

/** An estimator has a seed, and knows its labels, whatever the file says. */
type ModelSource = ({ readonly text: string } | { readonly path: string }) &
  Partial<Pick<Model["data"], "labels" | "task">> & { readonly seed?: number };

export function decode(value: unknown, columns: readonly Column[]): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((each) => decode(each, columns));
  if ("$bytes" in value) return Buffer.from(value.$bytes as string, "base64");
  if ("$model" in value) return modelOf(value.$model as ModelSource);
  if (!("$table" in value))
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, decode(each, columns)]));
  const own = columns.filter(({ table }) => table === value.$table);
  return dataOfColumns(
    own.map(({ name }) => name),
    own.map(({ cells }) =>
      cells.map((cell) => (typeof cell === "number" ? unambiguousNumeral(`${cell}`) : (cell ?? "").trim())),
    ),
  );
}

function modelOf(source: ModelSource): Model {
  const model = "text" in source ? parseModel(source.text, "model") : readModel(source.path);
  const { labels = model.data.labels, task = model.data.task, seed = model.train.seed } = source;
  return { ...model, data: { ...model.data, labels, task }, train: { ...model.train, seed } };
}

export function encode(_key: string, value: unknown): unknown {
  return value instanceof Uint8Array ? Buffer.from(value).toString("base64") : value;
}
