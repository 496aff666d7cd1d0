#!/usr/bin/env node
// Each command imports its work when it runs, so that none pays for the libraries of another.

import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { InputError } from "../support/errors.js";
import { calibrateCommand } from "./calibrate.js";
import { compileCommand } from "./compile.js";
import { decryptCommand } from "./decrypt.js";
import { encryptCommand } from "./encrypt.js";
import { exportCommand } from "./export.js";
import { initCommand } from "./init.js";
import { keygenCommand } from "./keygen.js";
import { planCommand } from "./plan.js";
import { predictCommand } from "./predict.js";
import { runCommand } from "./run.js";
import { setupCommand } from "./setup.js";
import { simulateCommand } from "./simulate.js";
import { terminal } from "./terminal.js";
import { trainCommand } from "./train.js";
import { workerCommand } from "./worker.js";

const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };

const program = new Command("blindgrad")
  .description("Trains neural networks on encrypted data.")
  .version(version)
  .option("--debug", "show stack traces")
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: (text) => terminal.onNote(text.trimEnd()) })
  .exitOverride();
const commands = [
  initCommand,
  planCommand,
  compileCommand,
  simulateCommand,
  runCommand,
  keygenCommand,
  encryptCommand,
  trainCommand,
  workerCommand,
  predictCommand,
  decryptCommand,
  exportCommand,
  setupCommand,
  calibrateCommand,
];
for (const define of commands) define(program);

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
