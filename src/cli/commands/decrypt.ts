import type { Command } from "commander";
import type { AnswerOptions } from "../../data/predictions.js";
import { formatCount } from "../../support/format.js";
import { withAnswerFlags } from "../options.js";
import { interruptible, terminal } from "../terminal.js";

export function decryptCommand(program: Command): void {
  withAnswerFlags(program.command("decrypt"))
    .description("decrypt a run's weights as JSON, or predictions as CSV")
    .argument("<secret>", "the secret folder from keygen")
    .argument("<source>", "a run's folder, one of its checkpoints, or a result of predict")
    .requiredOption("-o, --output <file>", "the file to write")
    .action(async (folder: string, source: string, flags: AnswerOptions & { output: string }) => {
      const { decrypt } = await import("../../roles/key-holder/decrypt.js");
      const decrypted = await decrypt(folder, source, { ...flags, ...interruptible() });
      terminal.onNote(`Wrote ${flags.output}: ${decrypted.kind} after ${formatCount(decrypted.steps, "step")}.`);
    });
}
