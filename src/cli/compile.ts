import { type Command, Option } from "commander";
import { planDot } from "../codegen/dot.js";
import { printPlan } from "../codegen/ir-text.js";
import { writeWhole } from "../files.js";
import { compileModel } from "../planner/compile.js";
import { verify } from "../runtime/rehearse.js";
import { planFileText } from "../store/plan-file.js";
import { loadModel } from "./options.js";
import { requireOutput } from "./output.js";
import { print } from "./terminal.js";

const EMITTERS = { plan: planFileText, ir: printPlan, dot: planDot };

export function compileCommand(program: Command): void {
  program
    .command("compile")
    .description("write a model's plan, or its graphs")
    .argument("<model>", "a model file")
    .addOption(new Option("--emit <kind>", "what to write").choices(Object.keys(EMITTERS)).default("plan"))
    .option("-o, --output <file>", "where to write it (default: standard output)")
    .action(async (path: string, flags: { emit: keyof typeof EMITTERS; output?: string }) => {
      const model = loadModel(path);
      if (flags.output !== undefined) await requireOutput(flags.output, path);
      const { plan } = compileModel(model);
      await verify(plan);
      const text = EMITTERS[flags.emit](plan);
      if (flags.output === undefined) print(text);
      else await writeWhole(flags.output, text);
    });
}
