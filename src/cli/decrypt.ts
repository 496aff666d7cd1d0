import type { Command } from "commander";
import { formatCount } from "../support/format.js";
import { interruptible, terminal } from "./terminal.js";

export function decryptCommand(program: Command): void {
  program
    .command("decrypt")
    .description("decrypt a run's weights as JSON, or predictions as CSV")
    .argument("<secret>", "the secret folder from keygen")
    .argument("<source>", "a run's folder, one of its checkpoints, or a result of predict")
    .requiredOption("-o, --output <file>", "the file to write")
    .action(async (folder: string, source: string, { output }: { output: string }) => {
      const { decrypt } = await import("../roles/key-holder/decrypt.js");
      const decrypted = await decrypt(folder, source, { output, ...interruptible() });
      terminal.onNote(`Wrote ${output}: ${decrypted.kind} after ${formatCount(decrypted.steps, "step")}.`);
    });
}
