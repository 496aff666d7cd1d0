import type { Command } from "commander";
import type { TrainOptions, TrainOutcome } from "../../index.js";
import { formatBytes, formatCount, formatSeconds } from "../../support/format.js";
import { positiveNumber, wholeNumber } from "../options.js";
import { withServer } from "../server.js";
import { print, printJson } from "../terminal.js";

export function trainCommand(program: Command): void {
  program
    .command("train")
    .description("train on uploads, without the secret key; the same command resumes")
    .argument("<server>", "the server folder from keygen or assemble")
    .requiredOption("--data <uploads...>", "the owners' uploads")
    .option("--model <file>", "train this model, on the keys and uploads that exist")
    .option("--rate <rate>", "train at this rate", positiveNumber)
    .option("--from <run>", "start from the encrypted weights of this run or checkpoint")
    .option("--steps <count>", "the total to reach (default: the plan's)", wholeNumber)
    .requiredOption("-o, --output <run>", "a folder for the checkpoints")
    .option("--with-holdouts", "also train on the uploads that were set aside to score on")
    .option("--scores <file>", "afterwards, score the run on those uploads, as `score` does")
    .option("--extract <file>", "afterwards, write the last step's encrypted weights, as `extract` does")
    .option("--queue <url>", "have workers compute, through the Redis at redis://… or rediss://…")
    .option("--json", "print the result as JSON")
    .action(async (folder: string, flags: TrainOptions & { json?: boolean }) => {
      const outcome = await withServer(folder, (server, observer) => server.train({ ...flags, ...observer }));
      if (flags.json) printJson(outcome);
      else {
        const written = [flags.extract, flags.scores].filter((path) => path !== undefined);
        print(describe(outcome) + (written.length > 0 ? `\nFor the key holder: ${written.join(" and ")}` : ""));
      }
    });
}

function describe({ rows, steps, resumedFrom, checkpoint, secondsPerStep, peakBytes }: TrainOutcome): string {
  const work =
    steps === resumedFrom
      ? `The run is at step ${steps}; a larger --steps takes it further.`
      : `Trained to step ${steps} on ${formatCount(rows, "row")}: ${formatSeconds(secondsPerStep)} a step, ` +
        `${formatBytes(peakBytes)} at most.`;
  return `${work}\nThe encrypted weights are in ${checkpoint}`;
}
