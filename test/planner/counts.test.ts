// The benchmark's plans may not grow. Counts stand in for times, which no test should depend on.

import { expect, test } from "vitest";
import { CASES, modelText } from "../../bench/cases.mjs";
import { modelOf, RECORDS } from "../../bench/records/cases.mjs";
import { compile, parseModel, readModel } from "../../src/index.js";

const COUNTS = ["keySwitchesPerStep", "keyProductsPerStep", "levelsPerStep", "chainLevels", "bootstrapsPerStep"];
const MOST = {
  iris: [19.5, 35.5, 5, 23, 0.5],
  "iris-8gb": [19.5, 35.5, 5, 23, 0.5],
  penguins: [32, 54, 5, 26, 0.5],
  mnist: [198, 286, 5, 22, 1],
  "mnist-fast": [96, 162, 5, 22, 1],
  "letter-2": [230, 434, 7, 25, 1],
  "letter-3": [532, 1000, 9, 26, 1],
  auto: [19.5, 35.5, 5, 23, 0.5],
};
const MOST_OF_DIAGONALS = {
  mnist: [130, 160, 7, 23, 1],
  "wide-mnist": [356, 488, 7, 24, 1],
  "wide-letter": [729, 1025, 9, 26, 1],
  "wide-inputs": [925, 1015, 7, 23, 2],
  "wide-pixels": [875, 1107, 7, 23, 5],
};

/** The paper's schedule is one of tiles already. */
const inTiles = (model) =>
  model.crypto.packing === "paper" ? model : { ...model, crypto: { ...model.crypto, packing: "tiles" } };

const reportInTiles = (name) => compile(inTiles(parseModel(modelText(CASES[name])))).report;

function expectAtMost(report, most) {
  const found = { ...report, chainLevels: report.parameters.levels };
  for (const [i, count] of COUNTS.entries()) expect(found[count], count).toBeLessThanOrEqual(most[i]);
}

test("every case but the baseline has its counts", () => {
  expect(new Set([...Object.keys({ ...MOST, ...MOST_OF_DIAGONALS }), "paper"])).toEqual(new Set(Object.keys(CASES)));
});

test.each(Object.keys(MOST))("%s needs no more than it did in tiles", (name) => {
  expectAtMost(reportInTiles(name), MOST[name]);
});

test.each(Object.keys(MOST_OF_DIAGONALS))("%s is packed by diagonals, and needs no more than it did", (name) => {
  const { report } = compile(parseModel(modelText(CASES[name])));
  expect(report.layout).toBe("diagonals");
  expectAtMost(report, MOST_OF_DIAGONALS[name]);
});

const MOST_OF_RECORDS = {
  mnist: [360, 492, 7, 24, 1],
  "mnist-deep": [360, 492, 7, 24, 1],
  "mnist-best": [418, 562, 7, 24, 1],
  letter: [133, 161, 9, 24, 1],
  "letter-best": [310, 390, 7, 24, 1],
  fashion: [703, 867, 7, 24, 2],
  adult: [126, 172, 7, 23, 1],
  snips: [209, 263, 7, 24, 1],
};

test.each(Object.keys(RECORDS))("the record %s needs no more than it did, and fits in 8 GB", (name) => {
  const { report } = compile(readModel(modelOf(name)));
  expectAtMost(report, MOST_OF_RECORDS[name]);
  expect(report.predicted.peakBytes).toBeLessThan(8e9);
});

test("the baseline stays as it is, so that no ratio gains from a change to it", () => {
  expect(reportInTiles("paper")).toMatchObject({ keySwitchesPerStep: 918, levelsPerStep: 8, bootstrapsPerStep: 8 });
});

test("an upload is compact only where it would be large", () => {
  const [mnist, fast] = ["mnist", "mnist-fast"].map(reportInTiles);
  expect(mnist.predicted.uploadBytesPerRow).toBeLessThan(0.5e6);
  expect([mnist, fast, reportInTiles("letter-2")].map(({ upload }) => upload)).toEqual(["compact", "fast", "fast"]);
});
