import fc from "fast-check";
import { expect, test } from "vitest";
import { largestDifference } from "../../src/ir/matrix.js";
import { compileModel } from "../../src/planner/compile.js";
import { verify } from "../../src/runtime/verify.js";
import { BACK_ENDS, mlp, randomBatches, smallRing, startOf } from "../support/models.js";

const tilesOn = (logRing, more = {}) => smallRing(logRing, { packing: "tiles", ...more });
const bootstrapsIn = (program) => program.nodes.filter(({ op }) => op === "bootstrap").length;

test("any depth, widths, batch, learning rule and packing: the plan verifies, and slots match tensors", async () => {
  const cases = fc.record({
    widths: fc
      .integer({ min: 2, max: 10 })
      .chain((length) => fc.array(fc.integer({ min: 1, max: 19 }), { minLength: length, maxLength: length })),
    activation: fc.constantFrom("polyrelu", "square"),
    bias: fc.boolean(),
    packing: fc.constantFrom("tiles", "paper"),
    logRing: fc.integer({ min: 8, max: 11 }),
    rows: fc.integer({ min: 1, max: 20 }),
    train: fc.record({
      batch: fc.integer({ min: 1, max: 9 }),
      learning: fc.constantFrom("local", "backprop"),
      momentum: fc.constantFrom(0, 0.9),
      decay: fc.constantFrom(0, 0.01),
      schedule: fc.constantFrom({ kind: "constant" }, { kind: "restarts", every: 3 }),
      rate: fc.constant(0.002),
    }),
  });
  const seen = new Set();
  const holds = async ({ widths, packing, logRing, rows, ...options }) => {
    const { plan } = compileModel(mlp(widths, { ...options, crypto: smallRing(logRing, { packing }) }));
    await verify(plan);
    const batches = randomBatches(plan, rows);
    const [exact, slots] = await Promise.all(["tensors", "slots"].map((name) => BACK_ENDS[name](plan, batches, 4)));
    expect(largestDifference(exact, slots)).toBeLessThan(1e-11);
    seen.add(`depth ${widths.length - 2}`).add(`${packing} ${options.train.learning}`);
    if (bootstrapsIn(plan.steps[0]) > 0) seen.add(`${packing} cut`);
  };
  await fc.assert(fc.asyncProperty(cases, holds), { seed: 4, numRuns: 70 });
  // Nine depths, four pairs of packing and rule, and cuts under both packings.
  expect(seen.size).toBe(15);
});

test("a compact upload, of any widths and batch, trains as the rows themselves do", async () => {
  const cases = fc.record({
    widths: fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 2, maxLength: 4 }),
    batch: fc.integer({ min: 1, max: 40 }),
    logRing: fc.integer({ min: 9, max: 13 }),
  });
  const seen = new Set();
  const holds = async ({ widths, batch, logRing }) => {
    const crypto = tilesOn(logRing, { upload: "compact" });
    const { plan } = compileModel(mlp(widths, { train: { batch }, crypto }));
    await verify(plan);
    for (const { period, pieces } of plan.inputs) {
      seen.add(`${pieces[0].axis}, ${period > 4 ? "two rounds" : period > 1 ? "one round" : "plain"}`);
      if (pieces.length > period) seen.add("in both halves");
    }
  };
  await fc.assert(fc.asyncProperty(cases, holds), { seed: 8, numRuns: 20 });
  const kinds = ["rows", "columns"].flatMap((axis) => [`${axis}, one round`, `${axis}, two rounds`]);
  expect([...seen]).toEqual(expect.arrayContaining([...kinds, "in both halves"]));
});

const train = { batch: 5, rate: 0.01 };

test.each([
  ["no hidden layer", mlp([7, 3], { train, crypto: tilesOn(10) }), ({ plan }) => plan.steps.length > 2],
  ["square", mlp([5, 6, 2], { activation: "square", train, crypto: tilesOn(10) }), ({ plan }) => plan.steps.length > 1],
  [
    "state spread over several ciphertexts",
    mlp([19, 17, 9, 5], { train, crypto: tilesOn(10) }),
    ({ plan }) => plan.state.length > 4 && bootstrapsIn(plan.refresh) > 1,
  ],
  [
    "a compact upload",
    mlp([19, 9, 3], { train, crypto: tilesOn(11, { upload: "compact" }) }),
    ({ plan }) => plan.inputs.some(({ period }) => period > 4),
  ],
  [
    "two iterations",
    mlp([4, 8, 3], { train, crypto: tilesOn(10, { precision: 30 }) }),
    ({ chosen }) => chosen.variant.iterations === 2,
  ],
  [
    "bootstraps inside a step of backprop",
    mlp([5, 7, 5, 6, 5, 7, 5, 6, 3], { train: { ...train, learning: "backprop" }, crypto: tilesOn(10) }),
    ({ plan }) => bootstrapsIn(plan.steps[0]) > 0,
  ],
  [
    "bootstraps inside a step of eight blocks",
    mlp([5, 7, 5, 6, 5, 7, 5, 6, 5, 3], { train, crypto: tilesOn(10) }),
    ({ plan }) => bootstrapsIn(plan.steps[0]) > 0,
  ],
  [
    "the paper's packing",
    mlp([4, 8, 3], { bias: false, train, crypto: smallRing(10, { packing: "paper" }) }),
    ({ plan }) => plan.tile.lanes === 1,
  ],
])("OpenFHE follows the tensors through a bootstrap and a step after it: %s", async (_, model, hasFeature) => {
  const compilation = compileModel(model);
  expect(hasFeature(compilation)).toBe(true);
  const { plan } = compilation;
  const tolerance = 2 ** -(model.crypto.precision ? model.crypto.precision - 4 : 14);
  const [batches, steps] = [randomBatches(plan, 8), plan.steps.length + 1];
  const exact = await BACK_ENDS.tensors(plan, batches, steps);
  expect(largestDifference(exact, startOf(plan))).toBeGreaterThan(30 * tolerance);
  expect(largestDifference(exact, await BACK_ENDS.openfhe(plan, batches, steps))).toBeLessThan(tolerance);
});
