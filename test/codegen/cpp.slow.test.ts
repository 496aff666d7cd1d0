// The emitted C++ project, built and run with the commands of docs/operating/cpp.md.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { numberLiteral, stringLiteral } from "../../src/codegen/cpp/literals.js";
import { compile, decrypt, defineModel, emitCpp, encrypt, keygen, simulate } from "../../src/index.js";
import { ensureOpenFhe } from "../../src/runtime/openfhe/setup.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { checkpointPath } from "../../src/store/run-folder.js";
import { inProject, scratchFolder } from "../support/cli.js";
import { putTogether, takeApart } from "../support/container.mjs";
import { samplesOf } from "../support/docs/pages.js";
import { expectSameTraining, flipLastBit, irisPart, weightsDistance, withServer } from "../support/roles.js";

const at = scratchFolder();
const NAME = 'x"; */ #error ??/ \\\n} int main() { é';
const definition = {
  name: NAME,
  input: 4,
  dense: [6, 4],
  output: 3,
  train: { batch: 8, steps: 9, rate: 0.01, schedule: { restarts: 5 }, seed: 2 ** 32 - 5 },
  crypto: { security: "none", ring: 2 ** 8, precision: 20, packing: "tiles", upload: "compact" },
};
const model = defineModel(definition);
const tables = [at("a.csv", irisPart(8)), at("b.csv", irisPart(11, 1))];
const BOTH = ["--data", "a.bg", "b.bg"];

function execute(program, args, env = {}) {
  return new Promise((resolve) => {
    execFile(program, args, { cwd: at(""), env: { ...process.env, ...env } }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    );
  });
}
const train = (...args) => execute(at("build/train"), args);
const trainInNode = (output, steps) =>
  withServer(at("keys/server"), (server) =>
    server.train({ data: [at("a.bg"), at("b.bg")], output: at(output), steps }),
  );
const weightsIn = async (run) => (await decrypt(at("keys/secret"), at(run))).weights;
const checkpointOf = (run, step) => takeApart(readFileSync(checkpointPath(at(run), step)));
const exact = async (steps) => (await simulate(model, { mode: "exact", data: tables, steps })).weights;

let documented;
beforeAll(async () => {
  const keys = await keygen(model, { data: tables, output: at("keys") });
  for (const table of tables) await encrypt(keys.public, { data: table, output: table.replace(/csv$/, "bg") });
  const commands = samplesOf("docs/operating/cpp.md").map(({ code }) => code);
  const script = `source "$DOCS_PROJECT/test/support/docs/shell.sh"\n${commands.join("")}`;
  documented = await execute("bash", ["-c", script], { DOCS_PROJECT: inProject(""), OPENFHE: await ensureOpenFhe() });
}, 600_000);

test("builds without a warning, and its checkpoint matches the exact run", async () => {
  expect(documented.code, documented.stderr).toBe(0);
  expect(documented.stdout + documented.stderr).not.toMatch(/warning:|CMake Warning/);
  expect(compile(model).report.stepsPerBootstrap).toBeLessThan(9);
  expect(JSON.stringify((await KeyFolder.open(at("keys/public"), "public")).plan.steps)).toContain('"stripes"');
  expectSameTraining(await weightsIn("run"), await exact(9), await exact(0));
});

test("a run moves between Node and C++, and both keep the same checkpoints", async () => {
  await trainInNode("mixed", 2);
  expect((await train("keys/server", ...BOTH, "-o", "mixed", "--steps", "14")).stderr).toMatch(/Resuming from step 2/);
  await trainInNode("node", 2);
  await trainInNode("node", 14);
  expect(readdirSync(at("mixed"))).toEqual(readdirSync(at("node")));
  expect(existsSync(at("mixed/checkpoint-00000014.bg")) && readdirSync(at("mixed")).length).toBeGreaterThan(4);
  expect(checkpointOf("mixed", 14).version).toBe(2);
  for (const run of ["mixed", "node"]) await trainInNode(run, 16);
  expect(weightsDistance(await weightsIn("mixed"), await weightsIn("node"))).toBeLessThan(2 ** -18);
});

test("holds its run folder, stops on a signal, and goes back past a damaged checkpoint", async () => {
  const args = ["keys/server", ...BOTH, "-o", "long", "--steps"];
  const child = spawn(at("build/train"), [...args, "100000"], { cwd: at("") });
  const closed = once(child, "close");
  try {
    await new Promise((resolve) => child.stderr.on("data", (text) => String(text).includes("saved") && resolve()));
    expect(await train(...args, "1")).toMatchObject({ code: 2, stderr: expect.stringMatching(/Another trainer/) });
    await expect(trainInNode("long", 1)).rejects.toThrow(/Another trainer/);
  } finally {
    child.kill("SIGTERM");
  }
  expect(await closed).toEqual([1, null]);

  const newest = readdirSync(at("long")).findLast((name) => name.endsWith(".bg"));
  flipLastBit(at(`long/${newest}`));
  expect(await train(...args, "0")).toMatchObject({ code: 0, stderr: expect.stringMatching(/set aside/) });
  expect(readdirSync(at("long"))).toContain(`${newest}.damaged`);
});

