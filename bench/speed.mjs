// Trains Iris at 128 bits and gives its time in units, which are timed before and after it.
import { execFileSync } from "node:child_process";
import { formatBytes } from "../dist/format.js";
import { secondsOfUnit } from "../dist/runtime/openfhe/unit.js";

const before = await secondsOfUnit();
const args = [
  "dist/cli/main.js",
  "run",
  "examples/iris.mlp",
  "--data",
  "examples/data/iris.csv",
  "--holdout",
  "0.2",
  "--json",
];
const result = JSON.parse(execFileSync(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] }));
const unit = (before + (await secondsOfUnit())) / 2;
console.log({
  unit,
  unitsPerStep: result.secondsPerStep / unit,
  ...result,
  peakBytesByCycle: result.peakBytesByCycle.map(formatBytes),
});
