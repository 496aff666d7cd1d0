import type { Command } from "commander";
import type { AnswerOptions } from "../../data/predictions.js";
import { formatBytes } from "../../support/format.js";
import { EXIT_HELP, repeated, wholeNumber, withAnswerFlags } from "../options.js";
import { requireDistinct } from "../output.js";
import { terminal } from "../terminal.js";

export function exportCommand(program: Command): void {
  withAnswerFlags(program.command("export"))
    .description("write the model as ONNX, with the steps that turn rows into its inputs")
    .argument("<weights>", "a weights file")
    .requiredOption("-o, --output <file>", "the ONNX file to write")
    .option("--exit <number>", EXIT_HELP, wholeNumber)
    .option("--matrix", "take all columns as one float32 matrix")
    .option("--integer <columns>", "columns to take as int64, with commas between", repeated)
    .option("--boolean <columns>", "columns to take as bool", repeated)
    .action(async (path: string, flags: AnswerOptions & { output: string; exit?: number }) => {
      const { exportOnnx } = await import("../../api/weights.js");
      await requireDistinct(flags.output, path);
      const { length } = await exportOnnx(path, { ...flags, ...terminal });
      terminal.onNote(`Wrote ${flags.output} (${formatBytes(length)}).`);
    });
}
