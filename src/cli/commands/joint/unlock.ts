import type { Command } from "commander";
import type { UnlockOptions } from "../../../index.js";
import { interruptible, print } from "../../terminal.js";

export function unlockCommand(program: Command): void {
  program
    .command("unlock")
    .description("write your share for opening a file that has passed your audit")
    .argument("<secret>", "your secret folder from join")
    .argument("<file>", "a file from extract, score or predict")
    .option("--trust-server", "go without an audit; a server that cheats can then learn your secret")
    .requiredOption("-o, --output <share>", "the file to write")
    .action(async (folder: string, source: string, flags: UnlockOptions) => {
      const { unlock } = await import("../../../roles/parties/unlock.js");
      const { party } = await unlock(folder, source, { ...flags, ...interruptible() });
      print(`${flags.output} is ${party}'s share of ${source}. Send it only to those who may read that.`);
    });
}
