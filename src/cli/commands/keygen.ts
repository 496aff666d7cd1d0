import type { Command } from "commander";
import type { KeyFolders, KeygenOptions } from "../../index.js";
import { type EncodingFlags, paired, withEncodingFlags } from "../options.js";
import { interruptible, print } from "../terminal.js";

export function keygenCommand(program: Command): void {
  const command = program
    .command("keygen")
    .description("make the keys, in a folder each for the key holder, the data owners and the server")
    .argument("<model>", "a model file");
  withEncodingFlags(command)
    .option("--init <weights>", "start from these weights, and keep their schema")
    .requiredOption("-o, --output <folder>", "where the three folders go")
    .action(async (path: string, flags: KeygenOptions & EncodingFlags) => {
      const { keygen } = await import("../../api/training.js");
      const { readModel } = await import("../../dsl/index.js");
      const made = await keygen(readModel(path), {
        ...flags,
        data: paired(flags.data ?? [], flags.labels),
        ...interruptible(),
      });
      print(
        [
          describeKey(made.fingerprints),
          `${made.secret}  stays with you. Back it up: nothing can be decrypted without it.`,
          `${made.public}  goes to the data owners.`,
          `${made.server}  goes to the server.`,
        ].join("\n"),
      );
    });
}

/** The fingerprints are shown in full, so that an owner can tell the key holder's key from a substitute. */
export function describeKey({ key, plan }: KeyFolders["fingerprints"]): string {
  return `Key  ${key}\nPlan ${plan}`;
}
