// npm run bench -- [--data DIR] [CASE...]
// Trains each case under encryption, in a process of its own, and times the unit before and after it.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { parseModel } from "../dist/dsl/index.js";
import { formatBytes, formatTable } from "../dist/format.js";
import { compileModel } from "../dist/planner/compile.js";
import { FITTED } from "../dist/planner/fitted.js";
import { secondsOfUnit } from "../dist/runtime/openfhe/unit.js";
import { CASES, modelText } from "./cases.mjs";

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const { values: flags, positionals } = parseArgs({ options: { data: { type: "string" } }, allowPositionals: true });

function train(text, data, steps) {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-bench-"));
  try {
    const model = join(folder, "bench.mlp");
    writeFileSync(model, text);
    const args = [
      inProject("dist/cli/main.js"),
      "run",
      model,
      "--data",
      data,
      "--holdout",
      "0.2",
      "--steps",
      `${steps}`,
      "--json",
    ];
    return JSON.parse(execFileSync(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [results, paces] = [{}, {}];
let unitBefore = await secondsOfUnit(console.error);
for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
  const each = CASES[name];
  if (!each) throw new Error(`There is no case "${name}". The cases are ${Object.keys(CASES).join(", ")}.`);
  if (each.set && !flags.data) {
    console.error(`${name} is left out: it needs --data DIR, a folder that holds ${each.set}.`);
    continue;
  }
  const planOf = (text) => compileModel(parseModel(text, name)).plan;
  const cycles = each.train.some((line) => line.startsWith("steps"))
    ? []
    : [`steps ${2 * planOf(modelText(each)).steps.length}`];
  const text = modelText({ ...each, train: [...each.train, ...cycles] });
  const { parameters, predicted, training } = planOf(text);

  const run = train(
    text,
    each.set ? join(flags.data, each.set) : inProject(`examples/data/${each.example}`),
    training.steps,
  );
  const unitAfter = await secondsOfUnit();
  const unit = (unitBefore + unitAfter) / 2;
  unitBefore = unitAfter;
  paces[name] = { seconds: run.secondsPerStep, units: run.secondsPerStep / unit };
  results[name] = {
    ring: `2^${parameters.logRing}`,
    steps: run.steps,
    "unit (s)": unit.toFixed(3),
    "units a step": (run.secondsPerStep / unit).toFixed(1),
    "seconds a step": run.secondsPerStep.toFixed(1),
    "  predicted, calibrated": ((predicted.secondsPerStep * unit) / FITTED.unitSeconds).toFixed(1),
    "  predicted, as fitted": predicted.secondsPerStep.toFixed(1),
    "samples a second": (training.batch / run.secondsPerStep).toFixed(2),
    "share in refreshes": `${(100 * run.bootstrapShare).toFixed(0)}%`,
    "peak memory": `${(run.peakBytes / 2 ** 30).toFixed(2)} GB`,
    "  predicted ": `${(predicted.peakBytes / 2 ** 30).toFixed(2)} GB`,
    "  growth after the first bootstrap": formatBytes(run.peakBytesByCycle.at(-1) - run.peakBytesByCycle[0]),
    "key generation (s)": run.keySeconds.toFixed(0),
    keys: formatBytes(predicted.keyBytes),
    "upload a row": formatBytes(predicted.uploadBytesPerRow),
    "weight bits": run.precisionBits.toFixed(1),
    "  predicted": predicted.precisionBits.toFixed(1),
    "largest move": run.largestMove.toFixed(3),
  };
  console.error(name, results[name]);
}

const figures = Object.keys(Object.values(results)[0] ?? {});
const table = [
  ["", ...Object.keys(results)],
  ...figures.map((figure) => [figure, ...Object.values(results).map((row) => `${row[figure]}`)]),
];
console.log(formatTable(table).join("\n"));
if (paces.paper && paces.auto) {
  const [bySeconds, byUnits] = ["seconds", "units"].map((by) => (paces.paper[by] / paces.auto[by]).toFixed(1));
  console.log(
    `\n\`packing auto\` is ${bySeconds} times as fast as \`packing paper\` in seconds, and ${byUnits} times in units.`,
  );
}
