// Fits the planner's time and noise models to bench/measurements.json, and writes src/planner/fitted.ts.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Matrix, solve } from "ml-matrix";
import { bootstrapShape } from "../dist/passes/bootstrap-shapes.js";
import { passesOf } from "../dist/planner/time.js";
import { bootstrapWork, Work } from "../dist/planner/work.js";

const measured = JSON.parse(readFileSync(new URL("measurements.json", import.meta.url), "utf8"));
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const seconds = {};

/** Fits the coefficients of `kinds` for the least relative error, taking those fitted before as they are. */
function fit(kinds, samples) {
  const predict = (passes) =>
    Object.entries(seconds).reduce((sum, [kind, each]) => sum + each * (passes[kind] ?? 0), 0);
  const rows = samples.map(({ passes, taken }) => kinds.map((kind) => passes[kind] / taken));
  const rest = samples.map(({ passes, taken }) => [1 - predict(passes) / taken]);
  solve(new Matrix(rows), new Matrix(rest))
    .to1DArray()
    .forEach((value, i) => {
      seconds[kinds[i]] = Number(value.toPrecision(3));
    });
  const worst = Math.max(...samples.map(({ passes, taken }) => Math.abs(predict(passes) / taken - 1)));
  console.log(`${kinds.join(", ")}: worst error ${(100 * worst).toFixed(0)}%`);
}

const linear = (name, passesAt) =>
  measured.operations.map(({ level, seconds }) => ({ passes: passesAt(level + 1), taken: seconds[name] }));
for (const kind of ["multiply", "scalar", "vector", "rescale"])
  fit(
    [kind],
    linear(kind, (primes) => ({ [kind]: primes })),
  );
fit(
  ["add"],
  linear("add", (primes) => ({ add: 2 * primes })),
);
fit(
  ["encode"],
  linear("freshVector", (primes) => ({ vector: primes, encode: primes })),
);

const switches = measured.operations.flatMap((row) =>
  Object.entries({ rotate: 1, rotateThree: 3, relinearize: 1 }).map(([name, keys]) => {
    const work = new Work();
    work.switchKeys(row.level, keys);
    return { passes: passesOf(work, { ...row, correction: 4 }), taken: row.seconds[name] };
  }),
);
fit(["transform", "convert", "keyProduct"], switches);

const timed = measured.timedBootstraps.map((row) => {
  const parameters = { ...row, bootstrap: bootstrapShape(row.slots, row.budget, row.babySteps) };
  return { passes: passesOf(bootstrapWork(parameters), parameters), taken: row.seconds };
});
fit(["diagonal"], timed);

const all = [...measured.bootstraps, ...measured.timedBootstraps];
const sineOffset = (row) => row.scaleBits - row.rmsBits - row.logRing - row.correction - Math.log2(row.slots) / 2;
const noisy = all.filter(({ correction }) => correction >= 8);
const [sine, twoStages] = [false, true].map((two) =>
  mean(noisy.filter(({ budget }) => (budget[0] === 2) === two).map(sineOffset)),
);
const excess = (row) => sineOffset(row) - (row.budget[0] === 2 ? twoStages : sine);
console.log(`sine noise: worst error ${Math.max(...noisy.map((row) => Math.abs(excess(row)))).toFixed(1)} bits`);
const curved = all.filter(({ scaleBits }) => scaleBits >= 55);
const cubic = Math.max(
  ...curved.map((row) => (2 ** -row.rmsBits * row.slots * 4 ** row.correction) / row.magnitude ** 3),
);

// A shape that loses bits to a fault of its own is kept from the planner.
const sound = noisy.filter((row) => excess(row) < 2);
const budgets = {};
for (const { slots, budget } of sound) budgets[slots] = [...new Set([...(budgets[slots] ?? []), budget.join("+")])];

const fitted = {
  machine: measured.machine,
  unitSeconds: measured.unitSeconds,
  seconds,
  noise: { sine: Number(sine.toFixed(2)), twoStages: Number(twoStages.toFixed(2)), cubic: Number(cubic.toFixed(1)) },
};
const target = fileURLToPath(new URL("../src/planner/fitted.ts", import.meta.url));
writeFileSync(
  target,
  `// Written by bench/fit.mjs from bench/measurements.json.

export const FITTED = ${JSON.stringify(fitted, null, 2)};

/** The level budgets, to slots and back, with which each number of slots has been bootstrapped. */
export const MEASURED_BUDGETS: Readonly<Record<number, readonly string[]>> = ${JSON.stringify(budgets)};
`,
);
execFileSync("npx", ["biome", "format", "--write", target]);
