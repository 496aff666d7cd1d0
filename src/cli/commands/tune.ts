import type { Command } from "commander";
import type { TuneOptions } from "../../api/draft.js";
import {
  GIVEN_SCHEMA_FLAG,
  GROUP_FLAG,
  LABELS_FLAG,
  paired,
  positiveNumber,
  repeated,
  wholeNumber,
} from "../options.js";
import { requireDistinct } from "../output.js";
import { print, terminal } from "../terminal.js";

export function tuneCommand(program: Command): void {
  program
    .command("tune")
    .description("search for the settings that score best within a time of encrypted training")
    .argument("<model>", "a model file")
    .requiredOption("--data <file>", "rows to train and validate on; repeat it for each owner", repeated)
    .requiredOption("--minutes <number>", "the predicted time that the encrypted training may take", positiveNumber)
    .option(...LABELS_FLAG)
    .option(...GROUP_FLAG)
    .option(...GIVEN_SCHEMA_FLAG)
    .option("--trials <count>", "the most settings to try (default: 150)", wholeNumber)
    .option("-o, --output <model>", "the file to write, which may be the same (default: standard output)")
    .action(async (path: string, flags: TuneOptions & { data: string[]; labels?: string[] }) => {
      const { tuneModel } = await import("../../api/draft.js");
      await requireDistinct(flags.output, ...flags.data, ...(flags.labels ?? []));
      const text = await tuneModel(path, { ...flags, data: paired(flags.data, flags.labels), ...terminal });
      if (flags.output === undefined) print(text);
      else terminal.onNote(`Wrote ${flags.output}`);
    });
}
