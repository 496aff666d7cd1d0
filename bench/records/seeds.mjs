// node bench/records/seeds.mjs --data DIR [CASE...]
// Each record in noisy simulation, from five seeds, on its test rows.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { readModel } from "../../dist/index.js";
import { range } from "../../dist/support/arrays.js";
import { figureOf, modelOf, RECORDS, simulated } from "./cases.mjs";

const { values: flags, positionals } = parseArgs({ options: { data: { type: "string" } }, allowPositionals: true });
if (!flags.data || positionals.some((name) => !RECORDS[name])) {
  console.error(`Give --data DIR, and any of ${Object.keys(RECORDS).join(", ")}.`);
  process.exit(2);
}
const scratch = mkdtempSync(join(tmpdir(), "blindgrad-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

for (const name of positionals.length > 0 ? positionals : Object.keys(RECORDS)) {
  const [record, model] = [RECORDS[name], readModel(modelOf(name))];
  const [split, scores] = [await record.split(flags.data, scratch), []];
  for (const seed of range(5)) {
    const { test } = await simulated(record, { ...model, train: { ...model.train, seed } }, split);
    scores.push(test[record.measure]);
  }
  const reached = scores.filter((score) => score >= record.score).length;
  const figures = scores.map((score) => figureOf(record, score)).join(", ");
  console.log(`${name}: ${figures}. ${reached} of 5 reach ${figureOf(record, record.score)}.`);
}
