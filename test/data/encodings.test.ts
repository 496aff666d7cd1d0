import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { fitProjection, project } from "../../src/data/encode/components.js";
import { cutsOf } from "../../src/data/encode/pieces.js";
import { ownersOf } from "../../src/data/read/rows.js";
import { compile, defineModel, parseModel, printModel, scoreInTheClear, simulate } from "../../src/index.js";
import { fromRows, toRows } from "../../src/ir/matrix.js";
import { range, sum } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, scratchFolder } from "../support/cli.js";

const random = seededRandom(3, "probe");
const file = scratchFolder();
const auto = (data = {}, train = {}) =>
  defineModel({ name: "m", input: "auto", dense: [4], output: "auto", data, train });
const load = (data, rows) => loadData(auto(data), { data: ownersOf(rows) });

describe.each([12, 400])("components of %i columns", (width) => {
  // Three hidden causes of sizes 9, 3 and 1, each spread over every third column.
  const rows = fromRows(
    range(300)
      .map(() => [9, 3, 1].map((size) => size * random.normal()))
      .map((causes) => range(width).map((i) => 5 + causes[i % 3])),
  );
  const covariance = (projection) => {
    const projected = toRows(project(projection, rows));
    return range(3).map((i) => range(3).map((j) => sum(projected.map((row) => row[i] * row[j])) / rows.rows));
  };

  test("are uncorrelated, the largest first, of mean square 1, and no more than the rows' rank", () => {
    const projection = fitProjection(rows, 8, 0);
    const [[a, ab, ac], [, b, bc], [, , c]] = covariance(projection);
    expect(projection.axes).toHaveLength(3);
    expect(Math.max(...[ab, ac, bc].map(Math.abs))).toBeLessThan(0.002);
    expect(a + b + c).toBeCloseTo(3, 2);
    for (const ratio of [a / b, b / c]) expect(Math.abs(Math.log2(ratio / 9))).toBeLessThan(0.6);
  });

  test("are of much the same size when whitened", () => {
    const [[a], , [, , c]] = covariance(fitProjection(rows, 3, 1));
    expect(a / c).toBeLessThan(2.5);
  });
});

test("cuts are rounded, keep off the extremes, and look past a value that most rows share", () => {
  const cuts = cutsOf(
    Float64Array.from(range(100), (i) => i + 0.123456),
    4,
  );
  expect(cuts).toEqual([5, 18, 49, 81, 94].map((cut, i) => (i === 2 ? cuts[2] : cut)));
  expect(Math.abs(cuts[2] - 49.5)).toBe(0.5);
  expect(
    cutsOf(
      Float64Array.from(range(1000), (i) => Math.max(0, i - 899)),
      4,
    ),
  ).toHaveLength(5);
  expect(
    cutsOf(
      Float64Array.from(range(100), (i) => i % 2),
      4,
    ),
  ).toBeUndefined();
});

const rows = range(100).map((i) => ({
  x: i === 3 ? null : i,
  town: i < 2 ? `rare${i}` : ["a", "b"][i % 2],
  y: i % 10 ? "no" : "yes",
}));

test("ramps, flags and the pool are what they say", async () => {
  const { schema, owners, model } = await load({ pieces: 2, missing: "flag", rare: 5 }, rows);
  expect(schema.features).toMatchObject([
    { cuts: [6, 50, 94], flag: true },
    { categories: ["a", "b"], pooled: true },
  ]);
  expect(model.network).toMatchObject({ inputs: 6, outputs: 2 });
  const encoded = toRows(owners[0].features);
  expect([encoded[0], encoded[28], encoded[72], encoded[99]]).toEqual([
    [0, 0, 0, 0, 0, 1],
    [0.5, 0, 0, 1, 0, 0],
    [1, 0.5, 0, 1, 0, 0],
    [1, 1, 0, 0, 1, 0],
  ]);
  expect(encoded[3].slice(2)).toEqual([1, 0, 1, 0]);
});

test("class weights follow the counts or the names, and few rows are not given away", async () => {
  expect((await load({ balance: "on" }, rows)).schema.label.weights).toEqual([0.56, 5]);
  const { owners } = await load({ balance: [["YES", 3]] }, rows);
  expect(toRows(owners[0].balance).slice(0, 2)).toEqual([
    [3, 3],
    [1, 1],
  ]);
  await expect(load({ balance: [["maybe", 3]] }, rows)).rejects.toThrow(/names "maybe", which is no class/);
  await expect(load({ components: 2 }, rows.slice(0, 30))).rejects.toThrow(/`components` would give so few rows away/);
});

test("`balance on` makes a model find the rare class", async () => {
  const noisy = range(1000).map((i) => ({ x: random.normal() + (i % 20 ? 0 : 1), y: i % 20 ? "no" : "yes" }));
  const recall = async (data) =>
    (await simulate(auto(data), { data: noisy, holdout: 0.4, mode: "exact" })).test.recall[1];
  expect(await recall({})).toBeLessThan(0.1);
  expect(await recall({ balance: "on" })).toBeGreaterThan(0.5);
});

test("a logarithm is undone, and scores are in the target's own units", async () => {
  const skewed = range(200).map((i) => ({ x: i / 200, price: 100 * Math.exp(i / 40) }));
  const { weights, test: held } = await simulate(auto({ task: "regress", transform: "log" }), {
    data: skewed,
    test: skewed,
    mode: "exact",
  });
  expect(weights).toMatchObject({ version: 2, schema: { targets: [{ logUnit: 100 }] } });
  expect(held.r2).toBeGreaterThan(0.97);
  expect(held.baseline).toBeGreaterThan(3000);
  expect(await scoreInTheClear(weights, { data: skewed })).toEqual(held);
});

test("`auto` follows the data, weights or a schema, and a plan needs a hint or one of those", async () => {
  const model = auto({}, { steps: 1 });
  const whole = await simulate(model, { data: rows, mode: "exact" });
  const part = rows.slice(2);
  expect([whole.features, whole.rowsUsed, whole.weights.version]).toEqual([5, expect.toBeOneOf([4, 48]), 1]);
  expect((await simulate(model, { data: part, mode: "exact" })).features).toBe(3);
  expect((await simulate(model, { data: part, mode: "exact", init: whole.weights })).features).toBe(5);
  expect(() => compile(model)).toThrow(/`input auto` cannot be planned without its width/);

  const hinted = file(
    "hinted.mlp",
    printModel(model).replace("input auto", "input auto 9").replace("output auto", "output auto 7"),
  );
  const widths = async (...flags) => {
    const { layers } = JSON.parse((await blindgrad(["plan", hinted, "--json", ...flags])).stdout);
    return [layers[0].inputs, layers[1].units];
  };
  expect(await widths()).toEqual([9, 7]);
  expect(await widths("--schema", file("w.json", JSON.stringify(whole.weights)))).toEqual([5, 2]);
});

test.each([
  ["data {\ntask regress\nbalance on\n}", /only for `task classify`/],
  ["data {\ntask regress\n}\ntrain {\nloss weighted 2\n}", /only for `task classify`/],
  ["data {\ntransform log\n}", /only for `task regress`/],
  ["data {\nwhiten 1\n}", /Add `components N`/],
  ["train {\nloss weighted\n}", /needs a weight above 0/],
  ["data {\nbalance a 1, a 2\n}", /listed twice/],
])("%j is refused", (block, message) => {
  expect(() => parseModel(`model m {\ninput auto\noutput auto\n}\n${block}`)).toThrow(message);
});
