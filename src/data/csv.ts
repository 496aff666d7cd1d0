import { createReadStream } from "node:fs";
import { CsvError, type Info, parse } from "csv-parse";
import { errorAt, explainFileError } from "./messages.js";

export interface CsvRecord {
  /** As a spreadsheet counts: from 1, the header and blank lines included. */
  readonly row: number;
  readonly cells: readonly string[];
}

/** Stops an unclosed quote from drawing the rest of a large file into one cell. */
const LONGEST_ROW_MB = 64;

/** NUL marks a binary file, and U+FFFD stands for bytes that are not UTF-8. */
const NOT_TEXT = /[\0\uFFFD]/;

/** Streams a file's records, the header first, without blank lines or spaces around cells. */
export async function* readCsv(file: string): AsyncGenerator<CsvRecord> {
  const source = createReadStream(file);
  const parser = parse({
    bom: true,
    info: true,
    trim: true,
    skip_empty_lines: true,
    // The table reports ragged rows itself, since it knows the header.
    relax_column_count: true,
    record_delimiter: ["\r\n", "\n", "\r"],
    max_record_size: LONGEST_ROW_MB * 2 ** 20,
  });
  source.on("error", (error) => parser.destroy(error));
  const records: AsyncIterable<{ record: string[]; info: Info }> = source.pipe(parser);
  try {
    for await (const { record, info } of records) {
      const row = info.records + info.empty_lines;
      const garbled = record.findIndex((cell) => NOT_TEXT.test(cell));
      if (garbled >= 0) {
        throw errorAt({ file, row, column: garbled + 1 }, "this is not UTF-8 text", "Save the table as CSV in UTF-8");
      }
      yield { row, cells: record.map((cell) => cell.trim()) };
    }
  } catch (error) {
    throw error instanceof CsvError ? explainCsvError(file, error) : explainFileError(file, "read", error);
  } finally {
    source.destroy();
  }
}

function explainCsvError(file: string, error: CsvError): Error {
  const place = { file, row: Number(error.records) + Number(error.empty_lines) + 1, column: Number(error.index) + 1 };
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
