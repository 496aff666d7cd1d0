import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import type { WorkOptions } from "../../index.js";
import { formatCount } from "../../support/format.js";
import { withServer } from "../server.js";
import { print, printJson } from "../terminal.js";

export function workerCommand(program: Command): void {
  program
    .command("worker")
    .description("take a share of `train --queue`, until it is stopped")
    .argument("<server>", "a copy of the trainer's server folder")
    .requiredOption("--queue <url>", "the trainer's Redis, as redis://… or rediss://…")
    .option(
      "--lock-seconds <seconds>",
      "how long it may be silent before its task goes to another (default: 30)",
      Number,
    )
    .option("--cache <folder>", "where it keeps its rows (default: `rows` in blindgrad's cache)")
    .option("--cache-gb <size>", "the most that it keeps there (default: 10)", Number)
    .option("--json", "print the result as JSON")
    .action(async (folder: string, flags: WorkOptions & { json?: boolean }) => {
      // Gigabytes of buffers pass through a small heap, which V8 would otherwise collect in full every 30 MB.
      setFlagsFromString("--heap-growing-percent=1000");
      const outcome = await withServer(folder, (server, observer) => server.work({ ...flags, ...observer }));
      if (flags.json) printJson(outcome);
      else print(`Finished ${formatCount(outcome.tasks, "task")}.`);
    });
}
