// Machines that lack something.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { compileModel } from "../../src/planner/compile.js";
import { keygenBytes } from "../../src/planner/cost/memory.js";
import { keysAtOnce } from "../../src/roles/machine.js";
import { blindgrad, IRIS, inProject, MAIN, scratchFolder } from "../support/cli.js";
import { mlp } from "../support/models.js";

const at = scratchFolder();
const MODEL = inProject("examples/iris.mlp");

test.each([
  [["plan", MODEL]],
  [["init", IRIS]],
  [["simulate", MODEL, "--data", IRIS]],
  [
    [
      "tune",
      at("small.mlp", "model m {\ninput 4\noutput 3\n}\ncrypto {\npacking diagonals\n}\n"),
      "--data",
      IRIS,
      "--minutes",
      "1",
      "--trials",
      "1",
    ],
  ],
])("%j needs no addon", async (args) => {
  const { code, stderr } = await blindgrad(args, { env: { BLINDGRAD_OPENFHE: "/nowhere" } });
  expect(code, stderr).toBe(0);
});

test("keygen makes fewer keys at a time in little memory, and refuses with less", () => {
  const { parameters } = compileModel(mlp([4, 3])).plan;
  expect(keysAtOnce(parameters, 64, keygenBytes(parameters, 3))).toBe(3);
  expect(() => keysAtOnce(parameters, 64, keygenBytes(parameters, 1) - 1)).toThrow(/Making these keys needs \d/);
});

test("keygen ends, and leaves no keys, if it cannot start a thread", () => {
  // Threads take the stack limit as their size. Node's own are started first, and then the limit on addresses is lowered.
  const script = `
    import { execFileSync } from "node:child_process";
    import { readFileSync } from "node:fs";
    import { keygen, parseModel, setup } from ${JSON.stringify(MAIN.replace("cli/main", "index"))};
    await setup();
    const model = parseModel("model m {\\n input 4\\n output 3\\n}\\ncrypto {\\n security none\\n ring 2^8\\n}");
    await (await import("node:fs/promises")).stat(".");
    const size = 1024 * /VmSize:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
    execFileSync("prlimit", ["--pid", String(process.pid), "--as=" + (size + 2 ** 29)]);
    await keygen(model, { data: ${JSON.stringify(IRIS)}, output: "keys" }).catch((error) => console.log(error.message));`;
  const { status, stdout, stderr } = spawnSync(
    "prlimit",
    [`--stack=${2 ** 30}`, process.execPath, at("limited.mjs", script)],
    {
      cwd: at(""),
      encoding: "utf8",
      timeout: 120_000,
      killSignal: "SIGKILL",
    },
  );
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/could not start a thread.*ulimit/);
  expect(existsSync(at("keys/secret"))).toBe(false);
});
