// Compiles src/ into dist/, after installing the dependencies if this is a fresh clone.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(command, ...args) {
  // Standard output is kept for the results of whatever runs next.
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2] });
  if (error) console.error(`${command} could not be started: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

const compiler = "node_modules/.bin/tsc";
if (!existsSync(compiler)) run("npm", "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund");
// The compiler leaves the output of deleted sources behind, and it would be packed.
rmSync("dist", { recursive: true, force: true });
run(compiler);
chmodSync("dist/cli/main.js", 0o755);
