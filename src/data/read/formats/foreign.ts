// Formats that are known but not read, each with a way out. Those of statistics programs have no well-kept JavaScript reader.

import { InputError } from "../../../support/errors.js";
import { printable } from "../../../support/messages.js";

/** `program` takes the file and the CSV file to write as its arguments. */
interface Converter {
  readonly needs: string;
  readonly program: string;
}

const python = (library: string, table: string): Converter => ({
  needs: `after \`pip install pandas ${library.split(".")[0]}\``,
  program: `python3 -c "import sys, ${library}; ${table}.to_csv(sys.argv[2], index=False)"`,
});
const readStat = (format: string, options = ""): Converter =>
  python("pyreadstat", `pyreadstat.read_${format}(sys.argv[1]${options})[0]`);
const r = (table: string): Converter => ({
  needs: "with R",
  program: `Rscript -e "a <- commandArgs(TRUE); write.csv(${table}, a[2], row.names = FALSE)"`,
});
/** Without this, a category would be a bare number. */
const LABELLED = ", apply_value_formats=True";
const UNPACK = "Unpack it, or pack it with gzip. If R wrote it, save the table there with write.csv";
const EXPORT = "Export the table as CSV or Parquet";

/** Each signature is the file's first bytes in Latin-1, after any gzip is undone. */
const FORMATS: readonly (readonly [signature: RegExp, name: string, wayOut: Converter | string])[] = [
  [/^\$FL[23]@\(#\)/, "an SPSS file", readStat("sav", LABELLED)],
  [/^.{30,200}SPSS PORT FILE/s, "an SPSS portable file", readStat("por", LABELLED)],
  // biome-ignore lint/suspicious/noControlCharactersInRegex: before version 13, a Stata file starts with these bytes.
  [/^<stata_dta>|^[\x68-\x73][\x01\x02]\x01/, "a Stata file", readStat("dta", LABELLED)],
  [/^\0{12}\xc2\xea\x81\x60/, "a SAS file", readStat("sas7bdat")],
  [/^HEADER RECORD\*{7}LIB/, "a SAS transport file", readStat("xport")],
  [/^RD[ABX][23]\r?\n[ABX]\r?\n/, "an R workspace", r("Filter(is.data.frame, mget(load(a[1])))[[1]]")],
  [/^X\n\0{3}|^A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n/, "an R file", r("readRDS(a[1])")],
  [/^FEA1\0/, "a Feather file of version 1", python("pyarrow.feather", "pyarrow.feather.read_feather(sys.argv[1])")],
  [/^\xd0\xcf.\xe0/s, "an old .xls workbook, or one with a password", "Save it as .xlsx without a password, or as CSV"],
  [/^BZh\d1AY&SY/, "packed with bzip2", UNPACK],
  [/^\xfd7zXZ\0/, "packed with xz", UNPACK],
  [/^\(\xb5\/\xfd/, "packed with Zstandard", UNPACK],
  [/^\x89HDF\r\n/, "an HDF5 file", EXPORT],
  [/^SQLite format 3\0/, "an SQLite database", EXPORT],
];

export function refuseForeign(file: string, start: string): void {
  const [, name, wayOut] = FORMATS.find(([signature]) => signature.test(start)) ?? [];
  if (!wayOut) return;
  if (typeof wayOut === "string") throw new InputError(`${file}: this is ${name}. ${wayOut}.`);
  const line = [wayOut.program, ...[file, `${file}.csv`].map(asArgument)].join(" ");
  throw new InputError(`${file}: this is ${name}, which is not read. This converts it, ${wayOut.needs}:\n  ${line}`);
}

/** One word for a POSIX shell, which no program takes for an option. */
function asArgument(path: string): string {
  return `'${printable(path).replace(/^-/, "./-").replaceAll("'", `'\\''`)}'`;
}
