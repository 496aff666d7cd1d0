// From bytes to text: which encoding a file has, and whether it is text at all.

import { errorAt } from "../../support/messages.js";
import type { Source } from "./source.js";

export interface Text {
  readonly file: string;
  readonly notes: readonly string[];
  /** The whole text from the start, without a byte order mark or NULs. */
  chunks(): AsyncIterable<string>;
}

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";
type Decoder = (bytes?: Buffer) => string;

export const LONGEST_ROW_MB = 16;
const SAVE_AS_UTF8 = "Save the table as CSV in UTF-8";
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what tells a binary file from text.
const CONTROLS = /[\0-\x08\x0e-\x19\x1c-\x1f]/g;
/** Western words have few accented letters in a row. Other scripts, misread as Windows-1252, have nothing else. */
const OTHER_SCRIPT = /[\x80-\xff]{4}/;
const UTF8_LETTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/;

export async function openText(source: Source): Promise<Text> {
  const { file, start } = source;
  const wide = wideEncoding(start);
  const opening = new TextDecoder(wide).decode(start);
  if (opening.startsWith("%PDF") || (opening.match(CONTROLS)?.length ?? 0) > opening.length / 20) {
    throw errorAt({ file }, "this is a binary file, not a table", "Give a CSV or .xlsx file");
  }
  const encoding = wide ?? (await narrowEncoding(source));
  return {
    file,
    notes: encoding === "windows-1252" ? [`${file}: read as Windows-1252, since it is not UTF-8.`] : [],
    chunks: () => decode(source, encoding),
  };
}

/** UTF-16 shows in its byte order mark, or else in the zero half of each digit and separator. */
function wideEncoding(start: Buffer): Encoding | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  const mostlyZero = (parity: number): boolean =>
    start.filter((byte, i) => byte === 0 && i % 2 === parity).length > start.length / 3;
  return mostlyZero(1) ? "utf-16le" : mostlyZero(0) ? "utf-16be" : undefined;
}

/** Reads the whole file, since its only accent may be in the last row. */
async function narrowEncoding(source: Source): Promise<Encoding> {
  if (await isUtf8(source)) return "utf-8";
  let linesBefore = 0;
  let tail = "";
  for await (const chunk of source.bytes()) {
    const text = tail + chunk.toString("latin1");
    const misfit = OTHER_SCRIPT.exec(text) ?? UTF8_LETTER.exec(text);
    if (misfit) {
      const row = linesBefore + lineEnds(text.slice(0, misfit.index)) + 1;
      const cause = "the file's encoding is neither UTF-8, UTF-16 nor Windows-1252 throughout";
      throw errorAt({ file: source.file, row }, cause, SAVE_AS_UTF8);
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

async function* decode(source: Source, encoding: Encoding): AsyncGenerator<string> {
  const decoder = await decoderFor(encoding);
  let lineLength = 0;
  for await (const chunk of source.bytes()) {
    const text = decoder(chunk);
    lineLength = /[\r\n]/.test(text) ? 0 : lineLength + text.length;
    if (lineLength > LONGEST_ROW_MB * 2 ** 20) {
      const cause = `a line is over the limit of ${LONGEST_ROW_MB} MB`;
      throw errorAt({ file: source.file }, cause, "Check that the file is a table with one row a line");
    }
    // Some exports pad text with NULs, and some editors end a file with Ctrl-Z.
    yield text.replaceAll("\0", "").replaceAll("\x1a", "");
  }
  yield decoder();
}

async function decoderFor(encoding: Encoding): Promise<Decoder> {
  if (encoding === "windows-1252") {
    // Node 20's own decoder takes this for Latin-1, which lacks € and curly quotes.
    const { default: iconv } = await import("iconv-lite");
    return (bytes) => (bytes ? iconv.decode(bytes, encoding) : "");
  }
  const decoder = new TextDecoder(encoding);
  return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
}
