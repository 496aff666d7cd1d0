// What the two commands share: --data, a scratch folder, and errors in one line.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { InputError } from "../../dist/support/errors.js";

export function command(name) {
  return new Command(name)
    .requiredOption("--data <folder>", "the data sets, laid out as in docs/reference/accuracy.md")
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));
}

export async function withScratch(work) {
  const scratch = mkdtempSync(join(tmpdir(), "blindgrad-accuracy-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
  process.on("SIGINT", () => process.exit(130));
  try {
    await work(scratch);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    console.error(error.message);
    process.exitCode = 2;
  }
}
