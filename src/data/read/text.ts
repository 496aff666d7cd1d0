// From bytes to text: which encoding a file has, and whether it is text at all.

import { errorAt, quote } from "../../support/messages.js";
import type { Source } from "./source.js";

export interface Text {
  readonly file: string;
  readonly notes: readonly string[];
  /** The whole text from the start, without a byte order mark or NULs. Where a row is a line, its length has a limit. */
  chunks(lines?: "of any length"): AsyncIterable<string>;
}

const UNICODE = ["utf-8", "utf-16le", "utf-16be"];
type Decoder = (bytes?: Buffer) => string;

export const LONGEST_ROW_MB = 16;
const NAME_IT =
  "name its encoding, such as windows-1251, gbk, shift_jis or euc-kr, with `encoding` in the data block or --encoding for init";
/** No-break spaces, guillemets, quotes and dashes may stand in any number beside an accent. After Â, Ã or â they are UTF-8. */
const PUNCTUATION = /(?<![\xc2\xc3]|\xe2\x80)[\xa0\xab\xbb\x85\x91-\x94\x96\x97]/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what tells a binary file from text.
const CONTROLS = /[\0-\x08\x0e-\x19\x1c-\x1f]/g;
/** Western words have few accented letters in a row. Other scripts, misread as Windows-1252, have nothing else. */
const OTHER_SCRIPT = /[\x80-\xff]{4}/;
const UTF8_LETTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/;

/** `named` counts only for a file that is not Unicode, so that owners who share a schema may save theirs as they like. */
export async function openText(source: Source, named?: string): Promise<Text> {
  const { file, start } = source;
  const wide = wideEncoding(start);
  const opening = new TextDecoder(wide).decode(start);
  if (opening.startsWith("%PDF") || (opening.match(CONTROLS)?.length ?? 0) > opening.length / 20) {
    throw errorAt(
      { file },
      "this is a binary file, not a table",
      "Give a CSV, .xlsx, Parquet, Arrow, NumPy, JSON, ARFF or LIBSVM file",
    );
  }
  const encoding = wide ?? ((await isUtf8(source)) ? "utf-8" : (named ?? (await westernEncoding(source))));
  const guessed = encoding === "windows-1252" && named === undefined;
  return {
    file,
    notes: guessed
      ? [`${file}: read as Windows-1252, since it is not UTF-8. If its text looks wrong, ${NAME_IT}.`]
      : [],
    chunks: (lines) => decode(source, encoding, lines ? Infinity : LONGEST_ROW_MB * 2 ** 20),
  };
}

/** UTF-16 shows in its byte order mark, or else in the zero half of each digit and separator. */
function wideEncoding(start: Buffer): string | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  const mostlyZero = (parity: number): boolean =>
    start.filter((byte, i) => byte === 0 && i % 2 === parity).length > start.length / 3;
  return mostlyZero(1) ? "utf-16le" : mostlyZero(0) ? "utf-16be" : undefined;
}

/** Reads the whole file, since its only accent may be in the last row. */
async function westernEncoding(source: Source): Promise<string> {
  let linesBefore = 0;
  let tail = "";
  for await (const chunk of source.bytes()) {
    const text = tail + chunk.toString("latin1");
    const letters = text.replace(PUNCTUATION, " ");
    const misfit = OTHER_SCRIPT.exec(letters) ?? UTF8_LETTER.exec(letters);
    if (misfit) {
      const row = linesBefore + lineEnds(text.slice(0, misfit.index)) + 1;
      const cause = "the file's encoding is neither UTF-8, UTF-16 nor Windows-1252 throughout";
      throw errorAt({ file: source.file, row }, cause, `Save the table as CSV in UTF-8, or ${NAME_IT}`);
    }
    tail = text.slice(-3);
    linesBefore += lineEnds(text) - lineEnds(tail);
  }
  return "windows-1252";
}

function lineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

async function isUtf8(source: Source): Promise<boolean> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  try {
    for await (const chunk of source.bytes()) decoder.decode(chunk, { stream: true });
    decoder.decode();
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ERR_ENCODING_INVALID_ENCODED_DATA") return false;
    throw error;
  }
}

async function* decode(source: Source, encoding: string, longestLine: number): AsyncGenerator<string> {
  const decoder = await decoderFor(encoding, source.file);
  let lineLength = 0;
  for await (const chunk of source.bytes()) {
    const text = decoder(chunk);
    lineLength = /[\r\n]/.test(text) ? 0 : lineLength + text.length;
    if (lineLength > longestLine) {
      const cause = `a line is over the limit of ${LONGEST_ROW_MB} MB`;
      throw errorAt({ file: source.file }, cause, "Check that the file is a table with one row a line");
    }
    // Some exports pad text with NULs, and some editors end a file with Ctrl-Z.
    yield text.replaceAll("\0", "").replaceAll("\x1a", "");
  }
  yield decoder();
}

async function decoderFor(encoding: string, file: string): Promise<Decoder> {
  if (UNICODE.includes(encoding)) {
    const decoder = new TextDecoder(encoding);
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  }
  // Node 20's own decoder takes Windows-1252 for Latin-1, which lacks € and curly quotes.
  const { default: iconv } = await import("iconv-lite");
  if (!iconv.encodingExists(encoding))
    throw errorAt({ file }, `there is no encoding ${quote(encoding)}`, `Instead, ${NAME_IT}`);
  const decoder = iconv.getDecoder(encoding);
  return (bytes) => {
    const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? "";
    if (encoding === "windows-1252" || !text.includes("\ufffd")) return text;
    throw errorAt({ file }, `the file is not in ${encoding} throughout`, `Save it in UTF-8, or ${NAME_IT}`);
  };
}

/** The lines that are not blank, trimmed and counted from 1. */
export async function* linesOf(text: Text): AsyncGenerator<{ row: number; line: string }> {
  let [row, rest] = [0, ""];
  for await (const chunk of text.chunks()) {
    // A last \r may be half of a line end.
    const lines = (rest + chunk).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop() ?? "";
    for (const line of lines.map((each) => each.trim())) {
      row++;
      if (line !== "") yield { row, line };
    }
  }
  if (rest.trim() !== "") yield { row: row + 1, line: rest.trim() };
}
