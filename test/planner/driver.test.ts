import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { compile, defineModel, emit } from "../../src/index.js";
import { packingNamed } from "../../src/packing/packings.js";
import { passesAround } from "../../src/passes/pipeline.js";
import { compileModel } from "../../src/planner/compile.js";
import { runPasses } from "../../src/planner/driver.js";
import { blindgrad, inProject, scratchFolder } from "../support/cli.js";

const PASSES = passesAround(packingNamed("tiles").passes);
const at = scratchFolder();
const packedBy = (packing) =>
  defineModel({ name: "m", input: 3, dense: [4], output: 2, crypto: { security: "none", ring: 2 ** 10, packing } });
const model = packedBy("tiles");

test.each(["tiles", "diagonals"])(
  "the driver runs the passes of %s in their order, and a trace changes nothing",
  (name) => {
    const [compilation, seen] = [compileModel(packedBy(name)), []];
    expect(runPasses(compilation, (pass) => seen.push(pass)).plan).toEqual(compilation.plan);
    expect(seen).toEqual(passesAround(packingNamed(name).passes));
  },
);

test("each pass has a file and a row in the docs", () => {
  const files = readdirSync(inProject("src"), { recursive: true }).map((path) => basename(path, ".ts"));
  expect(files).toEqual(expect.arrayContaining([...PASSES]));
  const table = readFileSync(inProject("docs/internals/compiler.md"), "utf8")
    .split("## The passes")[1]
    .split("\n## ")[0];
  expect(table.match(/(?<=^\| `)[\w-]+/gm)).toEqual(PASSES);
});

test("the graph after a pass shows that pass's work", async () => {
  const compiled = compile(model);
  const after = Object.fromEntries(
    await Promise.all(PASSES.map(async (pass) => [pass, await emit(compiled, "ir", { after: pass })])),
  );
  for (const pass of PASSES) expect(after[pass]).toMatch(new RegExp(`^# after ${pass}\n%0 = `));
  const firstWith = (pattern) => PASSES.find((pass) => pattern.test(after[pass]));
  const marks = [
    /outer/,
    / on rows/,
    /reduce/,
    /rotate/,
    /bootstrap %/,
    /@\d/,
    /rescale %/,
    /frees/,
    /"by"/,
    /primeBits/,
  ];
  expect(marks.map(firstWith).join(" ")).toBe(
    "differentiate assign-formats lower-to-grid tile place-bootstraps assign-levels place-rescales liveness rotation-keys choose-parameters",
  );
});

test("a pass of either packing is shown on the plan that it makes, unless the model rules it out", async () => {
  const [auto, tiles, diagonals] = ["auto", "tiles", "diagonals"].map((name) => compile(packedBy(name)));
  for (const [own, after] of [
    [tiles, "tile"],
    [diagonals, "lower-to-diagonals"],
  ]) {
    expect(await emit(auto, "ir", { after })).toBe(await emit(own, "ir", { after }));
  }
  for (const after of packingNamed("diagonals").passes)
    expect(await emit(diagonals, "ir", { after })).toMatch(new RegExp(`^# after ${after}\n%0 = `));
  await expect(emit(diagonals, "ir", { after: "tile" })).rejects.toThrow(/no pass "tile".*assign-blocks/);
});

test("a stored plan of diagonals is emitted as its model is", async () => {
  const compiled = compile(packedBy("diagonals"));
  const stored = at("diagonals.json", await emit(compiled, "plan"));
  for (const kind of ["plan", "ir", "dot"]) expect(await emit(stored, kind)).toBe(await emit(compiled, kind));
  expect(await emit(stored, "ir")).toMatch(/timesMonomial/);
});

test("--after needs ir, a pass that exists, and a model", async () => {
  const iris = inProject("examples/iris.mlp");
  const shown = await blindgrad(["compile", iris, "--emit", "ir", "--after", "reassociate"]);
  expect(shown).toMatchObject({ code: 0, stdout: expect.stringMatching(/^# after reassociate\n/) });
  const plan = at("plan.json", await emit(compile(model), "plan"));
  for (const [args, message] of [
    [[iris, "--after", "tile"], /Add --emit ir/],
    [[iris, "--emit", "ir", "--after", "tiles"], /no pass "tiles".*differentiate/],
    [[plan, "--emit", "ir", "--after", "tile"], /Give the model/],
  ]) {
    expect(await blindgrad(["compile", ...args])).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  }
});
