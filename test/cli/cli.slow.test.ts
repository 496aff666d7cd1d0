import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { GB } from "../../src/model/model.js";
import { compileModel } from "../../src/planner/compile.js";
import { requireMemory } from "../../src/roles/machine.js";
import { blindgrad, blindgradJson, IRIS, inProject, MAIN, PENGUINS, scratchFolder } from "../support/cli.js";
import { mlp } from "../support/models.js";

const file = scratchFolder();
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const irisWith = (name, train, crypto = "security none\nring 2^11") =>
  file(name, `model iris {\ninput 4\ndense 8\noutput 3\n}\ntrain {\n${train}\n}\ncrypto {\n${crypto}\n}\n`);
const small = irisWith("small.mlp", "batch 16\nsteps 5\nrate 0.004");

test("Iris plans at ring 2^16, with five levels a step and a bootstrap every second step at most", async () => {
  const report = await blindgradJson(["plan", inProject("examples/iris.mlp")]);
  expect(report).toMatchObject({ ringDimension: 65536, securityBits: 128, levelsPerStep: 5 });
  expect(report.logQP).toBeLessThanOrEqual(1747);
  expect(report.bootstrapsPerStep).toBeLessThanOrEqual(0.5);
  expect(report.predicted.peakBytes).toBeLessThan(18 * GB);
});

test("planning, compiling and simulating need no addon", async () => {
  const options = { env: { BLINDGRAD_CACHE: file("no-cache"), PATH: "" } };
  for (const args of [["plan"], ["compile", "-o", file("p.json")], ["simulate", "--data", IRIS, "--mode", "slots"]]) {
    const { code, stderr } = await blindgrad([...args, small], options);
    expect([code, stderr]).toEqual([0, expect.stringContaining("`security none` protects nothing")]);
  }
  expect(existsSync(file("no-cache"))).toBe(false);
  expect(readJson(file("p.json"))).toMatchObject({ format: "blindgrad-plan", version: 2 });
});

test("the Penguins example learns, from text categories and missing cells", async () => {
  const args = ["simulate", inProject("examples/penguins.mlp"), "--data", PENGUINS, "--holdout", "0.2"];
  const result = await blindgradJson(args);
  expect(result).toMatchObject({ features: 10, steps: 6 });
  expect(result.rows + result.test.rows).toBe(344);
  expect(result.test.accuracy).toBeGreaterThanOrEqual(0.95);
});

test("`run` writes the weights that `simulate` does, and reports their distance", async () => {
  const common = [small, "--data", IRIS, "--holdout", "0.2", "-o"];
  const encrypted = await blindgradJson(["run", ...common, file("run.json")]);
  const clear = await blindgradJson(["simulate", "--mode", "exact", ...common, file("exact.json")]);
  const numbers = (name) => readJson(file(name)).layers.flatMap(({ weights, bias }) => [...weights.flat(), ...bias]);
  const exact = numbers("exact.json");
  const distance = Math.max(...numbers("run.json").map((value, i) => Math.abs(value - exact[i])));
  expect(encrypted.precisionBits).toBeCloseTo(-Math.log2(distance), 6);
  expect(encrypted.precisionBits).toBeGreaterThan(14);
  expect(encrypted.largestMove).toBeGreaterThan(30 * 2 ** -14);
  expect(encrypted).toMatchObject({ test: clear.test, clearTest: clear.test, securityBits: null });
});

test("`--steps 0` gives the initial weights, from which `--init` trains as the seed does", async () => {
  const simulate = (...args) => blindgradJson(["simulate", small, "--mode", "exact", "--data", IRIS, ...args]);
  await simulate("--steps", "0", "-o", file("start.json"));
  await simulate("--init", file("start.json"), "-o", file("a.json"));
  await simulate("-o", file("b.json"));
  expect(readJson(file("a.json"))).toEqual(readJson(file("b.json")));
  expect(readJson(file("a.json"))).not.toEqual(readJson(file("start.json")));
});

test.each([
  ["a model error", ["plan", file("bad.mlp", "model m {\ninput 4\ndense 8 relu\noutput 3\n}\n")], "bad.mlp:3:9"],
  ["a missing file", ["simulate", small, "--data", file("none.csv")], "none.csv"],
  ["a bad flag", ["simulate", small, "--data", IRIS, "--steps", "-1"], "whole number"],
  ["an output that cannot be written", ["run", small, "--data", IRIS, "-o", file("no/such.json")], "such.json"],
  ["epochs with no rows", ["plan", irisWith("epochs.mlp", "epochs 2")], "rows N"],
  ["an unknown command", ["plna"], "plan"],
])("%s is exit 2, with no stack trace", async (_, args, text) => {
  const { code, stdout, stderr } = await blindgrad(args);
  expect([code, stdout, stderr]).toEqual([2, "", expect.stringContaining(text)]);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test("a plan too large for the machine is refused with both figures and the setting", () => {
  const { plan } = compileModel(mlp([4, 32, 3]));
  const needed = (plan.predicted.peakBytes / GB).toFixed(1);
  expect(() => requireMemory(plan, 2 * GB)).toThrow(new RegExp(`needs ${needed} GB.* 2.0 GB free.*memory 2GB`));
  expect(() => requireMemory(plan, plan.predicted.peakBytes)).not.toThrow();
});

test("`run` refuses such a plan before it touches OpenFHE", async () => {
  const scarce = file(
    "scarce.cjs",
    'require("node:os").freemem = () => 2 ** 30; require("node:module").syncBuiltinESMExports();',
  );
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(scarce)}`, BLINDGRAD_CACHE: file("untouched") };
  const { code, stderr } = await blindgrad(["run", inProject("examples/iris.mlp"), "--data", IRIS], { env });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/needs .* GB of memory.*Set `memory 1\.\dGB`/)]);
  expect(existsSync(file("untouched"))).toBe(false);
});

test("Ctrl-C ends an encrypted run", async () => {
  const child = spawn(process.execPath, [MAIN, "run", small, "--data", IRIS, "--steps", "2000"]);
  child.stderr.on("data", (text) => /Training: /.test(text) && child.kill("SIGINT"));
  const [code, signal] = await once(child, "exit");
  expect(signal ?? code).toBe("SIGINT");
});

test("a reader that leaves early gets no stack trace, and the files are written", async () => {
  const args = ["plan", irisWith("piped.mlp", "steps 2"), "--html", file("piped.html")];
  const child = spawn(process.execPath, [MAIN, ...args]);
  child.stdout.destroy();
  child.stderr.destroy();
  expect(await once(child, "close")).toEqual([0, null]);
  expect(existsSync(file("piped.html"))).toBe(true);
});
