// For a longer run: RUNS=300 SEED=2 npx vitest run test/packing/diagonals.test.ts --testTimeout 3600000

import fc from "fast-check";
import { expect, test } from "vitest";
import { LIMITS } from "../../src/ir/limits.js";
import { largestDifference } from "../../src/ir/matrix.js";
import { forwardNeeds } from "../../src/planner/cycle.js";
import { planScoring, scoringNeeds } from "../../src/planner/scoring.js";
import { verify, verifyScoring } from "../../src/runtime/verify.js";
import { BACK_ENDS, startOf } from "../support/models.js";
import { compileWith } from "./any-layout.js";
import {
  anyNetwork,
  batchesFor,
  FEATURES,
  featuresOf,
  layoutOf,
  modelFrom,
  polynomialOf,
  RARE,
} from "./any-network.js";

/** The plan and both its scorings verify, and on slots it follows the tensors through a refresh. */
async function expectSound(network) {
  const compilation = compileWith(modelFrom(network), network.layout);
  const { plan } = compilation;
  await verify(plan);
  for (const form of ["totals", "pairs"]) await verifyScoring(plan, form, planScoring(plan, form));
  const [batches, steps] = [batchesFor(plan), plan.steps.length + 1];
  const [exact, slots] = await Promise.all(["tensors", "slots"].map((name) => BACK_ENDS[name](plan, batches, steps)));
  expect(largestDifference(exact, slots)).toBeLessThan(1e-11 * (1 + largestDifference(exact, startOf(plan))));
  return featuresOf(compilation);
}

test("any widths, depth, activations, batch and settings", async () => {
  const seen = new Set();
  const holds = async (network) => {
    for (const feature of await expectSound(network)) seen.add(feature);
  };
  await fc.assert(fc.asyncProperty(anyNetwork(), holds), {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 24),
    endOnFailure: true,
  });
  expect(FEATURES.filter((feature) => !seen.has(feature) && !(feature in RARE))).toEqual([]);
});

test.each(Object.entries(RARE))("%s", async (feature, network) => {
  expect(await expectSound(network)).toContain(feature);
});

test.each([-1, 0.73])(
  "scoring with class weights takes no more levels than are kept for it, under z + %d z²",
  (top) => {
    const activations = [polynomialOf(0, 1, top)];
    const network = { widths: [2, 9, 2], activations, ring: 8, batch: 2, balance: true, train: { momentum: 0 } };
    const { plan, lowering } = compileWith(modelFrom(network));
    expect(scoringNeeds(plan, true, null).stateLevels).toEqual(forwardNeeds(lowering, true).stateLevels);
  },
);

test("an output that comes straight from a bootstrap can be scored with class weights", async () => {
  const layout = layoutOf(16, true, "units");
  await expectSound({ widths: [11, 4], bias: false, balance: true, ring: 8, batch: 1, layout });
});

test.each([[[0, 1e-6]], [[0, 1, 1e5]]])(
  "the verifier allows for mixing large weights with small ones: %j",
  async (coefficients) => {
    const activations = [polynomialOf(...coefficients)];
    await verify(compileWith(modelFrom({ widths: [2, 3, 3, 2], activations, ring: 8, batch: 2 })).plan);
  },
);

test.each([
  ["backprop", { activation: "polyrelu" }],
  ["local", polynomialOf(0.1, 0.5, 0.3, 0, -0.01, 0.01, 0.003, -0.001)],
])("the deepest network, under %s learning", async (learning, activation) => {
  const widths = [3, ...Array(LIMITS.hiddenLayers).fill(2), 2];
  const train = { learning, initial: [0.3, 1] };
  await expectSound({ widths, activations: [activation], ring: 8, batch: 2, balance: true, train });
});
