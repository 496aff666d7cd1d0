// One bootstrap of all 32,768 slots at 128 bits, on the planner's fastest parameters that leave seven levels.

import { chooseParameters } from "../dist/planner/choose-parameters.js";
import { typicalMagnitude } from "../dist/planner/cost/noise.js";
import { secondsOf } from "../dist/planner/cost/time.js";
import { bootstrapWork } from "../dist/planner/cost/workload.js";
import { secondsOfUnit } from "../dist/runtime/openfhe/unit.js";
import { range, sum } from "../dist/support/arrays.js";
import { formatTable } from "../dist/support/format.js";
import { measureBootstrap } from "./engine.mjs";

const SLOTS = 2 ** 15;
/** The worst slot has about two bits fewer than the rms, and should keep 16. */
const PRECISION = 18.5;

const demand = { security: 128, logRing: 16, slots: SLOTS, period: SLOTS, refreshedLevel: 7, iterations: 1 };
const cost = ({ parameters }) => secondsOf(bootstrapWork(parameters), parameters);
const [{ parameters, bootstrapBits }] = chooseParameters({ ...demand, precision: PRECISION, roundingGain: 0 })
  .filter((choice) => choice.bootstrapBits >= PRECISION)
  .sort((a, b) => cost(a) - cost(b));

const units = [await secondsOfUnit(console.error)];
const { rmsBits, worstBits, levelsLeft, backend, timing } = await measureBootstrap(parameters, typicalMagnitude(SLOTS));
for (const _ of range(10)) await timing.take();
const { kernels, modulusBits } = backend.describe();
await backend.dispose();
units.push(await secondsOfUnit());

const seconds = sum(timing.taken) / timing.taken.length;
const rows = Object.entries({
  kernels,
  seconds: seconds.toFixed(2),
  units: (seconds / (sum(units) / units.length)).toFixed(1),
  "bits: rms, predicted and worst": [rmsBits, bootstrapBits, worstBits].map((bits) => bits.toFixed(1)).join(", "),
  "levels left": `${levelsLeft}`,
  "log2(QP)": modulusBits.toFixed(0),
  "peak memory": `${(process.resourceUsage().maxRSS / 2 ** 20).toFixed(1)} GB`,
});
console.log(formatTable(rows).join("\n"));
