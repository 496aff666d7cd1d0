import type { Command } from "commander";
import { reportOf, reportText } from "../codegen/report.js";
import { compileModel } from "../planner/compile.js";
import { loadModel } from "./options.js";
import { print, printJson } from "./terminal.js";

export function planCommand(program: Command): void {
  program
    .command("plan")
    .description("report what training a model will cost")
    .argument("<model>", "a model file")
    .option("--json", "print the report as JSON")
    .action((path: string, flags: { json?: boolean }) => {
      const report = reportOf(compileModel(loadModel(path)).plan);
      if (flags.json) printJson(report);
      else print(reportText(report));
    });
}
