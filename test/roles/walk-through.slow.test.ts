// The README's walk-through, command by command, on a small ring and a made-up table of the same shape.

import { execFile, execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, renameSync } from "node:fs";
import { promisify } from "node:util";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, inProject, scratchFolder } from "../support/cli.js";
import { samplesOf } from "../support/docs/pages.js";
import { runOnnxOnCsv } from "../support/onnx.js";

const [here, elsewhere, scratch] = [scratchFolder(), scratchFolder(), scratchFolder()];

function twoClouds(rows) {
  const random = seededRandom(0, "probe");
  const columns = Array.from({ length: 30 }, (_, i) => `measure${i}`);
  const lines = Array.from({ length: rows }, () => {
    const malignant = random.uniform() < 0.4;
    const cells = columns.map((_, i) => (10 * i + random.normal() + (malignant ? 3 : 0)).toFixed(3));
    return [...cells, malignant ? "malignant" : "benign"].join();
  });
  return [[...columns, "diagnosis"].join(), ...lines, ""].join("\n");
}

test("two owners, a server without the secret, and the key holder", async () => {
  const section = readFileSync(inProject("README.md"), "utf8")
    .split(/^## Two owners.*$/m)[1]
    .split(/^## /m)[0];
  const [split, roles] = Array.from(section.matchAll(/```sh\n(.*?)```/gs), (match) => match[1]);
  const model = readFileSync(inProject("examples/breast-cancer.mlp"), "utf8")
    .replace("dense 32", "dense 8")
    .replace("batch 48", "batch 16")
    .replace("steps 40", "steps 8\n  rate 0.002\n  momentum 0.5");
  mkdirSync(here("examples"));
  here("examples/breast-cancer.mlp", `${model}\ncrypto {\n  security none\n  ring 2^10\n}\n`);
  here("breast-cancer.csv", twoClouds(150));
  const cwd = here("");
  execFileSync("bash", ["-ec", split], { cwd });

  for (const line of roles.split("\n").filter((each) => /^\w/.test(each))) {
    const [program, , ...args] = line.split(" ");
    if (program !== "npx") {
      execFileSync("bash", ["-ec", line], { cwd });
      continue;
    }
    const blind = ["encrypt", "train", "predict"].includes(args[0]);
    if (blind) renameSync(here("secret"), elsewhere("secret"));
    const { code, stderr } = await blindgrad(args, { cwd });
    expect(code, `${line}\n${stderr}`).toBe(0);
    if (blind) renameSync(elsewhere("secret"), here("secret"));
  }

  const encrypted = parse(readFileSync(here("predictions.csv")), { columns: true }).map((row) => row.diagnosis);
  const { rows, labels } = await runOnnxOnCsv(here("model.onnx"), here("test.csv"));
  expect(rows).toHaveLength(30);
  expect(labels).toEqual(encrypted);
  expect(rows.filter((row, i) => row.diagnosis === encrypted[i]).length / rows.length).toBeGreaterThanOrEqual(0.93);
});

test("three rates, of which one diverges, and the key holder picks the best", async () => {
  const folder = scratch("blind");
  mkdirSync(folder);
  const [header, ...lines] = twoClouds(60).trim().split("\n");
  for (const [i, name] of ["a.csv", "b.csv"].entries()) {
    scratch(`blind/${name}`, [header, ...lines.filter((_, row) => row % 2 === i), ""].join("\n"));
  }
  // Two steps of eight rows need higher rates.
  const code = samplesOf("docs/choosing.md")
    .filter(({ language }) => language === "sh")
    .map((sample) => sample.code.replaceAll("--rate 0.002", "--rate 200").replaceAll("--rate 0.000", "--rate 0.00"))
    .join("");
  const env = { ...process.env, DOCS_PROJECT: inProject("") };
  const script = `source "$DOCS_PROJECT/test/support/docs/shell.sh"\n${code}`;
  const { stdout } = await promisify(execFile)("bash", ["-c", script], { cwd: folder, env });
  expect(stdout).toMatch(/fast +200 +2 +diverged[\s\S]*The best is step 2 of middle/);
  expect((await runOnnxOnCsv(`${folder}/model.onnx`, `${folder}/a.csv`)).labels).toHaveLength(30);
});
