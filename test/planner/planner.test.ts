import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { verifyPlan } from "../../src/ir/verify.js";
import { defaultPrecision } from "../../src/model/defaults.js";
import { GB } from "../../src/model/model.js";
import { bootstrapShapes, MOST_MEASURED_SLOTS } from "../../src/planner/bootstrap-shapes.js";
import { compileModel } from "../../src/planner/compile.js";
import { withNoise } from "../../src/planner/cost/plan-noise.js";
import { rateAt } from "../../src/runtime/schedule.js";
import { blindgrad, IRIS, inProject, scratchFolder } from "../support/cli.js";
import { mlp, smallRing } from "../support/models.js";

const crypto = { memoryBytes: 20 * GB };
const count = (programs, op) => programs.flatMap(({ nodes }) => nodes).filter((node) => node.op === op).length;

test.each([
  [[196, 32, 10], 5],
  [[16, 64, 32, 26], 7],
  [[196, 64, 32, 10], 7],
  [[784, 128, 32, 10], 7],
  [[16, 128, 64, 32, 26], 9],
  [[196, 128, 64, 32, 10], 9],
])("%j in tiles takes at most %i levels a step, at ring 2^16", (widths, levels) => {
  const { plan } = compileModel(mlp(widths, { crypto: { ...crypto, packing: "tiles" } }));
  verifyPlan(plan);
  expect(plan.levelsPerStep).toBeLessThanOrEqual(levels);
  expect(plan.parameters).toMatchObject({ logRing: 16, security: 128 });
  expect(plan.predicted.peakBytes).toBeLessThanOrEqual(20 * GB);
});

test.each([
  [[16, 32, 26], 8],
  [[16, 64, 32, 26], 11],
  [[16, 128, 64, 32, 26], 13],
])(
  "the paper's schedule for %j takes its %i levels, and two full bootstraps for each weight and velocity",
  (widths, levels) => {
    const { plan } = compileModel(
      mlp(widths, { bias: false, train: { batch: 2 }, crypto: { ...crypto, packing: "paper" } }),
    );
    expect(plan.levelsPerStep).toBe(levels);
    expect([plan.steps.length, plan.tile.lanes, plan.tile.columns.sum]).toEqual([1, 1, "masked"]);
    expect(plan.parameters.bootstrap.slots).toBe(plan.tile.slots);
    expect(count([plan.refresh], "bootstrap")).toBe(2 * 4 * (widths.length - 2));
  },
);

test("layers alternate between RE and CE, and each classifier opposes its layer", () => {
  const { plan } = compileModel(
    mlp([5, 6, 7, 8, 3], { bias: false, train: { momentum: 0 }, crypto: { packing: "tiles" } }),
  );
  const axes = Object.fromEntries(plan.state.flatMap(({ pieces }) => pieces.map(({ name, axis }) => [name, axis])));
  expect(axes).toEqual({
    "dense1.weights": "rows",
    "dense1.exit.weights": "columns",
    "dense2.weights": "columns",
    "dense2.exit.weights": "rows",
    "dense3.weights": "rows",
    "output.weights": "columns",
  });
});

test("the rate and its schedule change no program, parameter or key", () => {
  const [first, second] = [{ rate: 0.01 }, { rate: 0.002, schedule: { kind: "cosine" } }].map((train) => {
    const { training: _, ...rest } = compileModel(mlp([4, 8, 3], { train })).plan;
    return rest;
  });
  expect(first).toEqual(second);
});

test("schedules fall to zero and start again", () => {
  const rates = (schedule) =>
    [0, 1, 2, 3, 4, 6].map((step) => Number(rateAt({ rate: 2, steps: 4, schedule }, step).toFixed(3)));
  expect(rates({ kind: "constant" })).toEqual([2, 2, 2, 2, 2, 2]);
  expect(rates({ kind: "cosine" })).toEqual([2, 1.707, 1, 0.293, 2, 1]);
  expect(rates({ kind: "restarts", every: 2 })).toEqual([2, 1, 2, 1, 2, 2]);
});

test("primes are sized for their levels, and are wide only where the precision needs it", () => {
  const chainFor = (precision) => compileModel(mlp([4, 32, 3], { crypto: { ...crypto, precision } })).plan.parameters;
  const [usual, finer, finest] = [16, 19, 32].map(chainFor);
  for (const { primeBits, auxiliaryBits, scaleBits, bootstrap } of [usual, finer]) {
    expect(Math.max(...primeBits, ...auxiliaryBits)).toBe(50);
    expect(primeBits.filter((bits) => bits >= 49)).toHaveLength(8);
    expect(primeBits.slice(1, -8 - bootstrap.toSlots.length).every((bits) => bits === scaleBits)).toBe(true);
  }
  expect([usual.scaleBits, finer.scaleBits]).toEqual([39, 42]);
  expect(Math.max(...finest.primeBits)).toBeGreaterThan(50);
});

