// The commands of docs/learning/owners.md and choosing.md, on a small ring and made-up patients.

import { execFile } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { inProject, scratchFolder } from "../support/cli.js";
import { samplesOf } from "../support/docs/pages.js";
import { runOnnxOnCsv } from "../support/onnx.js";
import { csvOf, patients } from "../support/tables/patients.js";

const scratch = scratchFolder();

async function follow(folder, tables, samples) {
  mkdirSync(scratch(folder));
  for (const [name, text] of Object.entries(tables)) scratch(`${folder}/${name}`, text);
  const env = { ...process.env, DOCS_PROJECT: inProject("") };
  const code = samples.filter(({ language }) => language === "sh").map((sample) => sample.code);
  const script = `source "$DOCS_PROJECT/test/support/docs/shell.sh"\n${code.join("")}`;
  return (await promisify(execFile)("bash", ["-c", script], { cwd: scratch(folder), env })).stdout;
}

const byColumns = ({ heading }) => /columns/.test(heading);
const byJointKeys = ({ heading }) => /Joint keys/.test(heading);

test("two owners train from summaries; then three rates, of which one diverges, and the key holder picks the best", async () => {
  const tables = { "north.csv": csvOf(patients(150, [20, 85])), "south.csv": csvOf(patients(130, [1, 12], 1)) };
  // Two steps of eight rows need higher rates.
  const sweep = samplesOf("docs/learning/choosing.md").map((sample) => ({
    ...sample,
    code: sample.code
      .replaceAll("--rate 0.004", "--rate 200")
      .replaceAll("--rate 0.000", "--rate 0.00")
      .replace("--step 40", "--step 2"),
  }));
  const stdout = await follow("rows", tables, [
    ...samplesOf("docs/learning/owners.md").filter((each) => !byColumns(each) && !byJointKeys(each)),
    ...sweep,
  ]);
  expect(stdout).toMatch(/AUC +Calibration error[\s\S]*fast +200 +2 +diverged[\s\S]*The best is step 2 of middle/);
  expect((await runOnnxOnCsv(scratch("rows/model.onnx"), scratch("rows/north.csv"))).labels).toHaveLength(150);
});

test("a bank and an insurer train on their own columns", async () => {
  const people = patients(110, [20, 85]).map(({ id, ill, ...rest }) => ({ customer: id, ...rest, late: ill }));
  const tables = {
    "bank.csv": csvOf(people, ["customer", "age", "late"]),
    "insurer.csv": csvOf(people, ["customer", "sugar", "smoker"]),
  };
  expect(await follow("columns", tables, samplesOf("docs/learning/owners.md").filter(byColumns))).toMatch(
    /Trained to step 2 on 110 rows/,
  );
});

test("three clinics train under joint keys, audit the server, and open the weights and the scores", async () => {
  const tables = Object.fromEntries(
    ["north", "south", "east"].map((name, seed) => [`${name}.csv`, csvOf(patients(110, [20, 85], seed))]),
  );
  const stdout = await follow("joint", tables, samplesOf("docs/learning/owners.md").filter(byJointKeys));
  expect(stdout).toMatch(/Waiting for south, east[\s\S]*The server can run[\s\S]*weights.bg passes[\s\S]*AUC/);
  expect(JSON.parse(readFileSync(scratch("joint/weights.json"), "utf8")).classes).toEqual(["no", "yes"]);
});
