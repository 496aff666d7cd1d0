// Weka's ARFF, dense or sparse. As in Weka, commas and blanks are alike, and a run of them is one separator.

import { formatCount } from "../../../support/format.js";
import { errorAt, type Place, quote } from "../../../support/messages.js";
import type { RawRecord, RecordFile } from "../records.js";
import { linesOf, type Text } from "../text.js";
import { checkSize, typedFile, unambiguousNumeral } from "./typed.js";

interface Attribute {
  readonly name: string;
  readonly nominal: boolean;
  /** What a sparse row means by leaving it out. */
  readonly absent: string;
}

interface Token {
  readonly text: string;
  readonly quoted: boolean;
}

const TOKEN = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|[{}]|%.*|['"]|[^\s,{}%]+/g;

export function isArff(sample: string): boolean {
  return /^@relation\s/i.test(
    sample
      .split(/[\r\n]/)
      .map((line) => line.trim())
      .find((line) => line !== "" && !line.startsWith("%")) ?? "",
  );
}

export async function openArff(text: Text): Promise<RecordFile> {
  const { file } = text;
  const { attributes, dataRow } = await readHeader(text);
  async function* records(): AsyncGenerator<RawRecord> {
    for await (const { row, line } of linesOf(text)) {
      const tokens = row > dataRow ? tokensOf(line, { file, row }) : [];
      if (tokens.length === 0) continue;
      checkSize(file, row - dataRow, attributes.length);
      const cells = is(tokens[0], "{")
        ? sparseCells(tokens, attributes, { file, row })
        : tokens.map((token) => token.text);
      if (cells.length !== attributes.length) {
        const cause = `the row has ${formatCount(cells.length, "value")}, but the header declares ${attributes.length}`;
        throw errorAt({ file, row }, cause, "Write ? for a missing value, and put quotes around one with spaces");
      }
      yield { row, cells: cells.map((cell) => unambiguousNumeral(cell.trim())) };
    }
  }
  const categorical = attributes.flatMap(({ nominal }, i) => (nominal ? i : []));
  return typedFile(
    file,
    { names: attributes.map(({ name }) => name), width: attributes.length, categorical },
    records,
    text.notes,
  );
}

async function readHeader(text: Text): Promise<{ attributes: Attribute[]; dataRow: number }> {
  const attributes: Attribute[] = [];
  for await (const { row, line } of linesOf(text)) {
    const place = { file: text.file, row };
    const [keyword, name, type, first] = /^@relation/i.test(line) ? [] : tokensOf(line, place);
    if (!keyword) continue;
    if (/^@data$/i.test(keyword.text)) return { attributes, dataRow: row };
    const nominal = is(type, "{");
    if (
      !/^@attribute$/i.test(keyword.text) ||
      !(nominal || /^(?:numeric|real|integer|string|date)\b/i.test(type?.text ?? ""))
    ) {
      throw errorAt(
        place,
        `${quote(line)} declares no column that can be read`,
        "Write `@attribute NAME` and numeric, string, date or {values} on one line",
      );
    }
    checkSize(text.file, 0, attributes.push({ name: name.text, nominal, absent: nominal ? (first?.text ?? "") : "0" }));
  }
  throw errorAt(text, "the ARFF file has no `@data` line", "Copy it again if it was cut short");
}

function sparseCells(tokens: readonly Token[], attributes: readonly Attribute[], place: Place): string[] {
  const cells = attributes.map(({ absent }) => absent);
  const fault = (): Error =>
    errorAt(place, "the sparse row is not pairs of a column's number and a value", "Write it like {0 1.5, 3 yes}");
  if (tokens.length % 2 !== 0 || !is(tokens.at(-1), "}")) throw fault();
  for (let i = 1; i < tokens.length - 1; i += 2) {
    if (!/^\d+$/.test(tokens[i].text) || Number(tokens[i].text) >= cells.length) throw fault();
    cells[Number(tokens[i].text)] = tokens[i + 1].text;
  }
  return cells;
}

function tokensOf(line: string, place: Place): Token[] {
  return Array.from(line.matchAll(TOKEN)).flatMap(([whole, single, double]): Token | [] => {
    const inner = single ?? double;
    if (inner !== undefined)
      return { text: inner.replace(/\\(.)/g, (_, letter) => ("nrt".includes(letter) ? " " : letter)), quoted: true };
    if (whole === "'" || whole === '"') throw errorAt(place, "a quote opens and never closes", "Add the closing quote");
    return whole.startsWith("%") ? [] : { text: whole, quoted: false };
  });
}

function is(token: Token | undefined, mark: string): boolean {
  return token?.text === mark && !token.quoted;
}
