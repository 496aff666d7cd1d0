import type { Command } from "commander";
import type { SummaryOptions } from "../../index.js";
import { ID_FLAG, withColumnFlags } from "../options.js";
import { requireDistinct } from "../output.js";
import { terminal } from "../terminal.js";

export function summaryCommand(program: Command): void {
  withColumnFlags(
    program
      .command("summary")
      .description("write totals of one owner's table, for init and keygen to take in place of rows")
      .argument("<data>", "a table"),
  )
    .option(...ID_FLAG)
    .option("-o, --output <summary>", "the file to write (default: standard output)")
    .action(async (path: string, flags: SummaryOptions) => {
      const { summarizeTable } = await import("../../roles/owner/summary.js");
      await requireDistinct(flags.output, path, flags.labels);
      const text = await summarizeTable(path, { ...flags, onNote: terminal.onNote });
      if (flags.output === undefined) process.stdout.write(text);
      else
        terminal.onNote(`Wrote ${flags.output}. It is text, with a line for each column: read it before you send it.`);
    });
}
