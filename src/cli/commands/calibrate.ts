import type { Command } from "commander";
import { formatKernels } from "../../support/format.js";
import { print, terminal } from "../terminal.js";

export function calibrateCommand(program: Command): void {
  program
    .command("calibrate")
    .description("measure this machine, so that predicted times hold for it")
    .action(async () => {
      const { calibrate } = await import("../../roles/calibrate.js");
      const { timeScale, kernels, path } = await calibrate(terminal);
      print(
        `Computing ${formatKernels(kernels)}, this machine takes ${Number(timeScale.toPrecision(3))} times as long as the reference machine.\n` +
          `Predicted times are scaled by that from now on; plans stay the same. To undo it, delete ${path}`,
      );
    });
}
