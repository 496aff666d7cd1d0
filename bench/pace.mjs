// The factor that `calibrate` would find just now, without storing it. A process has one path of kernels, so this file
// runs itself.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { reportOf } from "../dist/codegen/report/report.js";
import { readModel } from "../dist/index.js";
import { compileModel } from "../dist/planner/compile.js";
import { timeScaleOfProbe } from "../dist/planner/cost/time.js";
import { timeProbe } from "../dist/runtime/openfhe/probe.js";

const SELF = fileURLToPath(import.meta.url);

export function secondsOverReference({ kernels }) {
  const env = kernels ? { ...process.env, BLINDGRAD_KERNELS: kernels } : process.env;
  return Number(execFileSync(process.execPath, [SELF], { env }));
}

/** What `plan` would give as a step's seconds on a machine with that factor. */
export function predictedStepSeconds(modelFile, timeScale) {
  return reportOf(compileModel(readModel(modelFile)), { calibration: { timeScale } }).predicted.secondsPerStep;
}

if (process.argv[1] === SELF) console.log(String(timeScaleOfProbe((await timeProbe()).probeSeconds)));
