import type { Command } from "commander";
import type { ExtractOptions } from "../../index.js";
import { wholeNumber } from "../options.js";
import { withServer } from "../server.js";
import { print } from "../terminal.js";

export function extractCommand(program: Command): void {
  program
    .command("extract")
    .description("write a run's encrypted weights alone, to hand to the key holder")
    .argument("<server>", "the server folder from keygen or assemble")
    .requiredOption("--run <run>", "a run's folder, or one of its checkpoints")
    .option("--step <number>", "take the checkpoint of this step (default: the latest)", wholeNumber)
    .requiredOption("-o, --output <file>", "the file to write")
    .action(async (folder: string, flags: ExtractOptions) => {
      const { steps } = await withServer(folder, (server) => server.extract(flags));
      print(`The weights of step ${steps} are in ${flags.output}, encrypted.`);
    });
}
