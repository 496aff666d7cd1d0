import type { Command } from "commander";
import type { AssembleOptions } from "../../../index.js";
import { interruptible, print } from "../../terminal.js";
import { describeKey } from "../keygen.js";

export function assembleCommand(program: Command): void {
  program
    .command("assemble")
    .description("add up the parties' shares to the server's folder")
    .argument("<exchange>", "the folder from invite, once every party has joined")
    .requiredOption("-o, --output <server>", "the folder to write")
    .action(async (folder: string, flags: AssembleOptions) => {
      const { assemble } = await import("../../../roles/parties/assemble.js");
      const { fingerprints } = await assemble(folder, { ...flags, ...interruptible() });
      print(`${describeKey(fingerprints)}\n${flags.output} is ready for \`blindgrad train\`.`);
    });
}
