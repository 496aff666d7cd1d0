import type { Command } from "commander";
import type { AnswerOptions } from "../../data/predictions.js";
import { checkpointCells, conclusionsOf, meanScoreCells, scoresFile } from "../../data/scoreboard.js";
import { InputError } from "../../support/errors.js";
import { formatCount, formatTable } from "../../support/format.js";
import { withAnswerFlags } from "../options.js";
import { interruptible, print, printJson, terminal } from "../terminal.js";

interface Flags extends AnswerOptions {
  readonly output?: string;
  readonly shares?: string[];
  readonly html?: string;
  readonly json?: boolean;
}

/** With more classes, the table of mean scores is too wide for a terminal. */
const MOST_CLASSES_SHOWN = 6;

export function decryptCommand(program: Command): void {
  withAnswerFlags(program.command("decrypt"))
    .description("decrypt weights or scores as JSON, or predictions as CSV")
    .argument("<secret>", "the secret folder from keygen or join")
    .argument("<source>", "a run's folder or checkpoint, or a file from extract, score or predict")
    .option("--shares <files...>", "under joint keys, every party's share from unlock")
    .option("-o, --output <file>", "the file to write; scores need none")
    .option("--html <file>", "draw the scores as curves")
    .option("--json", "print the scores as JSON")
    .action(async (folder: string, source: string, flags: Flags) => {
      const { kindOf } = await import("../../store/header.js");
      if (flags.html !== undefined || flags.json || (await kindOf(source)) === "scores")
        return showScores(folder, source, flags);
      if (flags.output === undefined)
        throw new InputError("Weights and predictions go to a file. Name it with -o, --output.");
      const { decrypt } = await import("../../roles/key-holder/decrypt.js");
      const decrypted = await decrypt(folder, source, { ...flags, ...interruptible() });
      terminal.onNote(`Wrote ${flags.output}: ${decrypted.kind} after ${formatCount(decrypted.steps, "step")}.`);
    });
}

async function showScores(folder: string, source: string, flags: Flags): Promise<void> {
  if (flags.probabilities || flags.threshold !== undefined) {
    throw new InputError("Probabilities and a threshold are for predictions, and not for scores. Leave them out.");
  }
  const { decryptScores } = await import("../../roles/key-holder/decrypt-scores.js");
  const scores = await decryptScores(folder, source, { ...flags, ...interruptible() });
  if (flags.json) return printJson(scoresFile(scores));
  const classes = scores.best
    .map(meanScoreCells)
    .filter(({ length }) => length > 0 && length <= MOST_CLASSES_SHOWN + 1);
  const paragraphs = [formatTable(checkpointCells(scores)), conclusionsOf(scores), ...classes.map(formatTable)];
  print(paragraphs.map((lines) => lines.join("\n")).join("\n\n"));
}
