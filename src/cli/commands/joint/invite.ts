import type { Command } from "commander";
import type { InviteOptions } from "../../../index.js";
import { type EncodingFlags, paired, withEncodingFlags } from "../../options.js";
import { interruptible, print } from "../../terminal.js";

export function inviteCommand(program: Command): void {
  const command = program
    .command("invite")
    .description("start joint keys, whose secret no party ever has")
    .argument("<model>", "a model file")
    .requiredOption("--parties <names>", "2 to 10 names, with commas between", (text) =>
      text.split(",").map((name) => name.trim()),
    );
  withEncodingFlags(command)
    .requiredOption("-o, --output <exchange>", "the folder through which the parties pass their files")
    .action(async (path: string, flags: Omit<InviteOptions, "data"> & EncodingFlags) => {
      const { invite } = await import("../../../api/training.js");
      const { readModel } = await import("../../../dsl/index.js");
      const data = paired(flags.data ?? [], flags.labels);
      const { invitation } = await invite(readModel(path), { ...flags, data, ...interruptible() });
      print(
        `Invitation ${invitation}\n${flags.output} is for ${flags.parties.join(", ")}. Each runs \`blindgrad join\` on it.`,
      );
    });
}
