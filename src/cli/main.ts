#!/usr/bin/env node

// Each command imports its work when it runs, so that none pays for the libraries of another.

import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { InputError } from "../support/errors.js";
import { calibrateCommand } from "./commands/calibrate.js";
import { compileCommand } from "./commands/compile.js";
import { decryptCommand } from "./commands/decrypt.js";
import { encryptCommand } from "./commands/encrypt.js";
import { exportCommand } from "./commands/export.js";
import { extractCommand } from "./commands/extract.js";
import { importCommand } from "./commands/import.js";
import { initCommand } from "./commands/init.js";
import { assembleCommand } from "./commands/joint/assemble.js";
import { auditCommand } from "./commands/joint/audit.js";
import { inviteCommand } from "./commands/joint/invite.js";
import { joinCommand } from "./commands/joint/join.js";
import { unlockCommand } from "./commands/joint/unlock.js";
import { keygenCommand } from "./commands/keygen.js";
import { planCommand } from "./commands/plan.js";
import { predictCommand } from "./commands/predict.js";
import { runCommand } from "./commands/run.js";
import { scoreCommand } from "./commands/score.js";
import { setupCommand } from "./commands/setup.js";
import { simulateCommand } from "./commands/simulate.js";
import { summaryCommand } from "./commands/summary.js";
import { trainCommand } from "./commands/train.js";
import { tuneCommand } from "./commands/tune.js";
import { workerCommand } from "./commands/worker.js";
import { addExamples } from "./examples.js";
import { terminal } from "./terminal.js";

const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };

const program = new Command("blindgrad")
  .description("Trains neural networks on encrypted data.")
  .version(version)
  .option("--debug", "show stack traces")
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: (text) => terminal.onNote(text.trimEnd()) })
  .exitOverride();
const commands = [
  summaryCommand,
  initCommand,
  tuneCommand,
  planCommand,
  compileCommand,
  simulateCommand,
  runCommand,
  keygenCommand,
  inviteCommand,
  joinCommand,
  assembleCommand,
  encryptCommand,
  trainCommand,
  workerCommand,
  predictCommand,
  scoreCommand,
  extractCommand,
  auditCommand,
  unlockCommand,
  decryptCommand,
  exportCommand,
  importCommand,
  setupCommand,
  calibrateCommand,
];
for (const define of commands) define(program);
addExamples(program);

// A reader such as `head` may leave early. That is no fault, and the work goes on.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
} finally {
  terminal.close();
}

function exitCodeOf(error: unknown): number {
  // Commander has said what was wrong already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const failure = error instanceof Error ? error : new Error(String(error));
  terminal.onNote((program.opts().debug && failure.stack) || failure.message);
  return error instanceof InputError ? 2 : 1;
}
