import type { Command } from "commander";
import type { AnswerOptions } from "../../data/predictions.js";
import { formatBytes } from "../../support/format.js";
import { wholeNumber, withAnswerFlags } from "../options.js";
import { requireDistinct } from "../output.js";
import { terminal } from "../terminal.js";

export function exportCommand(program: Command): void {
  withAnswerFlags(program.command("export"))
    .description("write the model and its encoding as ONNX")
    .argument("<weights>", "a weights file")
    .requiredOption("-o, --output <file>", "the ONNX file to write")
    .option("--exit <number>", "the classifier to end at, counted from 1; by default the last", wholeNumber)
    .action(async (path: string, flags: AnswerOptions & { output: string; exit?: number }) => {
      const { exportOnnx } = await import("../../api/weights.js");
      await requireDistinct(flags.output, path);
      const { length } = await exportOnnx(path, { ...flags, ...terminal });
      terminal.onNote(`Wrote ${flags.output} (${formatBytes(length)}).`);
    });
}
