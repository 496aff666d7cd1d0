import { type Command, Option } from "commander";
import { curvesHtml, curvesText } from "../codegen/curves.js";
import { writeWhole } from "../files.js";
import { MODES, type Mode, type SimulationOutcome, simulate } from "../workflows/simulate.js";
import { type ExperimentFlags, loadModel, withExperimentFlags } from "./options.js";
import { deliver, describePrecision, describeTest, describeWork } from "./outcome.js";
import { requireOutput } from "./output.js";
import { terminal } from "./terminal.js";

const MODE_HELP = "float64 tensors; the same with the plan's noise and range checks; or the plan on slot vectors";

export function simulateCommand(program: Command): void {
  withExperimentFlags(program.command("simulate").description("train in the clear, as a rehearsal"))
    .addOption(new Option("--mode <mode>", MODE_HELP).choices(MODES).default("noisy"))
    .option("--html <file>", "draw the learning curves")
    .action(async (path: string, flags: ExperimentFlags & { mode: Mode; html?: string }) => {
      const model = loadModel(path);
      if (flags.html !== undefined) await requireOutput(flags.html, path, flags.test, flags.init, ...flags.data);
      const outcome = await deliver(
        path,
        flags,
        () => simulate(model, { ...flags, ...terminal, compare: true }),
        describe,
      );
      if (flags.html !== undefined) await writeWhole(flags.html, curvesHtml(model.name, flags.mode, outcome.epochs));
    });
}

function describe(outcome: SimulationOutcome): string[] {
  return [
    ...curvesText(outcome.epochs),
    `Simulated ${describeWork(outcome)} (${outcome.mode}, not encrypted).`,
    ...(outcome.test ? [describeTest(outcome.test)] : []),
    ...describePrecision(outcome),
  ];
}
