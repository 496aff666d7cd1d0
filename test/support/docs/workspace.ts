// A reader's machine: blindgrad installed, and a folder for each page, in which its samples run in order.

import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { inProject, MAIN, scratchFolder } from "../cli.js";
import { idxFile } from "../idx.js";

const root = scratchFolder();
const SHRINK = inProject("test/support/docs/shrink-model.mjs");

export function install() {
  mkdirSync(root("node_modules"));
  for (const name of readdirSync(inProject("node_modules")).filter((each) => !each.startsWith("."))) {
    symlinkSync(inProject(`node_modules/${name}`), root(`node_modules/${name}`));
  }
  symlinkSync(inProject(""), root("node_modules/blindgrad"));
  root("package.json", JSON.stringify({ type: "module" }));
}

export function folderOf(page) {
  const folder = root(basename(page, ".md"));
  if (!existsSync(folder)) {
    cpSync(inProject("examples"), join(folder, "examples"), { recursive: true });
    writeMnist(join(folder, "mnist"));
    const customers = Array.from({ length: 60 }, (_, i) => [
      (7 * i) % 31,
      ["DSL", "Fiber"][i % 2],
      i % 3 ? "No" : "Yes",
    ]);
    writeFileSync(join(folder, "telco.csv"), `${["Months,Service,Churn", ...customers].join("\n")}\n`);
    const embedded = Array.from({ length: 40 }, (_, i) => ({ embedding: [i % 2, Math.sin(i)], intent: `ask${i % 2}` }));
    for (const name of ["train", "test"])
      writeFileSync(join(folder, `${name}.jsonl`), embedded.map((row) => `${JSON.stringify(row)}\n`).join(""));
  }
  return folder;
}

/** Files with MNIST's names and shape, in which each digit is one bright row. */
function writeMnist(folder) {
  const labels = Array.from({ length: 50 }, (_, i) => i % 10);
  const imageOf = (label) => Array.from({ length: 28 * 28 }, (_, i) => (Math.floor(i / 28) === 2 * label ? 255 : 0));
  mkdirSync(folder);
  for (const split of ["train", "t10k"]) {
    writeFileSync(
      join(folder, `${split}-images-idx3-ubyte`),
      idxFile([labels.length, 28, 28], labels.flatMap(imageOf)),
    );
    writeFileSync(join(folder, `${split}-labels-idx1-ubyte`), idxFile([labels.length], labels));
  }
}

/** Gives standard output. A failure has all that the program said. */
async function execute(cwd, program, ...args) {
  const env = { ...process.env, DOCS_PROJECT: inProject("") };
  const { stdout } = await promisify(execFile)(program, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

export function runShell({ page, code }) {
  return execute(folderOf(page), "bash", "-c", `source "$DOCS_PROJECT/test/support/docs/shell.sh"\n${code}`);
}

/** Without its extension. A first line such as `// model.ts` names the file, so that later samples can import it. */
function pathOf({ page, line, code }) {
  return join(folderOf(page), /^\/\/ (\S+)\.ts\n/.exec(code)?.[1] ?? `line-${line}`);
}

/** Compiles all samples in one call, and gives tsc's complaints. It writes their JavaScript even if it has some. */
export function compilePrograms(samples) {
  const files = samples.map((sample) => {
    const [file, source] = [`${pathOf(sample)}.ts`, join(folderOf(sample.page), "src")];
    // For a sample that belongs in the project's source, the built code and its types stand in for the rest.
    if (file.startsWith(source)) cpSync(inProject("dist"), source, { recursive: true });
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, sample.code);
    return file;
  });
  const compilerOptions = { skipLibCheck: true, noEmit: false };
  const config = root(
    "tsconfig.json",
    JSON.stringify({ extends: inProject("examples/tsconfig.json"), compilerOptions, files }),
  );
  return execute(root(""), inProject("node_modules/.bin/tsc"), "-p", config).catch((error) => error.message);
}

export async function runProgram(sample) {
  const [folder, file] = [folderOf(sample.page), `${pathOf(sample)}.js`];
  if (/\b(run|keygen)\(/.test(sample.code)) {
    for (const [, model] of sample.code.matchAll(/readModel\("(.*?)"\)/g)) {
      const small = (await execute(folder, process.execPath, SHRINK, model)).trim();
      writeFileSync(file, readFileSync(file, "utf8").replace(`"${model}"`, `"${small}"`));
    }
  }
  return file.endsWith(".test.js")
    ? execute(folder, inProject("node_modules/.bin/vitest"), "run", "--root", folder, file)
    : execute(folder, process.execPath, file);
}

/** What `--help` prints after each of these commands, from one process, since starting is most of the cost. */
export async function helpOf(commands) {
  const script = `for (const command of ${JSON.stringify(commands)}) {
    process.argv = ["node", "blindgrad", ...command, "--help"];
    process.execArgv = [];
    await import(${JSON.stringify(`${pathToFileURL(MAIN)}?`)} + command);
    process.stdout.write("\\0");
  }`;
  return (await execute(root(""), process.execPath, "--input-type=module", "-e", script)).split("\0");
}
