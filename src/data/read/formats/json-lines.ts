// One JSON object a line.

import { errorAt } from "../../../support/messages.js";
import type { RawRecord, RecordFile } from "../records.js";
import { linesOf, type Text } from "../text.js";
import { isObject, ObjectColumns } from "./objects.js";
import { checkSize, typedFile } from "./typed.js";

/** Python writes these bare for numbers that JSON lacks. Strings are matched too, so as to pass over them. */
const STRING_OR_SPECIAL = /"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)/g;

export function isJsonLines(sample: string): boolean {
  return /^\s*\{[ \t]*"/.test(sample);
}

export async function openJsonLines(text: Text): Promise<RecordFile> {
  const { file } = text;
  const columns = new ObjectColumns(file);
  let rows = 0;
  for await (const { row, line } of linesOf(text)) {
    columns.see(objectIn(line, file, row), row);
    rows++;
  }
  const names = columns.names();
  checkSize(file, rows, names.length);
  async function* records(): AsyncGenerator<RawRecord> {
    for await (const { row, line } of linesOf(text))
      yield { row, cells: columns.cellsOf(objectIn(line, file, row), row) };
  }
  return typedFile(file, { names, width: names.length }, records, text.notes);
}

function objectIn(line: string, file: string, row: number): object {
  const value =
    parsed(line) ??
    parsed(
      line.replace(STRING_OR_SPECIAL, (found, special) =>
        special === "NaN" ? "null" : special ? `"${special}"` : found,
      ),
    );
  if (isObject(value)) return value;
  throw errorAt(
    { file, row },
    "the line is not a whole JSON object",
    "Write one object a line, or copy the file again if it was cut short",
  );
}

function parsed(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
