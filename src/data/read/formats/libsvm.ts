// LIBSVM and SVMlight: a label, and then the features that are not zero.

import { range } from "../../../support/arrays.js";
import { errorAt, type Place, quote } from "../../../support/messages.js";
import { isNumber } from "../cells.js";
import type { RawRecord, RecordFile } from "../records.js";
import { linesOf, type Text } from "../text.js";
import { checkSize, typedFile, unambiguousNumeral } from "./typed.js";

const PAIR = /^(\d+):(\S+)$/;
const TIME_OF_DAY = /^\d\d?:[0-5]\d$/;
const LINES_SAMPLED = 5;

export function isLibsvm(sample: string): boolean {
  const lines = sample
    .split(/[\r\n]+/, 100)
    .map(wordsOf)
    .filter(({ length }) => length > 0)
    .slice(0, LINES_SAMPLED);
  const pairs = lines.flatMap((words) => words.slice(1));
  // A table of a number and a time of day looks much the same.
  const unmistakable = pairs.filter((pair) => isNumber(PAIR.exec(pair)?.[2] ?? "") && !TIME_OF_DAY.test(pair));
  return lines.every(([label]) => isNumber(label)) && unmistakable.length * 4 > pairs.length;
}

export async function openLibsvm(text: Text): Promise<RecordFile> {
  const { file } = text;
  let [first, last, rows] = [1, 0, 0];
  for await (const { row, line } of linesOf(text)) {
    for (const [index] of parse(line, { file, row })?.pairs ?? [])
      [first, last] = [Math.min(first, index), Math.max(last, index)];
    checkSize(file, ++rows, last + 1);
  }
  const names = ["label", ...range(last - first + 1).map((i) => `f${first + i}`)];
  async function* records(): AsyncGenerator<RawRecord> {
    for await (const { row, line } of linesOf(text)) {
      const parsed = parse(line, { file, row });
      if (!parsed) continue;
      const cells = new Array<string>(names.length).fill("0").fill(unambiguousNumeral(parsed.label), 0, 1);
      for (const [index, value] of parsed.pairs) cells[index - first + 1] = unambiguousNumeral(value);
      yield { row, cells };
    }
  }
  return typedFile(file, { names, width: names.length, label: 0, sparse: true }, records, text.notes);
}

function wordsOf(line: string): string[] {
  return line
    .split("#", 1)[0]
    .split(/\s+/)
    .filter((word) => word !== "" && !word.startsWith("qid:"));
}

/** Null for a comment. */
function parse(line: string, place: Place): { label: string; pairs: [index: number, value: string][] } | null {
  const [label, ...words] = wordsOf(line);
  if (label === undefined) return null;
  const remedy = "Write a number, and then pairs such as 3:0.5; or copy the file again if it was cut short";
  if (!isNumber(label)) throw errorAt(place, `the label ${quote(label)} is not a number`, remedy);
  const pairs = words.map((word): [number, string] => {
    const [, index, value = ""] = PAIR.exec(word) ?? [];
    if (!isNumber(value) && !/^(?:nan|[-+]?inf)$/i.test(value))
      throw errorAt(place, `${quote(word)} is not a feature's number and its value`, remedy);
    return [Number(index), value];
  });
  if (new Set(pairs.map(([index]) => index)).size < pairs.length)
    throw errorAt(place, "a feature is given twice", "Keep one");
  return { label, pairs };
}
