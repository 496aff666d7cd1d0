// Summaries: what they hide, and how near their encoding comes to one that is fitted on the pooled rows.

import { readFileSync } from "node:fs";
import { Matrix as Dense, EigenvalueDecomposition } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { ownersOf } from "../../src/data/read/rows.js";
import { agreementOf } from "../../src/data/summary/agreed.js";
import { fitToSummaries } from "../../src/data/summary/fit.js";
import { readSummaries } from "../../src/data/summary/format.js";
import { draftModel, keygen, parseModel, simulate, summarizeTable, tuneModel } from "../../src/index.js";
import { toRows } from "../../src/ir/matrix.js";
import { scratchFolder } from "../support/cli.js";
import { modelText } from "../support/roles.js";
import { csvOf, patients } from "../support/tables/patients.js";

const at = scratchFolder();
const [ADULTS, CHILDREN] = [patients(1500, [20, 85]), patients(500, [1, 12], 1)];
const TEST = [...patients(900, [20, 85], 2), ...patients(300, [1, 12], 3)];

let files = 0;
async function summaryOf(rows, options = {}, columns = undefined) {
  const output = at(`${files++}.json`);
  await summarizeTable(at(`${files++}.csv`, csvOf(rows, columns)), { ...options, output });
  return output;
}
const jsonOf = async (...args) => JSON.parse(readFileSync(await summaryOf(...args), "utf8"));
const modelWith = (data) => parseModel(modelText({ model: "input auto; output auto", data, train: "batch 8" }));
const schemaOf = async (paths, { data }) =>
  fitToSummaries(
    agreementOf(await readSummaries(paths), data.ignore, () => {}),
    data,
  ).schema;

describe("a summary", () => {
  const rows = patients(200, [20, 85]).map((row, i) => ({
    ...row,
    weight: { 3: 187.3, 4: 171.9, 5: 21.7 }[i] ?? row.weight,
    town: i === 7 ? "Tiny Hamlet" : i < 12 && i > 7 ? "Small Village" : ["North", "South"][i % 2],
  }));

  test("names no id, rare category or extreme value, and rounds every count", async () => {
    const summary = await jsonOf(rows, { label: ["ill"] });
    expect(JSON.stringify(summary)).not.toMatch(/P01|Tiny|Small|187\.3|171\.9|21\.7/);
    const column = (name) => summary.columns.find((each) => each.name === name);
    expect(column("town")).toMatchObject({ categories: ["North", "South"], others: 5 });
    const { quantiles } = column("weight");
    for (const isBeyond of [(x) => x < quantiles[0], (x) => x > quantiles.at(-1)]) {
      expect(rows.filter(({ weight }) => isBeyond(weight)).length).toBeGreaterThan(3);
    }
    const counts = [
      ...summary.columns.flatMap((each) => [each.missing, each.at, each.between, each.counts, each.others]),
      summary.terms.totals,
      summary.terms.products,
    ];
    expect(counts.flat(2).filter((count) => count !== undefined && count % 5 !== 0)).toEqual([]);
  });

  test("is the same however far out its most extreme row lies", async () => {
    const withWeight = (weight) =>
      jsonOf(
        rows.map((row, i) => (i === 3 ? { ...row, weight } : row)),
        { label: ["ill"] },
      );
    expect(await withWeight(240)).toEqual(await withWeight(187.3));
  });

  test("is refused for a handful of rows", async () => {
    await expect(summaryOf(rows.slice(0, 20), { label: ["ill"] })).rejects.toThrow(
      /20 rows would give those rows away/,
    );
  });
});