test("a tiny rate gets a larger scale, or a refusal that names it", () => {
  const planFor = (rate) => compileModel(mlp([4, 4, 3], { train: { batch: 8, rate } })).plan;
  expect(planFor(1e-8).parameters.scaleBits).toBeGreaterThan(planFor(1e-3).parameters.scaleBits + 8);
  expect(() => planFor(1e-13)).toThrow(/at a rate of 1e-13.*Scale the data/);
});

// The smallest of these rates leave so little room that one iteration would ruin the weights.
test.each([1e-3, 1e-6, 1e-8, 5e-9, 1e-9])("at rate %f, a plan tells the noise that it was made for", (rate) => {
  const settings = { train: { batch: 8, rate }, crypto: smallRing(12, { packing: "diagonals" }) };
  const { plan } = compileModel(mlp([4, 3], settings));
  expect(withNoise(plan, plan)).toMatchObject({ noise: plan.noise, predicted: plan.predicted });
});

test("longer runs get more precision", () => {
  expect([0, 100, 6000, 100_000].map(defaultPrecision)).toEqual([16, 16, 19, 21]);
});

test("less memory gives a slower plan, never a larger one", () => {
  const planFor = (memoryBytes) => compileModel(mlp([16, 64, 32, 26], { crypto: { memoryBytes } })).plan.predicted;
  const roomy = planFor(20 * GB);
  const tight = planFor(0.8 * roomy.peakBytes);
  expect(tight.peakBytes).toBeLessThanOrEqual(0.8 * roomy.peakBytes);
  expect(tight.secondsPerStep).toBeGreaterThan(roomy.secondsPerStep);
});

test("a gigabyte is not spent to save under a percent of the time", () => {
  const { chosen, alternatives } = compileModel(mlp([16, 128, 64, 32, 26], { crypto }));
  expect(alternatives.length).toBeGreaterThan(0);
  for (const smaller of alternatives) {
    const saved = smaller.secondsPerStep / chosen.secondsPerStep - 1;
    expect(saved / ((chosen.peakBytes - smaller.peakBytes) / GB)).toBeGreaterThan(0.009);
  }
});

describe("when nothing fits, the error gives the nearest value that does", () => {
  const attempt = (more) => () => compileModel(mlp([4, 32, 3], { crypto: more }));
  const suggestion = (more, pattern) => {
    expect(attempt(more)).toThrow(pattern);
    try {
      attempt(more)();
    } catch (error) {
      return Number(error.message.match(pattern)[1]);
    }
  };

  test("memory", () => {
    const least = suggestion({ memoryBytes: GB }, /`memory ([\d.]+)GB`/);
    expect(attempt({ memoryBytes: least * GB })).not.toThrow();
    expect(attempt({ memoryBytes: (least - 0.11) * GB })).toThrow("No plan fits");
  });

  test("precision", () => {
    const most = suggestion({ ...crypto, precision: 40 }, /`precision (\d+)`/);
    expect(attempt({ ...crypto, precision: most })).not.toThrow();
    expect(attempt({ ...crypto, precision: most + 1 })).toThrow("No plan keeps");
  });
});

test("every bootstrap that the planner may choose has been measured", () => {
  const { bootstraps } = JSON.parse(readFileSync(inProject("bench/measurements.json"), "utf8"));
  const measured = bootstraps.map(({ slots, budget }) => `${slots} ${budget}`);
  for (let slots = 4; slots <= MOST_MEASURED_SLOTS; slots *= 2) {
    const shapes = bootstrapShapes(slots);
    expect(shapes.length).toBeGreaterThan(0);
    for (const { toSlots, toCoefficients } of shapes) {
      expect(measured).toContain(`${slots} ${toSlots.length},${toCoefficients.length}`);
    }
  }
});

const file = scratchFolder();

test("the plan is the same with any number of threads, in any locale", async () => {
  const compile = async (env) => (await blindgrad(["compile", inProject("examples/penguins.mlp")], { env })).stdout;
  const plan = await compile({ OMP_NUM_THREADS: "1", LC_ALL: "C" });
  expect(JSON.parse(plan).name).toBe("penguins");
  expect(await compile({ OMP_NUM_THREADS: "48", LC_ALL: "de_DE.UTF-8" })).toBe(plan);
});

test.each([["plan"], ["simulate", "--data", IRIS], ["run", "--data", IRIS]])(
  "%s refuses a model of too many operations",
  async (...args) => {
    const huge = file("huge.mlp", `model huge {\ninput 4\n${"dense 65536\n".repeat(64)}output 3\n}\n`);
    const { code, stderr } = await blindgrad([...args, huge]);
    expect([code, stderr]).toEqual([2, expect.stringContaining("the limit is 2,000,000")]);
  },
);
