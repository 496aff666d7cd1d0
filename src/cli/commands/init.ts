import type { Command } from "commander";
import type { DraftOptions } from "../../index.js";
import { InputError } from "../../support/errors.js";
import { positiveNumber, SUMMARY_FLAG, withColumnFlags } from "../options.js";
import { requireDistinct } from "../output.js";
import { terminal } from "../terminal.js";

export function initCommand(program: Command): void {
  withColumnFlags(
    program
      .command("init")
      .description("write a model file that suits a table, a set of images, or several owners' summaries")
      .argument("[data]", "a table, an IDX images file or a folder of them"),
  )
    .option(...SUMMARY_FLAG)
    .option(
      "--minutes <number>",
      "the predicted time that the encrypted training may take (default: 5)",
      positiveNumber,
    )
    .option("-o, --output <model>", "the file to write (default: standard output)")
    .option("--force", "replace that file if it exists")
    .action(async (path: string | undefined, { summary, ...flags }: DraftOptions & { summary?: string[] }) => {
      const source = path ?? (summary && { summary });
      if (source === undefined || (path !== undefined && summary)) {
        throw new InputError("Give one table or set of images, or else --summary with each owner's summary.");
      }
      const { draftModel } = await import("../../api/draft.js");
      await requireDistinct(flags.output, path, flags.labels, ...(summary ?? []));
      const text = await draftModel(source, { ...flags, onNote: terminal.onNote, onProgress: terminal.onProgress });
      if (flags.output === undefined) process.stdout.write(text);
      else terminal.onNote(`Wrote ${flags.output}. Its first lines say what to do next.`);
    });
}
