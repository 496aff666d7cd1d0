import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fromRows, largestDifference } from "../../src/ir/matrix.js";
import { compileModel } from "../../src/planner/compile.js";
import { SlotBackend } from "../../src/runtime/slots.js";
import { verify } from "../../src/runtime/verify.js";
import { BACK_ENDS, mlp, randomBatches, smallRing, startOf } from "../support/models.js";

describe.each([
  ["tensors", 1e-12],
  ["slots", 1e-12],
  ["openfhe", 2 ** -16],
])("%s", (name, tolerance) => {
  const train = BACK_ENDS[name];

  test("takes the step that a hand calculation gives", async () => {
    const model = mlp([1, 1, 1], { train: { batch: 2, rate: 0.1 }, crypto: smallRing(10) });
    const { plan } = compileModel(model);
    const inputs = new Map(Object.entries({ features: fromRows([[2]]), targets: fromRows([[1]]) }));
    const state = await train(plan, [{ samples: 1, inputs: () => inputs }], 1);

    const [w, c] = ["dense1", "output"].map((layer) => startOf(plan).get(`${layer}.weights`).values[0]);
    const [z, stride] = [2 * w, 0.1 * 1.9];
    const error = (z * z + z) * c - 1;
    const delta = error * c * (2 * z + 1);
    const expected = {
      "dense1.weights": w - stride * 2 * delta,
      "dense1.bias": -stride * delta,
      "output.weights": c - stride * (z * z + z) * error,
      "output.bias": -stride * error,
    };
    for (const [key, value] of Object.entries(expected)) {
      expect(Math.abs(state.get(key).values[0] - value)).toBeLessThan(tolerance);
    }
  });

  if (name === "tensors") return;

  test.each([
    [
      "4-32-3 with no bias",
      mlp([4, 32, 3], { bias: false, train: { batch: 4, rate: 0.01 }, crypto: smallRing(12, { precision: 19 }) }),
    ],
    [
      "odd widths with decay",
      mlp([5, 7, 3], { train: { batch: 6, rate: 0.01, decay: 0.1 }, crypto: smallRing(11, { precision: 19 }) }),
    ],
  ])("follows the tensors across three bootstraps and a step after them: %s", async (_, model) => {
    const { plan } = compileModel(model);
    const [batches, steps] = [randomBatches(plan, 15), 3 * plan.steps.length + 1];
    const exact = await BACK_ENDS.tensors(plan, batches, steps);
    expect(largestDifference(exact, startOf(plan))).toBeGreaterThan(30 * tolerance);
    expect(largestDifference(exact, await train(plan, batches, steps))).toBeLessThan(tolerance);
  });
});

test("slots match tensors for any widths and batch, with a short last batch", async () => {
  const width = fc.integer({ min: 1, max: 40 });
  const cases = fc.record({
    widths: fc.tuple(width, width, width),
    batch: fc.integer({ min: 1, max: 40 }),
    rows: fc.integer({ min: 1, max: 60 }),
    bias: fc.boolean(),
    momentum: fc.constantFrom(0, 0.9),
    decay: fc.constantFrom(0, 0.01),
    logRing: fc.integer({ min: 9, max: 12 }),
  });
  const holds = async ({ widths, bias, rows, logRing, ...train }) => {
    const { plan } = compileModel(mlp(widths, { bias, train: { ...train, rate: 0.001 }, crypto: smallRing(logRing) }));
    await verify(plan);
    const batches = randomBatches(plan, rows);
    const [exact, slots] = await Promise.all(["tensors", "slots"].map((name) => BACK_ENDS[name](plan, batches, 5)));
    expect(largestDifference(exact, slots)).toBeLessThan(1e-11);
  };
  await fc.assert(fc.asyncProperty(cases, holds), { seed: 3, numRuns: 40 });
});

test("slot vectors obey the rules of ciphertexts", async () => {
  const { plan } = compileModel(mlp([2, 2, 2], { crypto: smallRing(8) }));
  const slots = new SlotBackend(plan.parameters, [{ by: 1, level: 1 }]);
  const [bottom, low, high] = await Promise.all([0, 1, 2].map((level) => slots.encrypt(new Float64Array(128), level)));
  await expect(slots.rotate(low, [2])).rejects.toThrow("no key to rotate by 2");
  await expect(slots.rotate(high, [1])).rejects.toThrow("no key to rotate by 1 at level 2");
  await expect(slots.multiply(bottom, bottom)).rejects.toThrow("needs a level");
  await expect(slots.add([low, high], [1, 1], 0)).rejects.toThrow("one level");
  await expect(slots.rotate(await slots.multiply(low, low), [1])).rejects.toThrow("before it was rescaled");
  slots.free(low);
  await expect(slots.rotate(low, [1])).rejects.toThrow("after it was freed");
});
