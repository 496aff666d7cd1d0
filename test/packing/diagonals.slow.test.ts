// For a longer run: RUNS=100 SEED=2 npx vitest run test/packing/diagonals.slow.test.ts --testTimeout 3600000

import fc from "fast-check";
import { expect, test } from "vitest";
import { largestDifference } from "../../src/ir/matrix.js";
import { BACK_ENDS, startOf } from "../support/models.js";
import { compileWith } from "./any-layout.js";
import { anyNetwork, batchesFor, FEATURES, featuresOf, modelFrom, polynomialOf, RARE } from "./any-network.js";

const TOLERANCE = 2 ** -14;
/** Leaves the bootstrap's own noise, which differs from run to run, well under the tolerance. */
const PRECISION = 20;

/** Through a bootstrap and a step after it. Null if the exact run hardly moves, or leaves the range of a bootstrap. */
async function errorOf(network) {
  const compilation = compileWith(modelFrom({ ...network, precision: network.precision ?? PRECISION }), network.layout);
  const { plan } = compilation;
  const [batches, steps] = [batchesFor(plan), plan.steps.length + 1];
  const exact = await BACK_ENDS.tensors(plan, batches, steps);
  const move = largestDifference(exact, startOf(plan));
  if (!(move > 30 * TOLERANCE && move < 1)) return null;
  const error = largestDifference(exact, await BACK_ENDS.openfhe(plan, batches, steps));
  return { error, features: featuresOf(compilation) };
}

test("OpenFHE follows the tensors on any widths, depth, activations, batch and settings", async () => {
  const seen = new Set();
  const holds = async (network) => {
    const found = await errorOf(network);
    fc.pre(found !== null);
    expect(found.error).toBeLessThan(TOLERANCE);
    for (const feature of found.features) seen.add(feature);
  };
  await fc.assert(fc.asyncProperty(anyNetwork({ ring: fc.constantFrom(8, 9) }), holds), {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 13),
    endOnFailure: true,
  });
  expect(FEATURES.filter((feature) => !seen.has(feature) && !(feature in RARE))).toEqual([]);
});

test.each(Object.entries(RARE))("and with %s", async (feature, network) => {
  const { error, features } = await errorOf(network);
  expect(features).toContain(feature);
  expect(error).toBeLessThan(TOLERANCE);
});

test.each([
  ["a tiny square", [3, 5, 2], [0.5, 1, 1e-9], 1],
  ["a tiny fourth power", [3, 5, 2], [0.5, 1, 0, 0, 1e-12], 1],
  ["a small slope, twice", [3, 5, 4, 2], [0.5, 1e-5], 1],
  ["a steep square, three times", [9, 5, 3, 2, 2], [0, 1, 100], 0.03],
])("and keeps slots near their true size under %s", async (_, widths, coefficients, initial) => {
  const [activations, train] = [[polynomialOf(...coefficients)], { learning: "backprop", initial: [initial, 1] }];
  const { error } = await errorOf({ widths, activations, ring: 8, batch: 4, train });
  expect(error).toBeLessThan(TOLERANCE);
});
