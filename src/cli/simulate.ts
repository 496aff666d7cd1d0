import { type Command, Option } from "commander";
import { MODES, type SimulateOptions, simulate } from "../workflows/simulate.js";
import { type ExperimentFlags, loadModel, withExperimentFlags } from "./options.js";
import { deliver, describePrecision, describeTest, describeWork } from "./outcome.js";
import { terminal } from "./terminal.js";

export function simulateCommand(program: Command): void {
  withExperimentFlags(program.command("simulate").description("train in the clear, as a rehearsal"))
    .addOption(
      new Option("--mode <mode>", "float64 tensors, or the plan on slot vectors").choices(MODES).default("exact"),
    )
    .action((path: string, flags: ExperimentFlags & Pick<SimulateOptions, "mode">) =>
      deliver(
        path,
        flags,
        () => simulate(loadModel(path), { ...flags, ...terminal }),
        (outcome) => [
          `Simulated ${describeWork(outcome)} (${flags.mode}, not encrypted).`,
          ...(outcome.test ? [describeTest(outcome.test)] : []),
          ...describePrecision(outcome),
        ],
      ),
    );
}