describe("owners of different rows", () => {
  test("get components that whiten the pooled rows", async () => {
    const model = modelWith("missing flag; pieces 8; components 30; whiten 1; damping 0.05; length 2; balance on");
    const schema = await schemaOf([await summaryOf(ADULTS), await summaryOf(CHILDREN)], model);
    expect(schema.label.weights[0]).toBeCloseTo(
      1000 / [...ADULTS, ...CHILDREN].filter(({ ill }) => ill === "no").length,
      1,
    );
    const { owners } = await loadData(model, {
      data: ownersOf([...ADULTS, ...CHILDREN]),
      schema: { ...schema, length: undefined, clip: null },
    });
    const inputs = new Dense(toRows(owners[0].features));
    const { realEigenvalues } = new EigenvalueDecomposition(inputs.transpose().mmul(inputs).div(inputs.rows));
    expect(Math.max(...realEigenvalues)).toBeGreaterThan(0.9);
    expect(Math.max(...realEigenvalues)).toBeLessThan(1.35);
  });

  test("train as well as under a pooled fit", async () => {
    const summary = [await summaryOf(ADULTS), await summaryOf(CHILDREN)];
    const model = parseModel(await draftModel({ summary }));
    expect([model.data.rows, model.train.owners]).toEqual([2000, "mixed"]);
    const options = { data: [ADULTS, CHILDREN], test: TEST, mode: "exact" };
    const blind = await simulate(model, { ...options, schema: await schemaOf(summary, model) });
    const pooled = await simulate({ ...model, data: { ...model.data, ignore: ["id"] } }, options);
    expect(blind.test.auc).toBeGreaterThan(Math.max(0.8, pooled.test.auc - 0.005));
  });

  test("keep a column that is constant or empty for one of them, and a class that one lacks", async () => {
    const healthy = CHILDREN.map((row) => ({ ...row, sugar: "", ill: "no" }));
    const schema = await schemaOf([await summaryOf(healthy), await summaryOf(ADULTS)], modelWith("missing flag"));
    const feature = (name) => schema.features.find((each) => each.name === name);
    expect([feature("smoker").categories, feature("sugar").flag, schema.label.classes]).toEqual([
      ["no", "yes"],
      true,
      ["no", "yes"],
    ]);
    const ages = [...ADULTS, ...CHILDREN].map(({ age }) => age);
    expect(feature("age").mean).toBeCloseTo(ages.reduce((a, b) => a + b) / ages.length, 0);
  });

  test("can predict a quantity", async () => {
    const options = { label: ["weight"] };
    const summary = [await summaryOf(ADULTS, options), await summaryOf(CHILDREN, options)];
    const model = parseModel(await draftModel({ summary }));
    const { test: found } = await simulate(model, {
      data: [ADULTS, CHILDREN],
      test: TEST,
      mode: "exact",
      schema: await schemaOf(summary, model),
    });
    expect(found.r2).toBeGreaterThan(0.8);
  });

  const withUnit = (unit) => ADULTS.slice(0, 60).map((row) => ({ ...row, weight: `${row.weight} ${unit}` }));
  test.each([
    [/in "lb", but in \S+ in "kg"/, [withUnit("kg")], [withUnit("lb")]],
    [/the label is "smoker", but in \S+ it is "ill"/, [ADULTS], [ADULTS, { label: ["smoker"] }]],
    [/holds numbers, but in \S+ it holds categories/, [ADULTS], [CHILDREN, { categorical: ["age"] }]],
    [/only \S+ was made with --id/, [ADULTS], [ADULTS, { id: "id" }]],
    [/column "age", .* is in \S+ too/, [ADULTS, { id: "id", label: ["ill"] }], [ADULTS, { id: "id" }]],
    [/no summary has a label/, [ADULTS, { id: "id" }, ["id", "age"]], [ADULTS, { id: "id" }, ["id", "weight"]]],
    [
      /has 500 rows, and \S+ has 1500/,
      [ADULTS, { id: "id" }, ["id", "age"]],
      [CHILDREN, { id: "id" }, ["id", "weight"]],
    ],
    [/same summary as/, [CHILDREN], [CHILDREN]],
  ])("are told where they disagree: %s", async (message, first, second) => {
    await expect(draftModel({ summary: [await summaryOf(...first), await summaryOf(...second)] })).rejects.toThrow(
      message,
    );
  });

  test("are told of a setting that summaries cannot serve", async () => {
    const [summary, output] = [await summaryOf(CHILDREN), at("never")];
    await expect(keygen(modelWith("categorical age"), { summary, output })).rejects.toThrow(/--categorical/);
    await expect(keygen(modelWith("label age"), { summary, output })).rejects.toThrow(
      /summaries are for `label "ill"`/,
    );
    await expect(keygen(modelWith(""), { summary, data: CHILDREN, output })).rejects.toThrow(/Give only one/);
    await expect(draftModel({ summary }, { label: ["age"] })).rejects.toThrow(/settled --label/);
  });
});

describe("a given schema", () => {
  const schema = {
    features: [{ name: "sugar", mean: 100, deviation: 20 }],
    label: { name: "ill", classes: ["no", "yes"] },
  };
  const rehearse = (data, onNote) =>
    simulate(modelWith(data), { data: CHILDREN, schema, steps: 2, mode: "exact", onNote });

  test("takes the model's class weights, or refuses them", async () => {
    expect((await rehearse('balance "yes" 20')).weights.schema.label.weights).toEqual([1, 20]);
    await expect(rehearse("balance on")).rejects.toThrow(/needs each class's number of rows/);
  });

  test("names the settings that it overrides", async () => {
    const notes = [];
    await rehearse("components 3; length 2", (line) => notes.push(line));
    expect(notes.join()).toMatch(/Warning: the given schema has no `components`, `length`/);
  });

  test("is kept by tune", async () => {
    const path = at(
      "given.mlp",
      modelText({
        model: "input auto; output auto",
        train: "batch 64; steps 5",
        crypto: "ring 2^10; packing diagonals",
      }),
    );
    const tuned = parseModel(await tuneModel(path, { data: ADULTS, schema, minutes: 0.002, trials: 2 }));
    expect([tuned.network.inputs, tuned.data]).toEqual([
      1,
      expect.objectContaining(parseModel(readFileSync(path, "utf8")).data),
    ]);
  });
});
