import { readdirSync, readFileSync } from "node:fs";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { availableParallelism, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { GB } from "../../model/model.js";
import { SetupError } from "../../support/errors.js";
import type { Log } from "./cache.js";
import { CMAKE, type Command, compiler, lastLines, MAKE, requireTools, run, type Tool } from "./tools.js";

export const ADDON_FILE = "blindgrad.node";

/** The same path from src/ and from dist/. */
const NATIVE_FOLDER = fileURLToPath(new URL("../../../native", import.meta.url));
const MEMORY_PER_COMPILER = 2.5 * GB;

export type Sources = readonly (readonly [name: string, text: string])[];

/** The files in and below native/, without the C++ trainer's; or else those of one folder in it. */
export function readSources(within = ""): Sources {
  const folder = join(NATIVE_FOLDER, within);
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "standalone")
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry): Sources => {
      if (!entry.isDirectory()) return [[entry.name, readFileSync(join(folder, entry.name), "utf8")]];
      return readSources(join(within, entry.name)).map(([name, text]) => [`${entry.name}/${name}`, text]);
    });
}

export function buildTools(): Tool[] {
  return [CMAKE, MAKE, compiler()];
}

export interface Build {
  /** Built from a copy, so that the addon matches its cache key even if native/ is edited meanwhile. */
  readonly sources: Sources;
  readonly openFhePrefix: string;
  readonly output: string;
  readonly scratch: string;
  /** Where the tools' output is kept if the build fails. */
  readonly failureLog: string;
}

/** Leaves ADDON_FILE and the build's log in `output`. */
export async function buildAddon({ sources, openFhePrefix, output, scratch, failureLog }: Build, log: Log) {
  const [cmake] = await requireTools(buildTools());
  const sourceFolder = join(scratch, "native");
  const buildFolder = join(scratch, "build");
  for (const [name, text] of sources) {
    await mkdir(dirname(join(sourceFolder, name)), { recursive: true });
    await writeFile(join(sourceFolder, name), text);
  }

  const configure: Command = [
    ...cmake,
    ...["-S", sourceFolder, "-B", buildFolder, "-G", "Unix Makefiles"],
    "-DCMAKE_BUILD_TYPE=Release",
    `-DOPENFHE_PREFIX=${openFhePrefix}`,
    `-DNODE_ADDON_API_DIR=${packageFolder("node-addon-api")}`,
    `-DNODE_API_HEADERS_DIR=${join(packageFolder("node-api-headers"), "include")}`,
  ];
  const compile: Command = [...cmake, "--build", buildFolder, "--parallel", String(compilerCount())];
  const reportProgress = (text: string) => {
    for (const [, file] of text.matchAll(/Building CXX object \S*\/(\S+\.cpp)\.o/g)) log(`  compiling ${file}`);
  };

  log("Building the OpenFHE addon; this happens once and takes about a minute");
  let transcript = "";
  for (const command of [configure, compile]) {
    const outcome = await run(command, reportProgress);
    transcript += `$ ${command.join(" ")}\n${outcome.output}\n`;
    if (outcome.ok) continue;
    await writeFile(failureLog, transcript);
    throw new SetupError(
      `The OpenFHE addon failed to build. It needs CMake 3.18 or later and a C++17 compiler with OpenMP.\n` +
        `The whole log is ${failureLog}; it ends:\n${lastLines(outcome.output)}`,
    );
  }
  await rename(join(buildFolder, ADDON_FILE), join(output, ADDON_FILE));
  await writeFile(join(output, "build.log"), transcript);
  await rm(failureLog, { force: true });
}

function packageFolder(name: string): string {
  return dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
}

function compilerCount(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return Math.max(1, Math.min(availableParallelism(), Math.floor(memory / MEMORY_PER_COMPILER)));
}
