// The shape of the repository. Biome checks the layers in CI; this holds that its rules really refuse what they should.

import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, relative } from "node:path";
import { expect, test } from "vitest";
import { groupBy } from "../src/support/arrays.js";
import { inProject, scratchFolder } from "./support/cli.js";

const at = scratchFolder();
const picture = readFileSync(inProject("docs/internals/architecture.md"), "utf8").split("## Layers")[1].split("```")[1];
const LAYERS = picture.match(/(?<=^ )\w+/gm).reverse();

function faultsIn(name, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(at(`${name}/src/${path}`)), { recursive: true });
    writeFileSync(at(`${name}/src/${path}`), text);
  }
  cpSync(inProject("biome.json"), at(`${name}/biome.json`));
  const args = ["lint", "--vcs-enabled=false", "--reporter=github", "--max-diagnostics=none", "src"];
  const { stdout } = spawnSync(inProject("node_modules/.bin/biome"), args, { cwd: at(name), encoding: "utf8" });
  return Array.from(
    stdout.matchAll(/^::error title=\S*\/(\w+),file=\S*?src\/(\S+?),/gm),
    ([, rule, file]) => `${file} ${rule}`,
  ).sort();
}

test("the picture has every folder of src", () => {
  expect(LAYERS.toSorted()).toEqual(
    readdirSync(inProject("src"))
      .filter((name) => name !== "index.ts")
      .sort(),
  );
});

test("an import of a higher layer is refused, and one of a lower layer is not", () => {
  const pairs = LAYERS.flatMap((from, i) =>
    LAYERS.map((to, j) => ({ path: `${from}/inner/${to}.ts`, to, upward: j > i })),
  );
  const files = pairs.map(({ path, to }) => [path, `import type { T } from "../../${to}/t.js";\nexport type U = T;\n`]);
  const expected = pairs.filter(({ upward }) => upward).map(({ path }) => `${path} noRestrictedImports`);
  expect(faultsIn("upward", Object.fromEntries(files))).toEqual(expected.sort());
});

test("nothing but the list of packings may import the inside of one", () => {
  const folders = readdirSync(inProject("src/packing")).filter((name) => !name.endsWith(".ts"));
  expect(folders).toContain("tiles");
  const importOf = (from, to) =>
    `import type { T } from "./${relative(dirname(from), to)}";\nexport type U = T;\n`.replace("./..", "..");
  for (const folder of folders) {
    const outside = [
      ...LAYERS.flatMap((layer) => [`${layer}/a.ts`, `${layer}/inner/a.ts`]),
      "packing/other/deep/a.ts",
      "index.ts",
    ];
    const allowed = [
      "packing/packings.ts",
      `packing/${folder}/a.ts`,
      `packing/${folder}/grid/a.ts`,
      `packing/${folder}/deep/a.ts`,
    ];
    const files = [...outside, ...allowed].map((path) => [path, importOf(path, `packing/${folder}/grid/t.js`)]);
    expect(faultsIn(folder, Object.fromEntries(files))).toEqual(
      outside.map((path) => `${path} noRestrictedImports`).sort(),
    );
  }
});

test("a circle is refused, even of types", () => {
  const link = (own, other) => `import type { ${other} } from "./${other}.js";\nexport type ${own} = ${other}[];\n`;
  expect(faultsIn("circle", { "ir/A.ts": link("A", "B"), "ir/B.ts": link("B", "A") })).toEqual([
    "ir/A.ts noImportCycles",
    "ir/B.ts noImportCycles",
  ]);
});

test("no folder has more than 20 files of its own", () => {
  const files = execFileSync("git", ["ls-files"], { cwd: inProject(""), encoding: "utf8" })
    .trim()
    .split("\n");
  expect(files).toContain("src/index.ts");
  expect(groupBy(files, dirname).flatMap((group) => (group.length > 20 ? dirname(group[0]) : []))).toEqual([]);
});
