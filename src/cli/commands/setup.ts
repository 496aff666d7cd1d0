import type { Command } from "commander";
import { formatKernels } from "../../support/format.js";
import { print, terminal } from "../terminal.js";

export function setupCommand(program: Command): void {
  program
    .command("setup")
    .description("get OpenFHE and build the addon, or check that it loads")
    .action(async () => {
      const { kernelsInUse, setup } = await import("../../roles/setup.js");
      print(`The addon is ready: ${await setup(terminal)}\nIt computes ${formatKernels(await kernelsInUse())}.`);
    });
}
