import type { Command } from "commander";
import { SCHEMA_FLAG, schemaAt } from "../options.js";
import { requireDistinct } from "../output.js";
import { print, printJson, terminal } from "../terminal.js";

export function planCommand(program: Command): void {
  program
    .command("plan")
    .description("report what training a model will cost")
    .argument("<model>", "a model file")
    .option(...SCHEMA_FLAG)
    .option("--json", "print the report as JSON")
    .option("--html <file>", "also write the report as a page with drawings")
    .action(async (path: string, flags: { json?: boolean; html?: string; schema?: string }) => {
      const { compile } = await import("../../api/compile.js");
      const { readModel } = await import("../../dsl/index.js");
      const model = readModel(path);
      await requireDistinct(flags.html, path, flags.schema);
      const compiled = compile(model, { ...terminal, schema: await schemaAt(flags.schema) });
      if (flags.html !== undefined) {
        await compiled.reportHtml({ output: flags.html });
        terminal.onNote(`Wrote ${flags.html}`);
      }
      if (flags.json) printJson(compiled.report);
      else print(compiled.reportText());
    });
}
