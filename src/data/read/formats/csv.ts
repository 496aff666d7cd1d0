// Delimited text: which separator a file uses, and its records.

import { pipeline, Readable } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import { errorAt } from "../../../support/messages.js";
import { isNumeral } from "../numerals.js";
import { isFilled, type RawRecord, type RecordFile, usualWidth } from "../records.js";
import { SPLIT_IT } from "../source.js";
import { LONGEST_ROW_MB, type Text } from "../text.js";
import { MOST_ROWS } from "./typed.js";

/** Stands for any run of spaces and tabs. */
const BLANKS = " ";
const MARKS = ["\t", ";", ",", "|"];
const SEP_LINE = /^"?sep=(.)"?[,;\t ]*(?:\r|\n|$)/i;
const NUMBERS_IN_A_ROW = /^[-+.\d]+(?: +[-+.\d]+)+$/;
const SAMPLE = { characters: 2 ** 15, lines: 40, mostCharacters: 2 ** 21 };

export function openCsv(text: Text, sample: string): RecordFile {
  if (/^\s*(?:<[!?a-z][^,;\t]*>|[[{]\s*[[{]|\{\s*")/i.test(sample)) {
    throw errorAt(
      text,
      "this is JSON, HTML or XML, not a table",
      "Save it as CSV, or as JSON with one object for each row",
    );
  }
  const declared = SEP_LINE.exec(sample)?.[1];
  const separator = declared ?? likeliestSeparator(sample);
  return {
    file: text.file,
    notes: text.notes,
    points: separator === "," || separator === BLANKS ? "usually decimal" : "unknown",
    tabbed: separator === "\t",
    records: () => readRecords(text, separator, declared ? 2 : 1),
  };
}

/** Whole lines from the start, by which a format or a separator is known. */
export async function sampleOf(text: Text): Promise<string> {
  let sample = "";
  for await (const chunk of text.chunks()) {
    sample += chunk;
    const lines = sample.split(/[\r\n]+/, SAMPLE.lines).length;
    if (sample.length >= (lines < SAMPLE.lines ? SAMPLE.mostCharacters : SAMPLE.characters)) {
      return sample.slice(0, Math.max(sample.lastIndexOf("\n"), sample.lastIndexOf("\r")) + 1 || undefined);
    }
  }
  return sample;
}

function likeliestSeparator(sample: string): string {
  const candidates = [...MARKS, BLANKS].filter((separator) => sample.includes(separator));
  if (candidates.length <= 1) return candidates[0] ?? ",";
  const scores = candidates.map((separator) => fitOf(separator, sample));
  const best = Math.max(...scores);
  return best > 0 ? candidates[scores.indexOf(best)] : ",";
}

/** From 0 to 1. The right separator gives rows of one width, and leaves no other separator inside the cells. */
function fitOf(separator: string, sample: string): number {
  const lenient = { ...optionsFor(separator), relax_quotes: true, skip_records_with_error: true, to: 200 };
  const rows = parseAll(sample, lenient)
    .map((record) => cellsOf(record, separator))
    .filter((cells) => cells.some(isFilled));
  const width = usualWidth(rows);
  if (width < 2) return 0;
  const others = MARKS.filter((mark) => mark !== separator);
  const isWhole = (cell: string): boolean =>
    isNumeral(cell) || !(others.some((mark) => cell.includes(mark)) || NUMBERS_IN_A_ROW.test(cell));
  const wholeCells = rows.filter(({ length }) => length === width).flatMap((cells) => cells.filter(isWhole));
  return wholeCells.length / (rows.length * width);
}

function optionsFor(separator: string): Options {
  return {
    delimiter: separator === BLANKS ? [" ", "\t"] : separator,
    trim: separator !== BLANKS,
    // The layout reports ragged rows itself, since it knows the header.
    relax_column_count: true,
    record_delimiter: ["\r\n", "\n", "\r"],
    // Stops an unclosed quote from drawing the rest of a large file into one cell.
    max_record_size: LONGEST_ROW_MB * 2 ** 20,
  };
}

function cellsOf(record: readonly string[], separator: string): string[] {
  return (separator === BLANKS ? record.filter(isFilled) : record).map((cell) => cell.trim());
}

async function* readRecords(text: Text, separator: string, firstRow: number): AsyncGenerator<RawRecord> {
  const { file } = text;
  const chunks = Readable.from(text.chunks(), { objectMode: false });
  const records: AsyncIterable<string[]> = pipeline(chunks, parse(optionsFor(separator)), () => {});
  let row = 0;
  try {
    for await (const record of records) {
      if (++row > MOST_ROWS) {
        throw errorAt({ file }, `the table is over the limit of ${MOST_ROWS.toLocaleString("en")} rows`, SPLIT_IT);
      }
      const cells = cellsOf(record, separator);
      if (row >= firstRow && cells.some(isFilled)) yield { row, cells };
    }
  } catch (error) {
    throw error instanceof CsvError ? explainCsvError(file, error) : error;
  }
}

function explainCsvError(file: string, error: CsvError): Error {
  const place = { file, row: Number(error.records) + 1, column: Number(error.index) + 1 };
  switch (error.code) {
    case "CSV_QUOTE_NOT_CLOSED":
      return errorAt(place, "a quote opens here and never closes", "Add the closing quote");
    case "CSV_MAX_RECORD_SIZE":
      return errorAt(place, `the row is over the limit of ${LONGEST_ROW_MB} MB`, "Look for a quote that never closes");
    default:
      return errorAt(
        place,
        "a quote is out of place",
        "Check that the file is CSV; a cell that holds quotes must be in quotes itself, with the inner ones doubled",
      );
  }
}
