// What always works on keys that exist.

import fc from "fast-check";
import { expect, test } from "vitest";
import { compile } from "../../src/index.js";
import { verifyPlan } from "../../src/ir/verify.js";
import { resolveTraining } from "../../src/model/defaults.js";
import { buildNetwork } from "../../src/passes/build-network.js";
import { compileModel } from "../../src/planner/compile.js";
import { refit } from "../../src/planner/refit.js";
import { planScoring } from "../../src/planner/scoring.js";
import { mlp, smallRing } from "../support/models.js";

const values = fc.record({
  momentum: fc.constantFrom(0, 0.5, 0.9),
  decay: fc.constantFrom(0, 1, 0.01),
  emphasis: fc.constantFrom(1, 3, 2.5),
  rate: fc.constantFrom(0.01, 1e-4),
});
const shapes = fc.record({
  widths: fc.array(fc.integer({ min: 2, max: 12 }), { minLength: 2, maxLength: 4 }),
  bias: fc.boolean(),
  batch: fc.constantFrom(1, 6, 40),
  loss: fc.constantFrom("square", "weighted"),
  balance: fc.constantFrom(undefined, "on"),
  crypto: fc.constantFrom(
    { packing: "tiles", upload: "fast" },
    { packing: "tiles", upload: "compact" },
    { packing: "diagonals" },
  ),
});

function modelOf({ widths, bias, batch, loss, balance, crypto }, { emphasis, ...train }) {
  const more = loss === "weighted" ? { loss, emphasis } : {};
  const model = mlp(widths, { bias, train: { ...train, ...more, batch }, crypto: smallRing(10, crypto) });
  return { ...model, data: { ...model.data, balance } };
}

const weightsIn = ({ state }) => state.map(({ pieces }) => pieces).filter(([{ name }]) => !name.endsWith("velocity"));

test("any values of the rate, momentum, decay and emphasis fit, keep the weights' layout, and can be scored", () => {
  const property = fc.property(shapes, values, values, (shape, first, second) => {
    const [{ plan: keys }, model] = [compileModel(modelOf(shape, first)), modelOf(shape, second)];
    const plan = refit(keys, "other", buildNetwork(model), resolveTraining(model), model.crypto);
    verifyPlan(plan);
    expect(weightsIn(plan)).toEqual(weightsIn(keys));
    // Deferring an update moves no weight to another slot.
    expect({ ...plan.layout, defersUpdates: null }).toEqual({ ...keys.layout, defersUpdates: null });
    for (const each of [keys, plan]) for (const form of ["totals", "pairs"]) planScoring(each, form);
  });
  fc.assert(property, { seed: 16, numRuns: Number(process.env.RUNS ?? 25) });
}, 300_000);

test("an upload of tiles is reported in all, and is compact where it would be large", () => {
  const reportFor = (rows) => {
    const model = mlp([38, 32, 2], { train: { batch: 256 }, crypto: { packing: "tiles" } });
    return compile({ ...model, data: { ...model.data, rows } }).report;
  };
  const [few, many] = [300, 7043].map(reportFor);
  expect([few.upload, many.upload]).toEqual(["fast", "compact"]);
  expect(many.predicted.uploadBytes).toBe(28 * 256 * many.predicted.uploadBytesPerRow);
  expect(many.predicted.uploadBytes).toBeLessThan(2 ** 30);
});
