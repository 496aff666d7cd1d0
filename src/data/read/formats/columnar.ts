// What Parquet and Arrow share: typed columns, which are decoded one by one, a group of rows at a time.

import { sum } from "../../../support/arrays.js";
import { errorAt } from "../../../support/messages.js";
import { isNumber } from "../cells.js";
import type { RawRecord, Reading, RecordFile } from "../records.js";
import { isObject, ObjectColumns } from "./objects.js";
import { checkSize, OR_IGNORE, shortestDecimal, timeOfDay, typedFile } from "./typed.js";

/** As much of a column's type as its values do not show. */
export type FieldType =
  | { readonly kind: "plain" | "category" | "float32" | "decimal" | "map" }
  | { readonly kind: "time"; readonly ticksPerSecond: number }
  | { readonly kind: "list"; readonly of: FieldType }
  | { readonly kind: "struct"; readonly fields: readonly Field[] };

export interface Field {
  readonly name: string;
  readonly type: FieldType;
}

export interface ColumnarFile {
  readonly file: string;
  readonly format: string;
  readonly fields: readonly Field[];
  /** The rows of each group. */
  readonly groups: readonly number[];
  /** `field` is a position in `fields`. */
  read(field: number, firstRow: number, rows: number): Promise<ArrayLike<unknown>>;
}

const PANDAS_INDEX = /^__index_level_\d+__$/;

export async function openColumnar(source: ColumnarFile, { skips }: Reading): Promise<RecordFile> {
  const { file, format, groups } = source;
  const fields = source.fields.flatMap(({ name, type }, index) => {
    const skipped = skips?.(name) ?? false;
    return PANDAS_INDEX.test(name) ? [] : { name, index, skipped, type: skipped ? ({ kind: "plain" } as const) : type };
  });
  const repeated = fields.length - new Set(fields.map(({ name }) => name)).size;
  if (repeated > 0) throw errorAt({ file }, "two columns have one name", "Rename one, and write the file again");
  checkSize(file, sum(groups), fields.length);
  const undecodable = new Set<string>();

  async function* objects(wanted: typeof fields): AsyncGenerator<{ row: number; object: object }> {
    let row = 0;
    for (const size of groups) {
      const group: ArrayLike<unknown>[] = [];
      for (const { name, index, skipped } of wanted) {
        const values = skipped || undecodable.has(name) ? [] : await source.read(index, row, size).catch(() => []);
        if (!skipped && values.length !== size) undecodable.add(name);
        group.push(values);
      }
      for (let i = 0; i < size; i++) {
        const object = Object.fromEntries(
          wanted.map(({ name, type }, k) => [name, plainValue(type, group[k][i], true)]),
        );
        yield { row: ++row, object };
      }
    }
  }

  // The types give most columns. Only the rows can tell a list's length, and a map's keys.
  const columns = new ObjectColumns(file);
  columns.see(outlineOf(fields), 1);
  const shaped = fields.filter(({ type }) => leavesOf([{ name: "", type }]).some(({ type }) => isOpen(type)));
  if (shaped.length > 0) for await (const { row, object } of objects(shaped)) columns.see(object, row);
  const names = columns.names();
  checkSize(file, sum(groups), names.length);

  const faultsFor = (name: string): [number, Error][] => {
    const cause = `the column is damaged, or of a type of ${format} that is not read`;
    const fault = errorAt({ file, column: name }, cause, `Write it again as numbers or text, ${OR_IGNORE}`);
    const isPart = (each: string): boolean => each.startsWith(name) && /^(?:$|[.[])/.test(each.slice(name.length));
    return names.flatMap((each, i) => (isPart(each) ? [[i, fault]] : []));
  };
  async function* records(): AsyncGenerator<RawRecord> {
    let told = 0;
    for await (const { row, object } of objects(fields)) {
      const record = columns.recordOf(object, row);
      const fresh = undecodable.size > told ? [...undecodable].slice(told).flatMap(faultsFor) : [];
      told = undecodable.size;
      yield fresh.length > 0 ? { ...record, faults: new Map([...(record.faults ?? []), ...fresh]) } : record;
    }
  }

  const types = new Map(leavesOf(fields).map(({ name, type }) => [name, type]));
  const categorical = names.flatMap((name, i) => (types.get(name)?.kind === "category" ? i : []));
  const clocks = new Map<number, (ticks: string) => string>();
  for (const [i, type] of names.map((name) => types.get(name)).entries()) {
    if (type?.kind !== "time") continue;
    clocks.set(i, (ticks) => (isNumber(ticks) ? timeOfDay((1000 * Number(ticks)) / type.ticksPerSecond) : ticks));
  }
  return { ...typedFile(file, { names, width: names.length, categorical }, records), clocks };
}

function isOpen({ kind }: FieldType): boolean {
  return kind === "list" || kind === "map";
}

/** A row of nulls. */
function outlineOf(fields: readonly Field[]): object {
  return Object.fromEntries(
    fields.map(({ name, type }) => [name, type.kind === "struct" ? outlineOf(type.fields) : null]),
  );
}

function leavesOf(fields: readonly Field[], prefix = ""): Field[] {
  return fields.flatMap(({ name, type }) =>
    type.kind === "struct" ? leavesOf(type.fields, `${prefix}${name}.`) : { name: prefix + name, type },
  );
}

/**
 * The value as JSON would have it. With `asDecimals`, a number is the decimal that it stands for. A struct's numbers
 * stay as stored, since schemas were fitted on them so.
 */
function plainValue(type: FieldType, value: unknown, asDecimals: boolean): unknown {
  if (value === null || value === undefined) return null;
  switch (type.kind) {
    case "float32":
      return asDecimals ? shortestDecimal(Number(value)) : value;
    case "decimal":
      return asDecimals ? Number(Number(value).toPrecision(15)) : value;
    case "list":
      return Array.from(value as ArrayLike<unknown>, (each) => plainValue(type.of, each, asDecimals));
    case "map":
      return value instanceof Map ? Object.fromEntries(value) : value;
    case "struct":
      return Object.fromEntries(
        type.fields.map(({ name, type }) => [name, plainValue(type, Object(value)[name], false)]),
      );
    default:
      // Bytes such as a UUID's name something, and are no list of numbers. The 0x keeps them from passing for a number.
      if (ArrayBuffer.isView(value))
        return `0x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("hex")}`;
      return isObject(value) || Array.isArray(value) ? JSON.stringify(value, withBigInts) : value;
  }
}

function withBigInts(_: string, value: unknown): unknown {
  return typeof value === "bigint" ? String(value) : value;
}
