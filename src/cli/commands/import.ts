import type { Command } from "commander";
import type { ImportOptions } from "../../index.js";
import { once, repeated } from "../options.js";
import { requireDistinct } from "../output.js";
import { print, terminal } from "../terminal.js";

export function importCommand(program: Command): void {
  program
    .command("import")
    .description("turn a linear or dense ONNX model into weights to start from, and a model file")
    .argument("<onnx>", "an ONNX file")
    .option("--data <file>", "a table like those that it was trained on, for the columns' names and sizes", once)
    .option("--label <column>", "the column that it predicts (default: the last)", repeated)
    .option("--ignore <columns>", "columns of that table that it does not read, with commas between", repeated)
    .option("--replace-activations", "put z² + z in the place of ReLU and the like; it must then be trained again")
    .requiredOption("-o, --output <weights>", "the weights file to write")
    .option("--model-output <model>", "also write a model file of the same shape")
    .option("--force", "replace that model file if it exists")
    .action(async (path: string, flags: ImportOptions & { output: string; data?: string }) => {
      const { importOnnx } = await import("../../api/import.js");
      for (const output of [flags.output, flags.modelOutput]) await requireDistinct(output, path, flags.data);
      const { inputs, hidden, outputs } = (await importOnnx(path, { ...flags, ...terminal })).model.network;
      const shape = [inputs, ...hidden.map(({ units }) => units), outputs].join("-");
      print(
        `Imported a network of ${shape}. Give ${flags.output} to --init to train it further, or to --weights to predict.`,
      );
    });
}
