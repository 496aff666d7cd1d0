import type { Command } from "commander";
import type { JoinOptions, JoinOutcome } from "../../../index.js";
import { interruptible, print, printJson } from "../../terminal.js";
import { describeKey } from "../keygen.js";

export function joinCommand(program: Command): void {
  program
    .command("join")
    .description("take a party's next steps towards joint keys; it is safe to repeat")
    .argument("<exchange>", "the folder from invite")
    .requiredOption("--as <name>", "your name in the invitation")
    .requiredOption("-o, --output <home>", "a folder of your own, the same each time")
    .option("--require-security", "refuse an invitation with `security none`")
    .option("--trust-plan", "accept a plan that is not what the invitation's model compiles to here")
    .option("--json", "print the result as JSON")
    .action(async (folder: string, flags: JoinOptions & { json?: boolean }) => {
      const { join } = await import("../../../roles/parties/join.js");
      const outcome = await join(folder, { ...flags, ...interruptible() });
      if (flags.json) printJson(outcome);
      else print(describe(outcome).join("\n"));
    });
}

function describe({ invitation, round, waitingFor, keys }: JoinOutcome): string[] {
  const [done, others] = [`Round ${round} of 3 is done.`, waitingFor.join(", ")];
  if (!keys)
    return [
      `Invitation ${invitation}`,
      `${done} Waiting for ${others}: run this command again once they have run theirs.`,
    ];
  return [
    describeKey(keys.fingerprints),
    `${done} ${others ? `The server still waits for ${others}.` : "The server can run `blindgrad assemble`."}`,
    `${keys.secret}  stays with you. Back it up now: without it, nobody can ever open the run.`,
    `${keys.public}  is what you encrypt with.`,
  ];
}
