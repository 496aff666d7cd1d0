import { type Command, Option } from "commander";
import type { DraftOptions } from "../../index.js";
import { once, positiveNumber, repeated } from "../options.js";
import { requireDistinct } from "../output.js";
import { terminal } from "../terminal.js";

function cells(entry: string, earlier: string[] = []): string[] {
  return entry === "none" ? earlier : [...earlier, ...entry.split(",")];
}

export function initCommand(program: Command): void {
  program
    .command("init")
    .description("write a model file that suits a table or a set of images")
    .argument("<data>", "a table, an IDX images file or a folder of them")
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
    )
    .option(
      "--minutes <number>",
      "the predicted time that the encrypted training may take (default: 5)",
      positiveNumber,
    )
    .option("-o, --output <model>", "the file to write (default: standard output)")
    .option("--force", "replace that file if it exists")
    .action(async (path: string, flags: DraftOptions) => {
      const { draftModel } = await import("../../api/draft.js");
      await requireDistinct(flags.output, path, flags.labels);
      const text = await draftModel(path, { ...flags, onNote: terminal.onNote, onProgress: terminal.onProgress });
      if (flags.output === undefined) process.stdout.write(text);
      else terminal.onNote(`Wrote ${flags.output}. Its first lines say what to do next.`);
    });
}
