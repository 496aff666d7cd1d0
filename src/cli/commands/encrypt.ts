import type { Command } from "commander";
import type { EncryptOptions } from "../../index.js";
import { formatBytes, formatCount } from "../../support/format.js";
import { fraction, GROUP_FLAG, ID_FLAG, LABELS_FLAG, once, paired, repeated, wholeNumber } from "../options.js";
import { requireDistinct } from "../output.js";
import { interruptible, print } from "../terminal.js";
import { describeKey } from "./keygen.js";

export function encryptCommand(program: Command): void {
  program
    .command("encrypt")
    .description("encrypt a data owner's rows for the server")
    .argument("<public>", "the public folder from keygen or join")
    .requiredOption("--data <file>", "a table or IDX images", once)
    .option(...LABELS_FLAG)
    .option("--rows <count>", "encrypt only a sample of this many rows", wholeNumber)
    .option("--holdout <fraction>", "set this part of the rows aside, as a second upload to score on", fraction)
    .option("--holdout-output <upload>", "where that goes (default: NAME.holdout.bg beside NAME.bg)")
    .option(...GROUP_FLAG)
    .option(...ID_FLAG)
    .option("--ignore <column>", "with --id, a column that another owner encrypts; it can be repeated", repeated)
    .option("--require-security", "refuse keys that were made with `security none`")
    .option("--unlabelled", "rows to predict: read no labels, and drop no row")
    .requiredOption("-o, --output <upload>", "the file to write")
    .action(async (folder: string, flags: EncryptOptions & { data: string; labels?: string[] }) => {
      const { encrypt, holdoutPath } = await import("../../roles/owner/encrypt.js");
      for (const path of [flags.output, holdoutPath(flags)])
        await requireDistinct(path, flags.data, ...(flags.labels ?? []));
      const { rows, batches, bytes, holdout, securityBits, fingerprints } = await encrypt(folder, {
        ...flags,
        data: paired([flags.data], flags.labels)[0],
        ...interruptible(),
      });
      const what = `${formatCount(rows, "row")} in ${formatCount(batches, "batch", "batches")}`;
      print(`Encrypted ${what}: ${flags.output}, ${formatBytes(bytes)}.`);
      if (holdout)
        print(
          `Set aside ${formatCount(holdout.rows, "row")} to score on: ${holdout.path}, ${formatBytes(holdout.bytes)}.`,
        );
      print(describeKey(fingerprints));
      if (securityBits === null)
        print(`NOT PROTECTED: these keys have \`security none\`, and whoever gets ${flags.output} can read its rows.`);
    });
}
