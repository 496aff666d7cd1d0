import type { Command } from "commander";
import { describeAssessment } from "../../data/verdict.js";
import { LABELS_FLAG, once, paired, wholeNumber } from "../options.js";
import { describeTest } from "../outcome.js";
import { print, printJson, terminal } from "../terminal.js";

export function scoreCommand(program: Command): void {
  program
    .command("score")
    .description("say how good trained weights are on labelled rows")
    .requiredOption("--weights <file>", "a weights file")
    .requiredOption("--data <file>", "a table or IDX images, with labels", once)
    .option(...LABELS_FLAG)
    .option("--exit <number>", "score this classifier, counted from 1 (default: the last)", wholeNumber)
    .option("--json", "print the result as JSON")
    .action(async (flags: { weights: string; data: string; labels?: string[]; exit?: number; json?: boolean }) => {
      const { scoreInTheClear } = await import("../../api/weights.js");
      const test = await scoreInTheClear(flags.weights, {
        ...flags,
        data: paired([flags.data], flags.labels)[0],
        ...terminal,
      });
      if (flags.json) printJson({ test });
      else print([describeTest(test), ...describeAssessment(test)].join("\n").trimEnd());
    });
}
