import type { Command } from "commander";
import { loadAddon } from "../runtime/openfhe/addon.js";
import { ensureAddon } from "../runtime/openfhe/setup.js";
import { print, terminal } from "./terminal.js";

export function setupCommand(program: Command): void {
  program
    .command("setup")
    .description("get OpenFHE and build the addon, or check that it loads")
    .action(async () => {
      const path = await ensureAddon(terminal.onNote);
      loadAddon(path);
      print(`The addon is ready: ${path}`);
    });
}
