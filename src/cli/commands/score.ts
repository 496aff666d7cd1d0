import { type Command, Option } from "commander";
import { describeAssessment } from "../../data/verdict.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { EXIT_HELP, LABELS_FLAG, paired, repeated, wholeNumber } from "../options.js";
import { describeTest } from "../outcome.js";
import { withServer } from "../server.js";
import { print, printJson, terminal } from "../terminal.js";

interface Flags {
  readonly run?: string[];
  readonly pairs?: boolean;
  readonly output?: string;
  readonly weights?: string;
  readonly data: string[];
  readonly labels?: string[];
  readonly exit?: number;
  readonly json?: boolean;
}

export function scoreCommand(program: Command): void {
  program
    .command("score")
    .description("score a run's checkpoints on encrypted rows, or decrypted weights on plain rows")
    .argument("[server]", "the server folder from keygen or assemble")
    .addOption(
      new Option("--run <run>", "a run's folder, or one checkpoint; it can be repeated")
        .argParser(repeated)
        .conflicts(["labels", "exit"]),
    )
    .requiredOption("--data <files...>", "labelled uploads; with --weights, a table or IDX images")
    .option("--pairs", "give each row's scores and label, where the default gives only totals")
    .option("-o, --output <scores>", "the encrypted scores")
    .addOption(
      new Option("--weights <file>", "score these weights, in the clear").conflicts(["run", "pairs", "output"]),
    )
    .option(...LABELS_FLAG)
    .option("--exit <number>", EXIT_HELP, wholeNumber)
    .option("--json", "print the result as JSON")
    .action(async (folder: string | undefined, flags: Flags) => {
      const { run: runs, output, weights, data, pairs } = flags;
      if (folder === undefined && weights !== undefined) return scoreWeights(weights, flags);
      if (folder === undefined || runs === undefined || output === undefined) {
        throw new InputError("Give the server folder, --run and -o to score under encryption, or only --weights.");
      }
      const outcome = await withServer(folder, (server, observer) =>
        server.score({ runs, data, output, pairs, ...observer }),
      );
      if (flags.json) return printJson(outcome);
      print(
        `Scored ${formatCount(outcome.checkpoints, "checkpoint")} on ${formatCount(outcome.rows, "row")}: ${output}, encrypted.`,
      );
    });
}

async function scoreWeights(weights: string, { data, labels, exit, json }: Flags): Promise<void> {
  if (data.length > 1) throw new InputError("Give one file, and run the command again for the next.");
  const { scoreInTheClear } = await import("../../api/weights.js");
  const test = await scoreInTheClear(weights, { exit, data: paired(data, labels)[0], ...terminal });
  if (json) printJson({ test });
  else print([describeTest(test), ...describeAssessment(test)].join("\n").trimEnd());
}
