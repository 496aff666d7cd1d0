// What `simulate` and `run` write and print once they have trained.

import type { Model, RunOutcome, Score, SimulationOutcome } from "../index.js";
import { formatCount, formatScore } from "../support/format.js";
import type { ExperimentFlags } from "./options.js";
import { requireDistinct } from "./output.js";
import { print, printJson } from "./terminal.js";

type Outcome = RunOutcome | SimulationOutcome;

export async function reportOutcome<O extends Outcome>(
  modelPath: string,
  flags: ExperimentFlags,
  work: (model: Model) => Promise<O>,
  lines: (outcome: O) => string[],
): Promise<void> {
  const { readModel } = await import("../dsl/index.js");
  const model = readModel(modelPath);
  const inputs = [modelPath, flags.test, ...flags.data, ...(flags.labels ?? []), ...(flags.testLabels ?? [])];
  await requireDistinct(flags.output, ...inputs, flags.schema);
  await requireDistinct(flags.html, ...inputs, flags.schema, flags.init);
  const outcome = await work(model);
  if (flags.json) printJson({ ...outcome, weights: undefined });
  else print(lines(outcome).join("\n"));
}

export function describeWork({ steps, rows, rowsUsed }: Outcome): string {
  const part = rowsUsed < rows ? `${rowsUsed.toLocaleString("en")} of ` : "";
  return `${formatCount(steps, "step")} on ${part}${formatCount(rows, "row")}`;
}

export function describeTest(score: Score): string {
  return `${"accuracy" in score ? "Accuracy" : "RMSE"} on ${formatCount(score.rows, "test row")}: ${formatScore(score)}`;
}

export function describePrecision({ precisionBits }: Outcome): string[] {
  return precisionBits === null ? [] : [`Every weight is within 2^${(-precisionBits).toFixed(1)} of the exact run's.`];
}
