import type { Command } from "commander";
import type { AuditOptions } from "../../../index.js";
import { formatCount, formatTable } from "../../../support/format.js";
import { positiveNumber, wholeNumber } from "../../options.js";
import { interruptible, print } from "../../terminal.js";

type Flags = AuditOptions & { readonly steps?: number[]; readonly rate?: number[] };

export function auditCommand(program: Command): void {
  program
    .command("audit")
    .description("do the server's work again, and check that a file is its result; the same command resumes")
    .argument("<secret>", "your secret folder from join")
    .argument("<file>", "a file from extract, score or predict")
    .requiredOption("--exchange <folder>", "the folder from invite")
    .requiredOption("--data <uploads...>", "the uploads, in the order that train got them; use your own copy of yours")
    .option("--model <file>", "as given to train")
    .option("--rate <rate>", "as given to train; for scores, repeat it for each run", each(positiveNumber))
    .option("--from <weights>", "as given to train; they must have passed an audit")
    .option(
      "--steps <count>",
      "as given to train; repeat it for each time that the run was taken further",
      each(wholeNumber),
    )
    .option("--with-holdouts", "as given to train")
    .option("--on <uploads...>", "those that were scored or predicted (default: the holdouts among --data)")
    .option("--pairs", "allow scores that show every row")
    .option("--work <folder>", "where the keys and the run are kept (default: audit, beside the secret folder)")
    .action(async (folder: string, source: string, { steps: stops, rate: rates, ...flags }: Flags) => {
      const { audit } = await import("../../../roles/parties/audit.js");
      const { kind, steps, uploads, fingerprint } = await audit(folder, source, {
        ...flags,
        stops,
        rates,
        ...interruptible(),
      });
      const listed = uploads.map(({ path, rows, own }) => [`  ${path}`, formatCount(rows, "row"), own ? "yours" : ""]);
      print(
        [
          `${source} passes: it holds the ${kind} after ${formatCount(steps, "step")}, from these uploads and nothing else.`,
          ...formatTable(listed),
          `Audit ${fingerprint}`,
          "Unlock it once the other parties tell you that they have the same audit line, and each upload is one of theirs.",
        ].join("\n"),
      );
    });
}

function each(parse: (text: string) => number): (text: string, earlier?: number[]) => number[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}
