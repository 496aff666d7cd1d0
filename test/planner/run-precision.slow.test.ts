import { expect, test } from "vitest";
import { run } from "../../src/api/training.js";
import { parseModel } from "../../src/dsl/index.js";
import { valueCount, zeroState } from "../../src/ir/tensor.js";
import { codecOf, packingOf } from "../../src/packing/packings.js";
import { compileModel } from "../../src/planner/compile.js";
import { noiseSourcesOf } from "../../src/planner/cost/plan-noise.js";
import { runPrecision } from "../../src/planner/cost/run-precision.js";
import { sum } from "../../src/support/arrays.js";
import { IRIS } from "../support/cli.js";

const iris = (train, packing, data = "") =>
  parseModel(
    `model iris {; input 4; dense 16; output 3; }
     data {; ${data}; }
     train {; ${train}; }
     crypto {; security none; ring 2^10; packing ${packing}; }`.replaceAll(";", "\n"),
    "iris.mlp",
  );

// One run's largest error is itself a matter of chance, by about half a bit.
test.each([
  ["the fresh encryption's noise is the largest", "batch 4; rate 0.004; steps 6", "paper"],
  ["a sum over many lanes gathers the rounding", "batch 64; rate 0.001; steps 20", "tiles"],
  ["large weights never meet the sine", "batch 8; rate 0.001; steps 20; initial 3", "diagonals"],
  ["the sine bends large weights", "batch 8; rate 0.001; steps 20; initial 3; momentum 0", "diagonals"],
  [
    "the rate is tiny, for rows that are not scaled",
    "batch 32; rate 0.00001; steps 16",
    "diagonals",
    "scale none; clip none",
  ],
])("a run keeps the predicted bits, where %s", async (_, train, packing, data) => {
  const model = iris(train, packing, data);
  const { precisionBits, largestMove } = await run(model, { data: [IRIS] });
  expect(largestMove).toBeGreaterThan(30 * 2 ** -precisionBits);
  expect(Math.abs(precisionBits - compileModel(model).plan.predicted.precisionBits)).toBeLessThan(1.6);
});

const { plan } = compileModel(iris("batch 8; rate 0.004", "tiles"));

test("the sine meets a state of tiles as often as it is packed", () => {
  const [codec, { copiesOf }] = [codecOf(plan), packingOf(plan).runNoise(plan)];
  const { states } = plan.computation;
  for (const state of states) {
    const ones = zeroState(states);
    ones.get(state.name).values.fill(1);
    const held = sum(plan.state.map((_, index) => sum(codec.packState(index, ones).subarray(0, codec.statePeriod))));
    expect(copiesOf(state.name) * valueCount(state), state.name).toBe(held);
  }
  expect(copiesOf("output.bias")).toBeGreaterThan(1);
});

const EXACT = { ...noiseSourcesOf(plan, { period: 64 }), scaleBits: 60, sineBits: 90, toSlotsBits: 90 };
const bits = (sources, steps, stepsPerCycle) =>
  runPrecision(
    { ...plan, training: { ...plan.training, steps }, steps: Array(stepsPerCycle).fill(plan.steps[0]) },
    { ...EXACT, roundingGain: 0, ...sources },
    // With a second iteration, the curvature is gone.
    0,
  );

test("rounding costs a bit for four times the steps, however many make a cycle", () => {
  const rounding = { scaleBits: 30 };
  expect(bits(rounding, 400, 1)).toBeCloseTo(bits(rounding, 400, 4), 1);
  expect(bits(rounding, 400, 1) - bits(rounding, 1600, 4)).toBeCloseTo(1, 1);
});

test("bootstraps cost a bit for four times the cycles, however many steps they hold", () => {
  const sine = { sineBits: 45 };
  expect(bits(sine, 400, 1)).toBeCloseTo(bits(sine, 1600, 4), 1);
  expect(bits(sine, 1600, 4) - bits(sine, 1600, 1)).toBeCloseTo(1, 1);
});
