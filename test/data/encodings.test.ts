import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { fitProjection, project } from "../../src/data/encode/components.js";
import { cutsOf } from "../../src/data/encode/pieces.js";
import { ownersOf } from "../../src/data/read/rows.js";
import {
  compile,
  defineModel,
  parseModel,
  predictInTheClear,
  printModel,
  scoreInTheClear,
  simulate,
} from "../../src/index.js";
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
    const projection = fitProjection(rows, { components: 8, whiten: 0 });
    const [[a, ab, ac], [, b, bc], [, , c]] = covariance(projection);
    expect(projection.axes).toHaveLength(3);
    expect(Math.max(...[ab, ac, bc].map(Math.abs))).toBeLessThan(0.002);
    expect(a + b + c).toBeCloseTo(3, 2);
    for (const ratio of [a / b, b / c]) expect(Math.abs(Math.log2(ratio / 9))).toBeLessThan(0.6);
  });

  test("are of much the same size when whitened", () => {
    const [[a], , [, , c]] = covariance(fitProjection(rows, { components: 3, whiten: 1 }));
    expect(a / c).toBeLessThan(2.5);
  });
});

test("under `damping` the largest component has a variance of 1, and those under it are whitened less", async () => {
  const random = seededRandom(4, "probe");
  const table = range(600).map((i) => {
    const [a, b] = [random.normal(), random.normal()];
    return { p: a + b / 10, q: a - b / 10, y: i % 2 };
  });
  const variances = async (damping) => {
    const encoded = toRows((await load({ components: 2, whiten: 1, damping, clip: "none" }, table)).owners[0].features);
    return encoded[0].map((_, k) => sum(encoded.map((row) => row[k] ** 2)) / encoded.length);
  };
  // The columns' own variances are about 2 and 0.02.
  expect(await variances(0.02)).toEqual([expect.closeTo(1, 2), expect.closeTo(0.5, 1)]);
  expect(await variances(5)).toEqual([expect.closeTo(1, 2), expect.closeTo(0.014, 2)]);
});

test("a small `bend` leaves the straight line through a column's pieces, and a large one the bends too", async () => {
  const table = range(600).map((i) => ({ x: i, y: i % 2 }));
  const inputs = async (bend) =>
    toRows((await load({ pieces: 6, components: 6, whiten: 1, damping: 0.5, bend }, table)).owners[0].features);
  expect((await inputs(0.01))[0].length).toBeLessThanOrEqual(2);
  expect((await inputs(3))[0]).toHaveLength(6);
});

test.each([{}, { components: 3 }])("`length` makes rows equally long, or shortens the longest: %j", async (more) => {
  const random = seededRandom(4, "probe");
  const table = range(300).map((i) => ({ a: random.normal(), b: random.normal(), c: random.normal(), y: i % 2 }));
  const lengths = async (length) =>
    toRows((await load({ ...more, clip: "none", length }, table)).owners[0].features).map(
      (row) => Math.hypot(...row) / Math.sqrt(3),
    );
  const [plain, equal, capped] = [await lengths(), await lengths("equal"), await lengths(1.2)];
  expect(plain.filter((each) => each > 1.2).length).toBeGreaterThan(30);
  expect(equal).toEqual(plain.map(() => expect.closeTo(1, 9)));
  expect(capped).toEqual(plain.map((each) => expect.closeTo(Math.min(each, 1.2), 9)));
});

