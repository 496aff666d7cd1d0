// JSON with one object for each row: one a line, or all in an array.

import { errorAt } from "../../../support/messages.js";
import type { RawRecord, RecordFile } from "../records.js";
import { linesOf, type Text } from "../text.js";
import { elementsOf } from "./json-array.js";
import { isObject, ObjectColumns } from "./objects.js";
import { checkSize, typedFile } from "./typed.js";

const ARRAY_OF_OBJECTS = /^\s*\[\s*\{/;
/** Python's bare words for numbers that JSON lacks, and a comma with nothing after it. Strings are matched so as to pass over them. */
const STRING_OR_SPECIAL = /"[^"\\]*(?:\\.[^"\\]*)*"?|(NaN|-?Infinity|,(?=\s*(?:[}\]]|$)))/g;

export function isJson(sample: string): boolean {
  return /^\s*\{[ \t]*"/.test(sample) || ARRAY_OF_OBJECTS.test(sample);
}

export async function openJson(text: Text, sample: string): Promise<RecordFile> {
  const { file } = text;
  const [split, noun] = ARRAY_OF_OBJECTS.test(sample) ? [elementsOf, "element"] : [linesOf, "line"];
  async function* objects(): AsyncGenerator<{ row: number; object: object }> {
    for await (const { row, line } of split(text)) {
      const object = parsed(line) ?? parsed(line.replace(STRING_OR_SPECIAL, inPlainJson));
      if (!isObject(object)) {
        const remedy = "Write one object for each row, or copy the file again if it was cut short";
        throw errorAt({ file, row }, `the ${noun} is not a whole JSON object`, remedy);
      }
      yield { row, object };
    }
  }

  const columns = new ObjectColumns(file);
  let rows = 0;
  for await (const { row, object } of objects()) {
    if (rows === 0 && noun === "line") refuseWholeTable(file, object);
    columns.see(object, row);
    checkSize(file, ++rows, 0);
  }
  const names = columns.names();
  checkSize(file, rows, names.length);
  async function* records(): AsyncGenerator<RawRecord> {
    for await (const { row, object } of objects()) yield columns.recordOf(object, row);
  }
  return typedFile(file, { names, width: names.length }, records, text.notes);
}

function inPlainJson(found: string, special?: string): string {
  if (special === ",") return "";
  return special === "NaN" ? "null" : special ? `"${special}"` : found;
}

/** Unless told otherwise, pandas writes a table as one object, which would pass for a single row. */
function refuseWholeTable(file: string, object: object): void {
  const values = Object.values(object);
  const byColumns = values.length > 1 && values.every((value) => isObject(value) && "0" in value && "1" in value);
  const underData = "data" in object && Array.isArray(object.data) && ("schema" in object || "columns" in object);
  if (!byColumns && !underData) return;
  const remedy = 'Write one object for each row, as pandas does with `to_json(orient="records")`';
  throw errorAt({ file }, "the whole table is one JSON object", remedy);
}

function parsed(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
