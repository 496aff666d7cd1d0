import type { Command } from "commander";
import { reportOf } from "../codegen/report/report.js";
import { reportText } from "../codegen/report/text.js";
import { writeWhole } from "../files.js";
import { compileModel } from "../planner/compile.js";
import { storedCalibration } from "../workflows/calibrate.js";
import { loadModel } from "./options.js";
import { requireOutput } from "./output.js";
import { print, printJson, terminal } from "./terminal.js";

export function planCommand(program: Command): void {
  program
    .command("plan")
    .description("report what training a model will cost")
    .argument("<model>", "a model file")
    .option("--json", "print the report as JSON")
    .option("--html <file>", "also write the report as a page with drawings")
    .action(async (path: string, flags: { json?: boolean; html?: string }) => {
      const model = loadModel(path);
      if (flags.html !== undefined) await requireOutput(flags.html, path);
      const compilation = compileModel(model);
      const report = reportOf(compilation, { model, timeScale: storedCalibration(terminal)?.timeScale });
      if (flags.html !== undefined) {
        const { reportHtml } = await import("../codegen/report/html.js");
        await writeWhole(flags.html, await reportHtml(report, compilation.plan));
        terminal.onNote(`Wrote ${flags.html}`);
      }
      if (flags.json) printJson(report);
      else print(reportText(report));
    });
}
