import { type Command, Option } from "commander";
import { writeWhole } from "../files.js";
import { type InitOptions, init, requireAbsent } from "../workflows/init.js";
import { repeated } from "./options.js";
import { requireOutput } from "./output.js";
import { terminal } from "./terminal.js";

export function initCommand(program: Command): void {
  program
    .command("init")
    .description("write a model file that suits a table or a set of images")
    .argument("<data>", "a table, an IDX images file or a folder of them")
    .option("--label <column>", "the column to predict, by name or number (default: the last)", repeated)
    .option("--ignore <columns>", "columns to leave out, with commas between", repeated)
    .option("--keep <columns>", "columns to use even if they look like ids, dates or free text", repeated)
    .option("--categorical <columns>", "columns whose numbers stand for categories", repeated)
    .addOption(new Option("--task <task>", "overrides the choice made from the label").choices(["classify", "regress"]))
    .option("-o, --output <model>", "the file to write (default: standard output)")
    .option("--force", "replace that file if it exists")
    .action(async (path: string, flags: InitOptions & { output?: string; force?: boolean }) => {
      const { output, force } = flags;
      if (output !== undefined) await requireOutput(output, path);
      if (output !== undefined && !force) await requireAbsent(output);
      const text = await init(path, { ...flags, onNote: terminal.onNote });
      if (output === undefined) return void process.stdout.write(text);
      await writeWhole(output, text);
      terminal.onNote(`Wrote ${output}. Its first lines say what to do next.`);
    });
}
