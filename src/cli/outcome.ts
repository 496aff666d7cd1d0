// The end of `simulate` and `run`.

import type { Score } from "../data/metrics.js";
import { writeWeights } from "../data/weights.js";
import { formatCount, formatScore } from "../format.js";
import type { Outcome } from "../workflows/experiment.js";
import type { ExperimentFlags } from "./options.js";
import { requireOutput } from "./output.js";
import { print, printJson } from "./terminal.js";

export async function deliver<O extends Outcome>(
  modelPath: string,
  flags: ExperimentFlags,
  work: () => Promise<O>,
  lines: (outcome: O) => string[],
): Promise<O> {
  if (flags.output !== undefined) await requireOutput(flags.output, modelPath, flags.test, ...flags.data);
  const outcome = await work();
  const { weights, ...figures } = outcome;
  if (flags.output !== undefined) await writeWeights(flags.output, weights);
  if (flags.json) printJson(figures);
  else print(lines(outcome).join("\n"));
  return outcome;
}

export function describeWork({ steps, rows }: Outcome): string {
  return `${formatCount(steps, "step")} on ${formatCount(rows, "row")}`;
}

export function describeTest(score: Score): string {
  return `${"accuracy" in score ? "Accuracy" : "RMSE"} on ${formatCount(score.rows, "test row")}: ${formatScore(score)}`;
}

export function describePrecision({ precisionBits }: Outcome): string[] {
  return precisionBits === null ? [] : [`Every weight is within 2^${(-precisionBits).toFixed(1)} of the exact run's.`];
}
