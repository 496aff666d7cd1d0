import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const MAIN = inProject("dist/cli/main.js");
export const IRIS = inProject("examples/data/iris.csv");
export const PENGUINS = inProject("examples/data/penguins.csv");

/** Runs the built command. */
export function blindgrad(args, options = {}) {
  return new Promise((resolve) => {
    const env = { ...process.env, ...options.env };
    execFile(process.execPath, [MAIN, ...args], { ...options, env, maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    );
  });
}

export async function blindgradJson(args, options) {
  const { code, stdout, stderr } = await blindgrad([...args, "--json"], options);
  if (code !== 0) throw new Error(`exit ${code}: ${stderr}`);
  return JSON.parse(stdout);
}

/** A folder that lasts as long as the test file. The result gives a path in it, and writes it if given content. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name, content) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}
