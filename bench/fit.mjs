// Fits the planner's time and noise models to bench/measurements.json, and writes src/planner/cost/fitted.ts.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Matrix, solve } from "ml-matrix";
import { UNIT } from "../dist/ir/ckks.js";
import { hasWidePrimes } from "../dist/ir/parameters.js";
import { FITTED } from "../dist/planner/cost/fitted.js";
import { curvatureError, matrixNoise, polynomialNoise } from "../dist/planner/cost/noise.js";
import { passesOf } from "../dist/planner/cost/time.js";
import { bootstrapWork, programWork } from "../dist/planner/cost/workload.js";
import { parametersOf, sourcesOf } from "./sizes.mjs";

const measured = JSON.parse(readFileSync(new URL("measurements.json", import.meta.url), "utf8"));
/** The unit defines the reference machine, so that a fit on a faster one does not enlarge the models that `init` writes. */
const onReference = (taken) => (taken * FITTED.unitSeconds) / measured.unitSeconds;
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const seconds = {};
const predict = (passes) => Object.entries(seconds).reduce((sum, [kind, each]) => sum + each * (passes[kind] ?? 0), 0);

/** Fits the coefficients of `kinds` for the least relative error, taking those fitted before as they are. */
function fit(kinds, samples) {
  const rows = samples.map(({ passes, taken, weight = 1 }) => kinds.map((kind) => (weight * passes[kind]) / taken));
  const rest = samples.map(({ passes, taken, weight = 1 }) => [weight * (1 - predict(passes) / taken)]);
  for (const [i, value] of solve(new Matrix(rows), new Matrix(rest)).to1DArray().entries()) {
    if (!(value > 0)) throw new Error(`${kinds[i]} came out as ${value} seconds. Measure again, on an idle machine.`);
    seconds[kinds[i]] = Number(value.toPrecision(3));
  }
  const worst = Math.max(...samples.map(({ passes, taken }) => Math.abs(predict(passes) / taken - 1)));
  console.log(`${kinds.join(", ")}: worst error ${(100 * worst).toFixed(0)}%`);
}

/** The instructions that each timed operation stands for. */
const PROGRAMS = {
  multiply: (level) => [{ op: "multiply", level }],
  add: (level) => [{ op: "add", args: [0, 1], level }],
  scalar: (level) => [{ op: "multiplyPlain", plain: UNIT, level }],
  vector: (level) => [{ op: "multiplyPlain", plain: { ...UNIT, mask: {} }, level }],
  freshVector: (level) => [{ op: "multiplyPlain", plain: { ...UNIT, rate: 1, mask: {} }, level }],
  rotate: (level) => [{ op: "rotate", by: [1], level }],
  rotateThree: (level) => [{ op: "rotate", by: [1, 2, 3], level }],
  rescale: (level) => [{ op: "rescale", level: level - 1 }],
  relinearizeAndRescale: (level) => [{ op: "relinearize", level }, ...PROGRAMS.rescale(level)],
};
const samplesOf = (...names) =>
  measured.operations.flatMap((row) =>
    names.map((name) => {
      const work = programWork({ nodes: PROGRAMS[name](row.level) });
      return { passes: passesOf(work, parametersOf(row)), taken: onReference(row.seconds[name]) };
    }),
  );
const timed = measured.timedBootstraps.map((row) => {
  const parameters = parametersOf(row);
  const passes = passesOf(bootstrapWork(parameters), parameters);
  // There are few of them, and they are half of a run's time.
  return { passes, taken: onReference(row.seconds), weight: 5, parameters };
});
const [narrow, wide] = [false, true].map((is) => timed.filter(({ parameters }) => hasWidePrimes(parameters) === is));

fit(["multiply", "add", "scalar", "vector"], samplesOf("multiply", "add", "scalar", "vector"));
fit(["rescale"], samplesOf("rescale"));
fit(["encode", "freshMask"], samplesOf("freshVector"));
fit(
  ["ntt", "convert", "keyProduct", "diagonal"],
  [...samplesOf("rotate", "rotateThree", "relinearizeAndRescale"), ...narrow],
);

/** For each row in which this source outweighs the others, the bits by which it exceeds the model as it stands. */
function excessOf(source, model) {
  const rows = measured.bootstraps.filter((row) => row.source === source);
  const bits = rows.map((row) => -row.rmsBits - Math.log2(model(sourcesOf(row))));
  const spread = Math.max(...bits.map((each) => Math.abs(each - mean(bits))));
  console.log(`${source} noise: worst error ${spread.toFixed(1)} bits`);
  return { rows, bits };
}
const sine = excessOf("sine", polynomialNoise);
const matrix = excessOf("matrix", (sources) => matrixNoise(sources, sources.toSlotsBits));
const curvature = excessOf("curvature", (sources) => curvatureError(sources, sources.magnitude));

// A shape that loses bits to a fault of its own is kept from the planner.
const sound = sine.rows.filter((_, i) => sine.bits[i] - mean(sine.bits) < 2);
const budgets = {};
for (const { slots, budget } of sound) budgets[slots] = [...new Set([...(budgets[slots] ?? []), budget.join("+")])];

const { machine, kernels, probeSeconds } = measured;
const fitted = {
  machine,
  kernels,
  unitSeconds: FITTED.unitSeconds,
  probeSeconds: Number(onReference(probeSeconds).toPrecision(3)),
  seconds,
  wide: Number(mean(wide.map(({ passes, taken }) => taken / predict(passes))).toFixed(2)),
  noise: {
    sine: Number((FITTED.noise.sine + mean(sine.bits)).toFixed(2)),
    matrix: Number((FITTED.noise.matrix + mean(matrix.bits)).toFixed(2)),
    cubic: Number((FITTED.noise.cubic * 2 ** Math.max(...curvature.bits)).toFixed(1)),
  },
};
const target = fileURLToPath(new URL("../src/planner/cost/fitted.ts", import.meta.url));
writeFileSync(
  target,
  `// Written by bench/fit.mjs from bench/measurements.json.

export const FITTED = ${JSON.stringify(fitted, null, 2)};

/** The level budgets, to slots and back, with which each number of slots has been bootstrapped. */
export const MEASURED_BUDGETS: Readonly<Record<number, readonly string[]>> = ${JSON.stringify(budgets)};
`,
);
execFileSync("npx", ["biome", "format", "--write", target]);
