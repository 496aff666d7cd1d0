import { type Command, Option } from "commander";
import { epochCells } from "../../data/epochs.js";
import { describeAssessment } from "../../data/verdict.js";
import type { SimulateOptions, SimulationOutcome } from "../../index.js";
import { formatTable } from "../../support/format.js";
import { type ExperimentFlags, sourcesIn, withExperimentFlags } from "../options.js";
import { describePrecision, describeTest, describeWork, reportOutcome } from "../outcome.js";
import { terminal } from "../terminal.js";

const MOST_EPOCHS_PRINTED = 60;
const MODE_HELP = "float64 tensors; the same with the plan's noise and range checks; or the plan on slot vectors";

export function simulateCommand(program: Command): void {
  withExperimentFlags(program.command("simulate").description("train in the clear, as a rehearsal"))
    .addOption(new Option("--mode <mode>", MODE_HELP).choices(["exact", "noisy", "slots"]).default("noisy"))
    .action(async (path: string, flags: ExperimentFlags & Pick<SimulateOptions, "mode">) => {
      const { simulate } = await import("../../api/training.js");
      await reportOutcome(
        path,
        flags,
        (model) => simulate(model, { ...flags, ...sourcesIn(flags), ...terminal }),
        describe,
      );
    });
}

function describe(outcome: SimulationOutcome): string[] {
  return [
    ...describeEpochs(outcome),
    `Simulated ${describeWork(outcome)} (${outcome.mode}, not encrypted).`,
    ...(outcome.test ? [describeTest(outcome.test), ...describeAssessment(outcome.test)] : []),
    ...describePrecision(outcome),
  ];
}

function describeEpochs({ epochs }: SimulationOutcome): string[] {
  if (epochs.length === 0) return [];
  const every = Math.ceil(epochs.length / MOST_EPOCHS_PRINTED);
  const shown = epochs.filter(({ epoch }) => epoch === 1 || epoch % every === 0 || epoch === epochs.length);
  return [
    ...formatTable(epochCells(shown)),
    ...(every > 1 ? [`One epoch in ${every} is shown; --json and --html have them all.`] : []),
    "",
  ];
}
