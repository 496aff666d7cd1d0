import { expect, test } from "vitest";
import { runPrecision } from "../../src/planner/cost/noise.js";

const SOURCES = { logRing: 16, correction: 4, slots: 1024, period: 1024, stages: 3, roundingGain: 0 };
const ROUNDING = { ...SOURCES, scaleBits: 30, sineBits: 60, toSlotsBits: 60 };
const BOOTSTRAPS = { ...SOURCES, scaleBits: 55, sineBits: 45, toSlotsBits: 60 };
const bits = (sources, steps, cycles) => runPrecision(sources, null, { steps, cycles, weights: 100, magnitude: 0 });

test("rounding costs a bit for four times the steps, however many make a cycle", () => {
  expect(bits(ROUNDING, 100, 100)).toBeCloseTo(bits(ROUNDING, 100, 25), 1);
  expect(bits(ROUNDING, 100, 100) - bits(ROUNDING, 400, 100)).toBeCloseTo(1, 1);
});

test("bootstraps cost a bit for four times the cycles, however many steps they hold", () => {
  expect(bits(BOOTSTRAPS, 100, 100)).toBeCloseTo(bits(BOOTSTRAPS, 400, 100), 1);
  expect(bits(BOOTSTRAPS, 400, 100) - bits(BOOTSTRAPS, 400, 400)).toBeCloseTo(1, 1);
});
