// The walk-through of docs/learning/choosing.md, on a small ring and a made-up table.

import { execFile } from "node:child_process";
import { mkdirSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/support/random.js";
import { inProject, scratchFolder } from "../support/cli.js";
import { samplesOf } from "../support/docs/pages.js";
import { runOnnxOnCsv } from "../support/onnx.js";

const scratch = scratchFolder();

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

test("three rates, of which one diverges, and the key holder picks the best", async () => {
  const folder = scratch("blind");
  mkdirSync(folder);
  const [header, ...lines] = twoClouds(60).trim().split("\n");
  for (const [i, name] of ["a.csv", "b.csv"].entries()) {
    scratch(`blind/${name}`, [header, ...lines.filter((_, row) => row % 2 === i), ""].join("\n"));
  }
  // Two steps of eight rows need higher rates.
  const code = samplesOf("docs/learning/choosing.md")
    .filter(({ language }) => language === "sh")
    .map((sample) => sample.code.replaceAll("--rate 0.002", "--rate 200").replaceAll("--rate 0.000", "--rate 0.00"))
    .join("");
  const env = { ...process.env, DOCS_PROJECT: inProject("") };
  const script = `source "$DOCS_PROJECT/test/support/docs/shell.sh"\n${code}`;
  const { stdout } = await promisify(execFile)("bash", ["-c", script], { cwd: folder, env });
  expect(stdout).toMatch(/fast +200 +2 +diverged[\s\S]*The best is step 2 of middle/);
  expect((await runOnnxOnCsv(`${folder}/model.onnx`, `${folder}/a.csv`)).labels).toHaveLength(30);
});
