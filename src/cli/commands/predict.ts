import { type Command, Option } from "commander";
import type { AnswerOptions } from "../../data/predictions.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { EXIT_HELP, repeated, wholeNumber, withAnswerFlags } from "../options.js";
import { requireDistinct } from "../output.js";
import { withServer } from "../server.js";
import { print, terminal } from "../terminal.js";

interface Flags extends AnswerOptions {
  readonly run?: string;
  readonly weights?: string;
  readonly data: string[];
  readonly exit?: number;
  readonly output: string;
}

export function predictCommand(program: Command): void {
  withAnswerFlags(program.command("predict"))
    .description("predict encrypted rows from a run, or plain rows from decrypted weights")
    .argument("[server]", "the server folder from keygen or assemble")
    .option("--run <run>", "a run's folder, or one of its checkpoints")
    .addOption(new Option("--weights <file>", "predict in the clear, from these weights").conflicts("run"))
    .requiredOption(
      "--data <file>",
      "an upload, repeated for owners of different columns; with --weights, a table or IDX images",
      repeated,
    )
    .option("--exit <number>", EXIT_HELP, wholeNumber)
    .requiredOption("-o, --output <file>", "the encrypted result; with --weights, a CSV file")
    .action(async (folder: string | undefined, flags: Flags) => {
      const { run, weights, output } = flags;
      await requireDistinct(output, ...flags.data, weights);
      if (folder !== undefined && run !== undefined) {
        if (flags.probabilities || flags.threshold !== undefined) {
          throw new InputError(
            "The server's result holds raw scores. Give --probabilities or --threshold to `decrypt`.",
          );
        }
        const { rows, steps } = await withServer(folder, (server, observer) =>
          server.predict({ ...flags, run, ...observer }),
        );
        print(`Predicted ${formatCount(rows, "row")} from the weights of step ${steps}: ${output}, encrypted.`);
      } else if (folder === undefined && weights !== undefined) {
        if (flags.data.length > 1) throw new InputError("Give one file, and run the command again for the next.");
        const { predictInTheClear } = await import("../../api/weights.js");
        await predictInTheClear(weights, { ...flags, data: flags.data[0], ...terminal });
        terminal.onNote(`Wrote ${output}`);
      } else {
        throw new InputError("Give the server folder and --run to predict under encryption, or only --weights.");
      }
    });
}
