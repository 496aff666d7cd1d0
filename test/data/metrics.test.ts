// The expected figures are scikit-learn's, from sklearn.metrics on the same numbers.

import { expect, test } from "vitest";
import { assess } from "../../src/data/metrics.js";
import { decodeOutputs } from "../../src/data/predictions.js";
import { warningsAbout } from "../../src/data/verdict.js";
import { fromRows } from "../../src/ir/matrix.js";
import { range } from "../../src/support/arrays.js";

const labels = range(40).map((i) => (i * i + Math.floor(i / 3)) % 3);
const scores = labels.map((label, row) =>
  range(3).map((c) => ((row * 7 + c * 13) % 11) / 10 + (c === label ? 0.35 : 0)),
);
const classes = (count, more = {}) => ({
  task: "classify",
  label: { name: "y", classes: ["a", "b", "c"].slice(0, count), ...more },
});
const assessed = (schema, outputs, targets) => assess(schema, fromRows(outputs), { targets: fromRows(targets) });
const near = (value) => (Array.isArray(value) ? value.map(near) : expect.closeTo(value, 10));
const oneHot = (count, of) => of.map((label) => range(count).map((c) => Number(c === label)));

test("three classes", () => {
  expect(assessed(classes(3), scores, oneHot(3, labels))).toEqual({
    rows: 40,
    classes: ["a", "b", "c"],
    accuracy: near(0.625),
    baseline: near(0.375),
    balancedAccuracy: near(0.617094017094),
    auc: near(0.794288902456),
    recall: near([0.384615384615, 0.8, 0.666666666667]),
    precision: near([0.5, 0.857142857143, 0.5]),
    confusion: [
      [5, 0, 8],
      [3, 12, 0],
      [2, 2, 8],
    ],
  });
});

test("two classes, with tied scores in one output or with two outputs", () => {
  const second = labels.map((label) => Number(label === 1));
  const tied = scores.map(([, score]) => [Math.floor(score * 4) / 4]);
  expect(
    assessed(
      classes(2),
      tied,
      second.map((label) => [label]),
    ).auc,
  ).toEqual(near(0.746666666667));
  expect(
    assessed(
      classes(2),
      scores.map((row) => row.slice(0, 2)),
      oneHot(2, second),
    ).auc,
  ).toEqual(near(0.84));
});

test("two targets", () => {
  const targets = range(40).map((i) => [i % 7, i / 2]);
  const outputs = targets.map((row, i) => row.map((value, c) => value + 3 * scores[i][c] - 1));
  const schema = { task: "regress", targets: ["p", "q"].map((name) => ({ name, mean: 0, deviation: 1 })) };
  expect(assessed(schema, outputs, targets)).toEqual({
    rows: 40,
    r2: near(0.7198042362),
    rmse: near(1.38518951772),
    baseline: near(4.311141090245),
  });
});

test("a model that always gives the common answer is called out, and rows of one class have no AUC", () => {
  const rare = assessed(
    classes(2),
    Array(20).fill([0.9, 0.1]),
    oneHot(
      2,
      range(20).map((i) => Number(i === 0)),
    ),
  );
  expect(rare).toMatchObject({
    accuracy: 0.95,
    baseline: 0.95,
    auc: 0.5,
    balancedAccuracy: 0.5,
    precision: [0.95, null],
  });
  expect([...warningsAbout(rare, classes(2))].join("\n")).toMatch(
    /not beat the baseline of 95.0%.*\n.*never predicts the class "b"/,
  );
  expect([...warningsAbout(assessed(classes(3), scores, oneHot(3, labels)), classes(3))]).toEqual([]);
  expect([...warningsAbout(rare, classes(2, { weights: [1, 9] }))].join()).not.toContain("`balance on`");
  expect(assessed(classes(2), [[1, 0]], [[1, 0]])).toMatchObject({ auc: null, recall: [1, null] });
});

test("probabilities undo the emphasis and the class weights, and a threshold acts on them", () => {
  const [chances, weights, k] = [[0.8, 0.2], [0.5, 4], 3];
  // Where the weighted loss is least.
  const shifted = chances.map((p, i) => (p * weights[i]) / 1.2).map((p) => ((1 + k) * p) / (1 + k * p));
  const decoded = (row, more) => decodeOutputs(classes(2, { weights }), fromRows([row]), { emphasis: k, ...more });
  for (const row of [shifted, shifted.slice(1)])
    expect(decoded(row, { probabilities: true }).probabilities).toEqual([near(chances)]);
  expect([undefined, 0.19, 0.21].map((threshold) => decoded(shifted, { threshold }).labels[0])).toEqual([
    "b",
    "b",
    "a",
  ]);
  expect(decoded(shifted)).not.toHaveProperty("probabilities");
  expect(decoded([-1, 1.4], { probabilities: true }).probabilities[0][1]).toBeCloseTo(1, 4);
});

test.each([0, 3])(
  "probabilities keep the order of the scores' lead, also beyond 0 and 1, at an emphasis of %i",
  (k) => {
    // The sum of the two scores falls as the lead of the second grows.
    const outputs = range(30).map((i) => [3 - i / 5, -0.1 - i / 100]);
    const { probabilities } = decodeOutputs(classes(2), fromRows(outputs), { probabilities: true, emphasis: k });
    const second = probabilities.map(([, p]) => p);
    expect(second.slice(1).every((p, i) => p > second[i])).toBe(true);
    expect([second[0] > 0, second[29] < 1]).toEqual([true, true]);
    expect(second.map((p) => p > 0.5)).toEqual(outputs.map(([first, other]) => other > first));
  },
);

test("with three classes too, the AUC is that of the probabilities", () => {
  // The second row has the higher score for each class, and the first the higher probability of its own.
  const outputs = [
    [0.3, 0.1, 0.1],
    [0.4, 0.9, 0.2],
  ];
  expect(assessed(classes(3), outputs, oneHot(3, [0, 1])).auc).toBe(1);
});
