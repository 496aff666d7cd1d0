// The benchmark's plans of tiles may not grow. Counts stand in for times, which no test should depend on.

import { expect, test } from "vitest";
import { CASES, modelText } from "../../bench/cases.mjs";
import { modelOf, RECORDS } from "../../bench/records/cases.mjs";
import { compile, parseModel, readModel } from "../../src/index.js";

const COUNTS = ["keySwitchesPerStep", "keyProductsPerStep", "levelsPerStep", "chainLevels", "bootstrapsPerStep"];
const MOST = {
  iris: [19.5, 35.5, 5, 23, 0.5],
  "iris-8gb": [19.5, 35.5, 5, 23, 0.5],
  penguins: [32, 54, 5, 26, 0.5],
  mnist: [144, 210, 5, 22, 1],
  "mnist-fast": [96, 162, 5, 22, 1],
  "letter-2": [230, 434, 7, 25, 1],
  "letter-3": [532, 1000, 9, 26, 1],
  auto: [19.5, 35.5, 5, 23, 0.5],
};

/** The paper's schedule is one of tiles already. */
const inTiles = (model) =>
  model.crypto.packing === "paper" ? model : { ...model, crypto: { ...model.crypto, packing: "tiles" } };

function countsOf(name) {
  const { report } = compile(inTiles(parseModel(modelText(CASES[name]))));
  return { ...report, chainLevels: report.parameters.levels };
}

test.each(Object.keys(CASES).filter((name) => name !== "paper"))("%s needs no more than it did", (name) => {
  const found = countsOf(name);
  for (const [i, count] of COUNTS.entries()) expect(found[count], count).toBeLessThanOrEqual(MOST[name][i]);
});

const MOST_OF_RECORDS = {
  mnist: [217, 325, 5, 21, 1],
  letter: [215, 327, 5, 21, 1],
  adult: [81, 129, 5, 20, 1],
  "mnist-deep": [476, 796, 7, 25, 1],
};

test.each(Object.keys(RECORDS))("the record %s needs no more than it did, and fits in 8 GB", (name) => {
  const { report } = compile(inTiles(readModel(modelOf(name))));
  const found = { ...report, chainLevels: report.parameters.levels };
  for (const [i, count] of COUNTS.entries()) expect(found[count], count).toBeLessThanOrEqual(MOST_OF_RECORDS[name][i]);
  expect(report.predicted.peakBytes).toBeLessThan(8e9);
});

test("the baseline stays as it is, so that no ratio gains from a change to it", () => {
  expect(countsOf("paper")).toMatchObject({ keySwitchesPerStep: 918, levelsPerStep: 8, bootstrapsPerStep: 8 });
});

test("an upload is compact only where it would be large", () => {
  const [mnist, fast] = ["mnist", "mnist-fast"].map(countsOf);
  expect(mnist.predicted.uploadBytesPerRow).toBeLessThan(0.5e6);
  expect([mnist, fast, countsOf("letter-2")].map(({ upload }) => upload)).toEqual(["compact", "fast", "fast"]);
});
