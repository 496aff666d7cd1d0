// The sums that an AUC is made from: their program on slot vectors, and the estimate against the true figure.

import fc from "fast-check";
import { expect, test } from "vitest";
import { assess } from "../../src/data/metrics.js";
import { rankingOf } from "../../src/data/score-moments.js";
import { parseModel } from "../../src/index.js";
import { fromRows, toRows } from "../../src/ir/matrix.js";
import { compileModel } from "../../src/planner/compile.js";
import { planMoments, readMoments } from "../../src/planner/moments/moments.js";
import { planScoring } from "../../src/planner/scoring.js";
import { outputsOf } from "../../src/roles/local/experiment.js";
import { BatchResults, momentsOver } from "../../src/roles/server/score-checkpoint.js";
import { CipherState, encryptOnDemand } from "../../src/runtime/cipher-state.js";
import { initialState, shuffleIntoBatches } from "../../src/runtime/schedule.js";
import { SlotBackend } from "../../src/runtime/slots.js";
import { range, sum } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { modelText } from "../support/roles.js";

function sumsOf(outputs) {
  const leads = outputs.map(([first, second]) => (second === undefined ? first : second - first));
  return {
    first: sum(outputs.map(([first]) => first)),
    firstSquared: sum(outputs.map(([first]) => first ** 2)),
    secondSquared: sum(outputs.map((row) => row.at(-1) ** 2)),
    powers: range(9).map((power) => sum(leads.map((lead) => lead ** power))),
  };
}

test("any layout gives each class's sums, and nothing else in any slot", async () => {
  const cases = fc.record({
    packing: fc.constantFrom("tiles", "diagonals"),
    ring: fc.integer({ min: 8, max: 11 }),
    inputs: fc.integer({ min: 1, max: 12 }),
    units: fc.integer({ min: 3, max: 12 }),
    width: fc.constantFrom(1, 2, 2),
    batch: fc.integer({ min: 5, max: 90 }),
    rows: fc.integer({ min: 40, max: 200 }),
  });
  let served = 0;
  await fc.assert(
    fc.asyncProperty(cases, async ({ packing, ring, inputs, units, width, batch, rows }) => {
      const blocks = {
        model: `input ${inputs}; dense ${units}; output ${width}`,
        train: `batch ${batch}`,
        crypto: `ring 2^${ring}; packing ${packing}`,
      };
      const [{ plan }, random] = [compileModel(parseModel(modelText(blocks))), seededRandom(rows, "probe")];
      const moments = planMoments(plan, Math.ceil(rows / batch));
      if (!moments) return;
      served++;
      const features = fromRows(range(rows).map(() => range(inputs).map(random.normal)));
      const labels = range(rows).map(() => Number(random.uniform() < 0.3));
      const targets = fromRows(labels.map((label) => [1 - label, label].slice(-width)));
      const batches = shuffleIntoBatches(new Map(Object.entries({ features, targets })), plan.training);
      const [backend, weights] = [
        new SlotBackend(plan.parameters, plan.rotationKeys),
        initialState(plan.computation.states, 1),
      ];
      const state = await CipherState.encrypt(plan, backend, weights);
      const given = { count: batches.length, at: (i) => encryptOnDemand(plan, backend, batches[i]) };
      const values = await momentsOver(new BatchResults(state, planScoring(plan, "pairs"), given), moments);
      expect(backend.liveCount).toBe(plan.state.length + 2);

      const { classes, strays } = readMoments(
        await Promise.all(values.map((value) => backend.decryptComplex(value))),
        rows,
      );
      const outputs = toRows(outputsOf(plan.computation, weights, features));
      const [found, wanted] = [classes, range(2).map((own) => sumsOf(outputs.filter((_, i) => labels[i] === own)))].map(
        (each) => each.flatMap(Object.values).flat(),
      );
      const size = Math.max(1, ...wanted.map(Math.abs));
      expect(Math.max(...strays) / size).toBeLessThan(1e-9);
      for (const [i, total] of wanted.entries()) expect((found[i] - total) / size).toBeCloseTo(0, 9);
    }),
    { seed: 28, numRuns: 14 },
  );
  expect(served).toBeGreaterThan(11);
});

const SCHEMA = { task: "classify", features: [], label: { name: "y", classes: ["no", "yes"] } };
const logistic = (x) => 1 / (1 + Math.exp(-x));

test.each([
  ["overlapping", (r) => logistic(r.normal()), 0],
  ["well apart", (r) => logistic(5 * r.normal()), 0],
  ["rare, with a long tail", (r) => logistic(1.3 * r.normal() - 3.3), 0],
  ["in two clumps", (r) => 0.2 + (r.uniform() < 0.4 ? 0.55 : 0) + 0.05 * r.normal(), 0],
  ["too sure", (r) => logistic(r.normal()), 0.15],
])("the AUC and the calibration of scores that are %s", (_, chanceOf, bias) => {
  const random = seededRandom(5, "probe");
  const rows = range(4000).map(() => {
    const chance = chanceOf(random);
    return { score: chance + bias + 0.03 * random.normal(), label: Number(random.uniform() < chance) };
  });
  const outputs = rows.map(({ score }) => [1 - score, score]);
  const { auc } = assess(SCHEMA, fromRows(outputs), { targets: fromRows(rows.map(({ label }) => [1 - label, label])) });
  const found = rankingOf(
    range(2).map((own) => sumsOf(outputs.filter((_, i) => rows[i].label === own))),
    2,
    SCHEMA,
    0,
  );
  expect(Math.abs(found.auc - auc)).toBeLessThan(0.01);
  expect(Math.abs(found.calibrationError - bias)).toBeLessThan(0.035);
});

test("scores that are all the same, or of one class, give no false figure", () => {
  const [same, none] = [sumsOf(range(50).map(() => [0.7, 0.3])), sumsOf([])];
  expect(rankingOf([same, same], 2, SCHEMA, 0).auc).toBeCloseTo(0.5, 2);
  expect(rankingOf([same, none], 2, SCHEMA, 0)).toBeNull();
});
