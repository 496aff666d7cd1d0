import type { Command } from "commander";
import { describeAssessment } from "../../data/verdict.js";
import type { RunOutcome } from "../../index.js";
import { formatBytes, formatScore, formatSeconds } from "../../support/format.js";
import { type ExperimentFlags, sourcesIn, withExperimentFlags } from "../options.js";
import { describePrecision, describeTest, describeWork, reportOutcome } from "../outcome.js";
import { terminal } from "../terminal.js";

export function runCommand(program: Command): void {
  withExperimentFlags(
    program.command("run").description("train under encryption, with every role in one process"),
  ).action(async (path: string, flags: ExperimentFlags) => {
    const { run } = await import("../../api/training.js");
    await reportOutcome(path, flags, (model) => run(model, { ...flags, ...sourcesIn(flags), ...terminal }), describe);
  });
}

function describe(outcome: RunOutcome): string[] {
  const { test, clearTest, securityBits, secondsPerStep, peakBytes } = outcome;
  const protection = securityBits === null ? "encryption with no security" : `${securityBits}-bit encryption`;
  return [
    `Trained ${describeWork(outcome)} under ${protection}: ${formatSeconds(secondsPerStep)} a step, ${formatBytes(peakBytes)} at most.`,
    ...(test && clearTest
      ? [
          `${describeTest(test)} from the decrypted weights, ${formatScore(clearTest)} in the clear.`,
          ...describeAssessment(test),
        ]
      : []),
    ...describePrecision(outcome),
  ];
}