describe("exits with 2 and the cause", () => {
  const rewritten = (change) => (path) => writeFileSync(path, putTogether(change(takeApart(readFileSync(path)))));
  const withHeader = (fields) => rewritten((parts) => ({ ...parts, header: { ...parts.header, ...fields } }));
  const refusal = (message) => ({ code: 2, stderr: expect.stringMatching(message) });

  test.each([
    [/bad.bg is damaged: record/, flipLastBit],
    [/bad.bg is cut short/, (path) => truncateSync(path, 5000)],
    [/bad.bg is cut short/, (path) => truncateSync(path, 20)],
    [/bad.bg is cut short/, withHeader({ lengths: [2 ** 52, 2 ** 52], repeat: 2 ** 52 })],
    [/not a blindgrad file/, (path) => cpSync(tables[0], path)],
    [/another kind/, (path) => cpSync(at("keys/server/plan.bg"), path)],
    [/another key/, withHeader({ key: "0".repeat(64) })],
    [/format version 4/, rewritten((parts) => ({ ...parts, version: 4 }))],
    [/not written properly/, withHeader({ lengths: "none" })],
    [/not written properly/, withHeader({ details: { rows: 1, labelled: true } })],
    [/no labels/, withHeader({ details: { rows: 1, labelled: false } })],
    [/not written properly/, rewritten((parts) => ({ ...parts, records: parts.records.map((each) => each.fill(7)) }))],
  ])("for an upload: %s", async (message, spoil) => {
    cpSync(at("a.bg"), at("bad.bg"));
    spoil(at("bad.bg"));
    expect(await train("keys/server", "--data", "bad.bg", "-o", "refused")).toMatchObject(refusal(message));
  });

  test.each([
    [/Usage/, ["keys/server", "-o", "x"]],
    [/whole number/, ["keys/server", ...BOTH, "-o", "x", "--steps", "1e3"]],
    [/same upload/, ["keys/server", "--data", "a.bg", "a.bg", "-o", "x"]],
    [/Cannot read absent.bg/, ["keys/server", "--data", "absent.bg", "-o", "x"]],
    [/secret key/, ["keys", ...BOTH, "-o", "x"]],
    [/secret key/, ["keys/server", ...BOTH, "-o", "keys"]],
    [/named server/, ["keys/public", ...BOTH, "-o", "x"]],
    [/Give a folder/, ["keys/server", ...BOTH, "-o", "a.bg"]],
  ])("for a command: %s", async (message, args) => expect(await train(...args)).toMatchObject(refusal(message)));

  test("for the keys of another plan", async () => {
    await keygen(defineModel({ ...definition, dense: [] }), { data: tables, output: at("other") });
    expect(await train("other/server", ...BOTH, "-o", "x")).toMatchObject(refusal(/another plan/));
  });
});

test("a name stays text, and numbers stay exact", async () => {
  expect((await train("--help")).stdout).toContain(NAME);
  expect(stringLiteral('"\\\n7')).toBe('"\\042\\134\\0127"');
  expect([0.1 + 0.2, -3, 1e20].map(numberLiteral)).toEqual(["0.30000000000000004", "-3", "1e+20"]);
});

// Only schedule.cpp depends on the plan, so the rest is not built again. The tests above need the first trainer.
test("a trainer of diagonals mixes owners, and writes the checkpoints of Node", async () => {
  const crypto = { security: "none", ring: 2 ** 8, precision: 20, packing: "diagonals" };
  const other = defineModel({ ...definition, train: { ...definition.train, owners: "mixed" }, crypto });
  const keys = await keygen(other, { data: tables, output: at("diagonals") });
  const data = [at("diagonals/a.bg"), at("diagonals/b.bg")];
  for (const [i, output] of data.entries()) await encrypt(keys.public, { data: tables[i], output });
  await emitCpp(keys.server, { output: at("diagonals/trainer") });
  at("trainer/schedule.cpp", readFileSync(at("diagonals/trainer/schedule.cpp")));
  const built = await execute("cmake", ["--build", "build"]);
  expect(built.code, built.stderr).toBe(0);
  expect(built.stdout + built.stderr).not.toMatch(/warning:/);

  expect(await train(keys.server, "--data", ...data, "-o", "diagonals/cpp")).toMatchObject({ code: 0 });
  await withServer(keys.server, (server) => server.train({ data, output: at("diagonals/node") }));
  const [found, wanted] = await Promise.all(
    ["cpp", "node"].map(async (run) => (await decrypt(keys.secret, at(`diagonals/${run}`))).weights),
  );
  expect(compile(other).report.stepsPerBootstrap).toBeLessThan(9);
  expectSameTraining(found, (await simulate(other, { mode: "exact", data: tables })).weights, await exact(0));
  expect(weightsDistance(found, wanted)).toBeLessThan(2 ** -18);
  expect(["cpp", "node"].map((run) => checkpointOf(`diagonals/${run}`, 9).version)).toEqual([3, 3]);
});

test("replaces its own project, and no other folder", async () => {
  await emitCpp(at("keys/public"), { output: at("trainer") });
  mkdirSync(at("mine"));
  at("mine/README.md", "mine");
  await expect(emitCpp(at("keys/public"), { output: at("mine") })).rejects.toThrow(/not a project/);
  expect(readFileSync(at("mine/README.md"), "utf8")).toBe("mine");
});
