import type { Command } from "commander";
import { list } from "../data/messages.js";
import { readWeights } from "../data/weights.js";
import { writeWhole } from "../files.js";
import { formatBytes } from "../format.js";
import { wholeNumber } from "./options.js";
import { requireOutput } from "./output.js";
import { terminal } from "./terminal.js";

export function exportCommand(program: Command): void {
  program
    .command("export")
    .description("write the model and its encoding as ONNX")
    .argument("<weights>", "a weights file")
    .requiredOption("-o, --output <file>", "the ONNX file to write")
    .option("--exit <number>", "the classifier to end at, counted from 1; by default the last", wholeNumber)
    .action(async (path: string, { output, exit }: { output: string; exit?: number }) => {
      await requireOutput(output, path);
      const weights = await readWeights(path);
      const { roundingBits, signatureOf, toOnnx } = await import("../codegen/onnx/index.js");
      const bytes = toOnnx(weights, { exit });
      await writeWhole(output, bytes);

      const { inputs, outputs } = signatureOf(weights.schema);
      terminal.onNote(
        `Wrote ${output} (${formatBytes(bytes.length)}). It takes ${list(inputs)} and gives ${list(outputs)}.`,
      );
      const bits = roundingBits(weights);
      if (bits !== null) {
        terminal.onNote(
          `The weights are rounded to multiples of 2^-${bits}, since their noise could give the key away.`,
        );
      }
    });
}
