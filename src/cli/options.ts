// Arguments that several commands take.

import { type Command, InvalidArgumentError, Option } from "commander";
import type { Schema } from "../data/encode/schema.js";
import type { Data, FilePair } from "../data/read/rows.js";
import { InputError } from "../support/errors.js";

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number, 0 or more.");
  return Number(text);
}

export function positiveNumber(text: string): number {
  if (!(Number(text) > 0 && Number.isFinite(Number(text)))) throw new InvalidArgumentError("Give a number above 0.");
  return Number(text);
}

export function repeated(entry: string, entries: string[] = []): string[] {
  return [...entries, entry];
}

/** Commander would keep the last value alone, and a file would be left out unnoticed. */
export function once(entry: string, earlier?: string): string {
  if (earlier !== undefined) throw new InvalidArgumentError("Give one file, and run the command again for the next.");
  return entry;
}

export function fraction(text: string): number {
  if (!(Number(text) > 0 && Number(text) < 1)) throw new InvalidArgumentError("Give a fraction such as 0.2.");
  return Number(text);
}

export function withAnswerFlags(command: Command): Command {
  return command
    .option("--probabilities", "also give each class's probability")
    .option("--threshold <probability>", "of two classes, answer the second above this probability", fraction);
}

export const SCHEMA_FLAG = ["--schema <path>", "a schema, weights or public keys, for widths that are `auto`"] as const;

export const LABELS_FLAG = [
  "--labels <file>",
  "the labels, if they are in a file of their own; one for each --data",
  repeated,
] as const;

export const GROUP_FLAG = [
  "--group <column>",
  "hold out all rows of one value in this column together, such as a patient's",
] as const;

export const GIVEN_SCHEMA_FLAG = [
  "--schema <path>",
  "turn rows into numbers as these do, in place of the model's data block: the public folder of some keys, a schema file or weights",
] as const;

export const SUMMARY_FLAG = ["--summary <files...>", "each owner's summary, in place of rows"] as const;

export interface EncodingFlags {
  readonly data?: string[];
  readonly labels?: string[];
}

/** Where new keys get their encoding from. */
export function withEncodingFlags(command: Command): Command {
  return command
    .option("--data <file>", "rows to take the columns' categories and sizes from; it can be repeated", repeated)
    .option(...LABELS_FLAG)
    .option(...SUMMARY_FLAG)
    .option("--schema <file>", "how rows become numbers, as the owners agreed");
}

export const ID_FLAG = [
  "--id <column>",
  "the column of ids, if other owners have further columns of the same people",
] as const;

function cells(entry: string, earlier: string[] = []): string[] {
  return entry === "none" ? earlier : [...earlier, ...entry.split(",")];
}

/** Those that overrule a guess about a table. */
export function withColumnFlags(command: Command): Command {
  return command
    .option("--label <column>", "the column to predict, by name or number (default: the last)", repeated)
    .option("--ignore <columns>", "columns to leave out, with commas between", repeated)
    .option(
      "--keep <columns>",
      "columns to use even if they look like ids or free text, and as amounts if they look like codes",
      repeated,
    )
    .option("--categorical <columns>", "columns whose numbers stand for categories", repeated)
    .addOption(new Option("--task <task>", "overrides the choice made from the label").choices(["classify", "regress"]))
    .option(
      "--absent <cells>",
      "what counts as missing in place of NA, ? and the like, with commas between; or none",
      cells,
    )
    .option("--labels <file>", "a second file with one label for each row", once)
    .option("--sheet <name>", "the sheet to read in a workbook")
    .option("--encoding <name>", "of text that is not Unicode, such as windows-1251, gbk, shift_jis or euc-kr")
    .addOption(
      new Option("--calendar <order>", "whether 01/02/2024 has the day or the month first").choices(["dmy", "mdy"]),
    );
}

/** Each data file with its labels, if those have files. */
export function paired(files: readonly string[], labels: readonly string[] | undefined): (string | FilePair)[] {
  if (labels === undefined) return [...files];
  if (labels.length === files.length) return files.map((file, i) => ({ file, labels: labels[i] }));
  throw new InputError("Each file of labels belongs to one file of rows. Give as many of each, in the same order.");
}

export function sourcesIn({ data, labels, test, testLabels }: ExperimentFlags): { data: Data[]; test?: Data } {
  return { data: paired(data, labels), test: paired(test === undefined ? [] : [test], testLabels)[0] };
}

export interface ExperimentFlags {
  readonly labels?: string[];
  readonly testLabels?: string[];
  readonly data: string[];
  readonly test?: string;
  readonly holdout?: number;
  readonly group?: string;
  readonly steps?: number;
  readonly init?: string;
  readonly schema?: string;
  readonly html?: string;
  readonly output?: string;
  readonly json?: boolean;
}

export function withExperimentFlags(command: Command): Command {
  return command
    .argument("<model>", "a model file")
    .requiredOption("--data <file>", "training rows; repeat it for each owner", repeated)
    .option(...LABELS_FLAG)
    .option("--test <file>", "rows to score the result on")
    .option("--test-labels <file>", "their labels, if those are in a file of their own", repeated)
    .option("--holdout <fraction>", "keep this part of the rows back to score on", fraction)
    .option(...GROUP_FLAG)
    .option(...GIVEN_SCHEMA_FLAG)
    .option("--steps <count>", "run this many steps; 0 gives the initial weights", wholeNumber)
    .option("--init <weights>", "start from these weights")
    .option("-o, --output <weights>", "write the weights as JSON")
    .option("--html <file>", "draw the learning curves")
    .option("--json", "print the result as JSON");
}

export async function schemaAt(path: string | undefined): Promise<Schema | undefined> {
  return path === undefined ? undefined : (await (await import("../roles/schema-source.js")).schemaFrom(path)).schema;
}

export const EXIT_HELP =
  "where each hidden layer has an output of its own, which one to use, from 1 (default: the last)";