describe("`scale robust`", () => {
  const people = (change) => range(400).map((i) => ({ age: change(i) ?? 20 + ((i * 37) % 60), y: i % 2 }));
  const fit = async (table, more) => {
    const { schema, notes, owners } = await load({ scale: "robust", missing: "flag", ...more }, table);
    return { feature: schema.features[0], notes: notes.join("\n"), inputs: toRows(owners[0].features) };
  };

  test.each([4500, -4500])("keeps a typo of %i out of the scale, and names its cell", async (typo) => {
    const { feature, notes } = await fit(people((i) => (i === 7 ? typo : null)));
    expect(feature).toEqual({
      kind: "number",
      name: "age",
      mean: expect.closeTo(49.5, 0),
      deviation: expect.closeTo(17.3, 0),
    });
    expect(notes).toMatch(new RegExp(`row 8, column "age": "${typo}" lies far`));
  });

  test.each([[[999]], [[-9999, 9998, 9999]]])("takes the codes %j for missing cells", async (codes) => {
    const { feature, notes, inputs } = await fit(people((i) => codes[i % 12]));
    expect(feature).toMatchObject({ unknown: codes, flag: true, deviation: expect.closeTo(17.3, -0.5) });
    expect(notes).toContain(`${codes.at(-1)}, in ${34 * codes.length} rows`);
    expect(inputs[0]).toEqual([0, 1]);
  });

  test("leaves a long tail, a second group and a column of mostly zeros alone", async () => {
    const columns = [(i) => 1.02 ** i, (i) => (i % 3 ? null : 5000 + i), (i) => (i % 50 ? 0 : 1000 + i)];
    for (const column of columns) expect((await fit(people(column))).notes).toBe("");
  });

  test("keeps the cuts of a long tail apart", async () => {
    const table = people((i) => 1.05 ** i);
    expect((await fit(table, { pieces: 8 })).feature.cuts).toHaveLength(9);
    expect((await fit(table, { pieces: 8, scale: "standard" })).feature.cuts.length).toBeLessThan(6);
  });

  test("only names a label that lies far out", async () => {
    const table = range(100).map((i) => ({ x: i, y: i === 4 ? 99999 : i }));
    const { notes, schema } = await load({ task: "regress", scale: "robust" }, table);
    expect(notes).toEqual([expect.stringMatching(/^Warning: .*row 5, column "y": "99999" lies far/)]);
    expect(schema.targets[0].deviation).toBeGreaterThan(9000);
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

test("`weigh answers` finds the rare class with the weights of a plain training", async () => {
  const random = seededRandom(4, "probe");
  const noisy = range(1000).map((i) => ({ x: random.normal() + (i % 20 ? 0 : 1.5), y: i % 20 ? "no" : "yes" }));
  const [plain, weighed] = await Promise.all(
    [{}, { balance: "on", weigh: "answers" }].map((data) =>
      simulate(auto(data), { data: noisy, holdout: 0.4, mode: "exact" }),
    ),
  );
  expect(weighed.weights.layers).toEqual(plain.weights.layers);
  expect(weighed.weights).toMatchObject({ version: 3, schema: { label: { answerWeights: [0.53, 10] } } });
  expect(weighed.test.auc).toBe(plain.test.auc);
  expect(weighed.test.balancedAccuracy).toBeGreaterThan(plain.test.balancedAccuracy + 0.1);
});

test("class weights that would make a run diverge go to the answers, unless the model says otherwise", async () => {
  const random = seededRandom(4, "probe");
  const rare = range(1000).map((i) => ({
    ...Object.fromEntries(range(6).map((k) => [`x${k}`, random.normal() + (i % 200 ? 0 : 3)])),
    y: i % 200 ? "no" : "yes",
  }));
  const notes = [];
  const train = (data) =>
    simulate(auto({ balance: "on", ...data }, { batch: 8, rate: 0.004, steps: 1000 }), {
      data: rare,
      test: rare,
      mode: "exact",
      onNote: (line) => notes.push(line),
    });
  await expect(train({ weigh: "loss" })).rejects.toThrow(/diverged/);
  const { weights, test: scored } = await train({});
  expect(notes.join()).toContain("Write `weigh answers`");
  expect(weights).toEqual((await train({ weigh: "answers" })).weights);
  expect(scored.balancedAccuracy).toBeGreaterThan(0.9);
});

test("under a logarithm, predictions add up to the true total", async () => {
  const random = seededRandom(4, "probe");
  const data = range(3000)
    .map(() => random.normal())
    .map((x) => ({ x, cost: Math.floor(3 * Math.exp(x / 2 + random.normal())) }));
  const model = auto({ task: "regress", transform: "log" }, { schedule: "cosine" });
  const { weights } = await simulate(model, { data, mode: "exact" });
  const { values } = await predictInTheClear(weights, { data });
  expect(weights.schema.targets[0].smearing).toBeGreaterThan(1.5);
  // Without the factor they would reach little over half.
  expect(Math.abs(sum(values.flat()) / sum(data.map(({ cost }) => cost)) - 1)).toBeLessThan(0.1);
});

test("a logarithm is undone, and scores are in the target's own units", async () => {
  const skewed = range(200).map((i) => ({ x: i / 200, price: 100 * Math.exp(i / 40) }));
  const { weights, test: held } = await simulate(auto({ task: "regress", transform: "log" }), {
    data: skewed,
    test: skewed,
    mode: "exact",
  });
  expect(weights).toMatchObject({ version: 3, schema: { targets: [{ logUnit: 100 }] } });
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
  ["data {\ndamping 1\n}", /Add `components N`/],
  ["data {\ncomponents 4\npieces 4\nbend 1\n}", /Add `damping 0.1`/],
  ["data {\nlength same\n}", /a number above 0 or `equal`/],
  ["train {\nloss weighted\n}", /needs a weight above 0/],
  ["data {\nbalance a 1, a 2\n}", /listed twice/],
])("%j is refused", (block, message) => {
  expect(() => parseModel(`model m {\ninput auto\noutput auto\n}\n${block}`)).toThrow(message);
});
