// A schema as people write it: what goes without saying may be left out, and every fault is named.

import { readFile } from "node:fs/promises";
import type { z } from "zod";
import { DEFAULT_DATA } from "../model/model.js";
import { InputError } from "../support/errors.js";
import { errorAt, explainFileError, list, quote } from "../support/messages.js";
import { rolesInSchema } from "./encode/columns.js";
import { forTraining, Schema } from "./encode/schema.js";
import { keyFor, missingTest } from "./read/cells.js";
import { WEIGHTS_FORMAT } from "./weights/format.js";
import { loadWeights, type WeightsFile } from "./weights/weights.js";

type Json = Record<PropertyKey, unknown>;

const MOST_FAULTS = 10;
const SEE_DOCS = 'Correct it as "Writing a schema" in docs/reference/data.md shows.';
const WHEN_ABSENT: Record<string, string> = {
  mean: "give the column's average; an estimate will do",
  deviation: "give the column's standard deviation; an estimate will do",
  label: 'give the label\'s "name" and "classes", or "targets" for regression',
};

/** From a schema file, a weights file, or what either holds. */
export async function readSchema(source: Schema | string): Promise<Schema> {
  const [path, json]: [string, unknown] =
    typeof source === "string" ? [source, await readJson(source)] : ["schema", source];
  if (isObject(json) && json.format === WEIGHTS_FORMAT)
    return forTraining((await loadWeights(source as WeightsFile | string)).schema);
  return checkedSchema(json, path);
}

export function checkedSchema(json: unknown, path: string): Schema {
  if (!isObject(json)) throw refusal(path, ['it must be one object in { }, with "features" and a "label"']);
  const written = withDefaults(json);
  const parsed = Schema.safeParse(written, { reportInput: true });
  if (!parsed.success)
    throw refusal(
      path,
      parsed.error.issues.map((issue) => describe(issue, written)),
    );
  const faults = unmatchableNames(parsed.data);
  if (faults.length > 0) throw refusal(path, faults);
  return parsed.data;
}

async function readJson(file: string): Promise<unknown> {
  const bytes = await readFile(file).catch((error: unknown) => {
    throw explainFileError(file, "read", error);
  });
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  let text = "";
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return JSON.parse(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw errorAt({ file }, "this is not UTF-8 text", "Save it as JSON in UTF-8");
    const reason = error.message
      .replace(
        /(?: in JSON)? at position (\d+).*/,
        (_, at) => ` in line ${text.slice(0, Number(at)).split("\n").length}`,
      )
      .replace(/ is not valid JSON$/, "")
      .replace(/[\s\p{Cc}]+/gu, " ");
    const remedy = "Put names in double quotes, and write no comments and no comma after a last item";
    throw errorAt({ file }, `the schema is not JSON (${reason})`, remedy);
  }
}

/** Fills in what is left out. Whatever has the wrong form passes through, for `Schema` to refuse. */
function withDefaults(written: Json): Json {
  const { scale, clip, missing } = DEFAULT_DATA;
  const task = "targets" in written ? "regress" : "classify";
  const schema: Json = { task, scale, clip, missing, ...withTextNames(written) };
  const unscaled = schema.scale === "none" ? { mean: 0, deviation: 1 } : {};
  const feature = (entry: Json): Json => {
    const kind = entry.kind ?? ("categories" in entry ? "category" : "width" in entry ? "image" : "number");
    return withTextNames({ kind, ...(kind !== "category" && unscaled), ...entry });
  };
  const each = (entries: unknown[], complete: (entry: Json) => Json): unknown[] =>
    entries.map((entry) => (isObject(entry) ? complete(entry) : entry));

  if (schema.clip === "none") schema.clip = null;
  if (Array.isArray(schema.features)) schema.features = each(schema.features, feature);
  if (Array.isArray(schema.targets)) schema.targets = each(schema.targets, withTextNames);
  if (isObject(schema.label)) schema.label = withTextNames(schema.label);
  return schema;
}

/** Names such as 0 or true need no quotes. */
function withTextNames(entry: Json): Json {
  const text = (name: unknown): unknown => (["number", "boolean"].includes(typeof name) ? String(name) : name);
  const named = { ...entry };
  if ("name" in entry) named.name = text(entry.name);
  for (const key of ["categories", "classes", "absent"])
    if (Array.isArray(entry[key])) named[key] = entry[key].map(text);
  return named;
}

function describe(issue: z.core.$ZodIssue, schema: Json): string {
  let value: unknown = schema;
  const steps = issue.path.map((key) => {
    value = (value as Json | undefined)?.[key];
    if (typeof key !== "number") return quote(String(key));
    return `entry ${key + 1}${isObject(value) && typeof value.name === "string" ? ` (${quote(value.name)})` : ""}`;
  });
  const place = steps.join(", ");
  if (value === undefined) return `${place} is missing: ${WHEN_ABSENT[String(issue.path.at(-1))] ?? "add it"}`;
  const cause =
    issue.code === "unrecognized_keys"
      ? `no such key belongs here: ${list(issue.keys)}`
      : issue.message.replace(/^(?:Invalid|Too) [^:.]+[:.] /, "").replace(/^E/, "e");
  return place ? `${place}: ${cause}` : cause;
}

/** Names that no cell or header could be told to mean. A fitted schema never has them. */
function unmatchableNames(schema: Schema): string[] {
  const { labels, features } = rolesInSchema(schema);
  const lists: { of: string; names: string[]; verbatim?: true }[] = schema.features.flatMap((entry) =>
    entry.kind === "category"
      ? { ...entry, of: `the categories of ${quote(entry.name)}`, names: entry.categories }
      : [],
  );
  if (schema.task === "classify") lists.push({ ...schema.label, of: "the classes", names: schema.label.classes });
  const faults = lists.flatMap(({ of, names }) =>
    names
      .filter(missingTest(schema.absent))
      .map((name) => `${of}: ${quote(name)} marks a missing cell, so take it out, or list the marks under "absent"`),
  );
  lists.push({ of: "the columns", names: [...features, ...labels] });
  for (const { of, names, verbatim } of lists) {
    const [spellings, keyOf] = [new Map<string, string>(), keyFor(verbatim)];
    for (const name of names) {
      const earlier = spellings.get(keyOf(name));
      if (earlier) faults.push(`${of}: ${quote(earlier)} and ${quote(name)} are read as one name, so keep one`);
      spellings.set(keyOf(name), name);
    }
  }
  return faults;
}

function refusal(path: string, faults: readonly string[]): InputError {
  const lines = faults.slice(0, MOST_FAULTS).map((fault) => `  ${fault}`);
  if (faults.length > MOST_FAULTS) lines.push(`  and ${faults.length - MOST_FAULTS} more`);
  return new InputError([`${path} is not a sound schema:`, ...lines, SEE_DOCS].join("\n"));
}

function isObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
