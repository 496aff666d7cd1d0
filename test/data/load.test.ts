import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { type Dataset, loadData } from "../../src/data/dataset.js";
import { Schema } from "../../src/data/encode/schema.js";
import { score } from "../../src/data/metrics.js";
import { decodeOutputs } from "../../src/data/predictions.js";
import { fromRows, toRows } from "../../src/ir/matrix.js";
import type { DataSettings } from "../../src/model/model.js";
import { modelOf, scratchFolder } from "./samples.js";

const { file, refusal } = scratchFolder();
const PENGUINS = fileURLToPath(new URL("../../examples/data/penguins.csv", import.meta.url));
const MIXED = "size,colour,kind\n1,red,b\n5,blue,a\nNA,?,b\n100,green,\n";
const RAW = { scale: "none", clip: null } as const;

const flat = (matrix: Dataset["features"] | undefined): number[] => Array.from(matrix?.values ?? []);
const lines = (count: number, line: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`).join("");

describe("encoding", () => {
  test("fits numbers, categories and classes on the labelled rows", async () => {
    const path = file(MIXED);
    const { schema, owners, test, notes } = await loadData(modelOf(3, 2), { data: [path] });
    expect(schema).toEqual({
      task: "classify",
      features: [
        { kind: "number", name: "size", mean: 3, deviation: 2 },
        { kind: "category", name: "colour", categories: ["blue", "red"] },
      ],
      scale: "standard",
      clip: 3,
      missing: "mean",
      label: { name: "kind", classes: ["a", "b"] },
    });
    expect(flat(owners[0].features)).toEqual([-1, 0, 1, 1, 1, 0, 0, 0, 0]);
    expect(flat(owners[0].targets)).toEqual([0, 1, 1, 0, 0, 1]);
    expect(test).toBeNull();
    expect(notes).toEqual([`${path}: dropped 1 row with no label.`]);
  });

  test.each<[Partial<DataSettings>, number, number[]]>([
    [RAW, 3, [1, 0, 1, 5, 1, 0, 3, 0, 0]],
    [{ clip: 0.5 }, 3, [-0.5, 0, 1, 0.5, 1, 0, 0, 0, 0]],
    [{ missing: "drop" }, 3, [-1, 0, 1, 1, 1, 0]],
    [{ ignore: [2] }, 1, [-1, 1, 0]],
    [{ categorical: ["size"], ignore: ["colour"], labels: [3] }, 2, [1, 0, 0, 1, 0, 0]],
  ])("follows %j", async (settings, inputs, expected) => {
    const { owners } = await loadData(modelOf(inputs, 2, settings), { data: [file(MIXED)] });
    expect(flat(owners[0].features)).toEqual(expected);
  });

  test("says when unscaled numbers are clipped", async () => {
    const path = file(MIXED);
    const { notes } = await loadData(modelOf(3, 2, { scale: "none" }), { data: [path] });
    expect(notes[1]).toBe(`${path}: column "size" is unscaled and was clipped to ±3 in 1 row.`);
  });

  test("a constant column has deviation 1, and an empty one is left out", async () => {
    const { schema, notes } = await loadData(modelOf(1, 2), { data: [file("c,e,y\n0.1,,a\n0.1,,b\n0.1,,a\n")] });
    expect(schema.features).toEqual([{ kind: "number", name: "c", mean: 0.1, deviation: 1 }]);
    expect(notes.join()).toContain('left out column "e" (empty).');
  });

  test("fits over all owners and matches later files by name", async () => {
    const data = [file("x,c,y\n1,p,a\n", "one.csv"), file("y,c,x\nb,q,5\n", "two.csv")];
    const path = file("extra,c,y,x\n0,r,z,99\n0,p,a,4\n", "test.csv");
    const { owners, test, notes } = await loadData(modelOf(3, 2), { data, test: path });
    expect(owners.map(({ features }) => flat(features).join())).toEqual(["-1,1,0", "1,0,1"]);
    expect(flat(test?.features)).toEqual([3, 0, 0, 0.5, 1, 0]);
    expect(flat(test?.targets)).toEqual([0, 0, 1, 0]);
    expect(notes).toEqual([
      `${path}: column "c" has a category unseen in training in 1 row ("r"), encoded as all zeros.`,
      `${path}: column "y" has a class unseen in training in 1 row ("z"), counted as wrong.`,
    ]);
  });

  test("uses a given schema instead of fitting", async () => {
    const schema = Schema.parse({
      task: "classify",
      features: [{ kind: "number", name: "size", mean: 1, deviation: 4 }],
      scale: "standard",
      clip: null,
      missing: "drop",
      label: { name: "kind", classes: ["b", "a"] },
    });
    const sources = { data: [file(MIXED)], schema };
    const { owners } = await loadData(modelOf(1, 2), sources);
    expect(flat(owners[0].features)).toEqual([0, 1]);
    expect(flat(owners[0].targets)).toEqual([1, 0, 0, 1]);
    expect(await refusal(loadData(modelOf(1, 2, { task: "regress" }), sources))).toContain("is for `task classify`");
    expect(Schema.safeParse({ ...schema, clipp: 3 }).success).toBe(false);
    expect(Schema.safeParse({ ...schema, label: { name: "size", classes: ["a", "b"] } }).success).toBe(false);
  });

  test("names such as __proto__ are ordinary", async () => {
    const data = [file("__proto__,constructor\nconstructor,toString\nvalueOf,__proto__\n")];
    const { schema, owners } = await loadData(modelOf(2, 2), { data });
    expect(Schema.parse(JSON.parse(JSON.stringify(schema)))).toEqual(schema);
    expect(flat(owners[0].features)).toEqual([1, 0, 0, 1]);
    expect(decodeOutputs(schema, owners[0].targets)).toMatchObject({ labels: ["toString", "__proto__"] });
  });
});

describe("holdout", () => {
  test("is stratified", async () => {
    const { owners, test } = await loadData(modelOf(10, 3, { labels: ["species"] }), {
      data: [PENGUINS],
      holdout: 0.2,
    });
    const classSizes = [0, 1, 2].map(
      (k) => flat(test?.targets).filter((value, i) => i % 3 === k && value === 1).length,
    );
    expect(classSizes).toEqual([30, 14, 25]);
    expect(owners[0].features.rows).toBe(275);
  });

  test.each(["classify", "regress"] as const)("is seeded and comes before fitting (%s)", async (task) => {
    const data = [file(`x,y\n${lines(40, (i) => `${i},${task === "regress" ? i : Math.floor(i / 20)}`)}`)];
    const load = (seed: number) => loadData(modelOf(1, 1, { ...RAW, task }, seed), { data, holdout: 0.2 });
    const { schema, owners, test } = await load(1);
    const [kept, held] = [flat(owners[0].features), flat(test?.features)];
    expect([held.length, held.filter((x) => x < 20).length]).toEqual([8, 4]);
    expect(kept).toEqual(Array.from({ length: 40 }, (_, i) => i).filter((x) => !held.includes(x)));
    expect(schema.features[0]).toMatchObject({ mean: kept.reduce((a, b) => a + b) / 32 });
    expect((await load(1)).test).toEqual(test);
    expect(flat((await load(2)).test?.features)).not.toEqual(held);
  });

  test("leaves a rare class, a rare category and a small owner in training", async () => {
    const data = [file(`c,y\nrare,a\np,z\n${lines(17, () => "p,a")}`), file("c,y\np,a\n", "small.csv")];
    for (let seed = 0; seed < 20; seed++) {
      const { owners } = await loadData(modelOf(2, 2, {}, seed), { data, holdout: 0.5 });
      expect(owners.map(({ features }) => features.rows)).toEqual([9, 1]);
    }
  });
});

describe("refusals", () => {
  test("a wrong input and output come with the right numbers and the reasons", async () => {
    expect(await refusal(loadData(modelOf(7, 1, { labels: [1] }), { data: [PENGUINS] }))).toBe(
      'The model has `input 7`, but the data makes 10 features: 5 number columns ("bill_length_mm", "bill_depth_mm", ' +
        '"flipper_length_mm", "body_mass_g", "year"), 3 from the categories of "island", 2 from the categories of ' +
        '"sex". Write `input 10`.\nThe model has `output 1`, but the label "species" has 3 classes ("Adelie", ' +
        '"Chinstrap", "Gentoo"). Write `output 3`, or check `label` and `task` in the data block.',
    );
  });

  test.each<[string, Partial<DataSettings>, string]>([
    ['data.csv, row 3, column "x": "2o" is not a number, unlike', {}, "x,y\n1,a\n2o,b\n3,a\n"],
    ['row 2, column "x": "nil" is not a number', {}, `x,y\n${lines(60, (i) => `${i % 3 === 2 ? i : "nil"},${i % 2}`)}`],
    ['row 2, column "y": "a" is not a number.', { task: "regress" }, "x,y\n1,a\n"],
    ['the nearest is "kind"', { labels: ["knid"] }, MIXED],
    ["there is no column 4", { ignore: [4] }, MIXED],
    ["the label is also ignored", { ignore: ["kind"] }, MIXED],
    ["takes one label, not 2", { labels: [2, 3] }, MIXED],
    ["column 2: the column has no name", {}, "x,,y\n0,1,a\n"],
    ["Separate the columns with commas", {}, "x:y\n1:a\n"],
    ['every training row has the class "a"', {}, "x,y\n1,a\n2,a\n"],
    ["no rows are left after dropping those with no label", {}, "x,y\n1,NA\n"],
    ["too large to scale", {}, "x,y\n1e200,a\n-1e200,b\n"],
    ['row 1002, column "id": the column passes the limit of 1000', {}, `id,y\n${lines(1001, (i) => `p${i},${i % 2}`)}`],
  ])("%s", async (message, settings, text) => {
    expect(await refusal(loadData(modelOf(1, 2, settings), { data: [file(text)] }))).toContain(message);
  });

  test.each([
    [{ holdout: 1 }, "not a fraction between 0 and 1"],
    [{ holdout: 0.01 }, "leaves none to test on"],
    [{ holdout: 0.2, test: "test.csv" }, "Give only one"],
    [{ data: [] }, "no training data"],
    [{ test: PENGUINS }, 'penguins.csv: there is no column "kind"'],
  ])("sources %#", async (sources, message) => {
    expect(await refusal(loadData(modelOf(3, 2), { data: [file(MIXED)], ...sources }))).toContain(message);
  });
});

describe("metrics", () => {
  test.each([
    { outputs: [[0.5], [0.6], [0], [Number.NaN]] },
    { outputs: ["1,1", "0,2", "1,0", "1,NaN"].map((row) => row.split(",").map(Number)) },
  ])("an unseen class and a NaN count as wrong: $outputs", async ({ outputs }) => {
    const sources = { data: [file("x,y\n1,a\n2,b\n")], test: file("x,y\n1,a\n1,b\n1,z\n1,a\n", "test.csv") };
    const { schema, test } = await loadData(modelOf(1, outputs[0].length), sources);
    expect(test && score(schema, fromRows(outputs), test)).toEqual({ rows: 4, accuracy: 0.5 });
    const labels = ["a", "b", "a", null];
    expect(decodeOutputs(schema, fromRows(outputs))).toEqual({ task: "classify", labels, scores: outputs });
  });

  test("regression is standardised for training and reported in its own units", async () => {
    const model = modelOf(1, 2, { task: "regress", labels: ["v", "u"], scale: "none", clip: 0.5 });
    const { schema, owners } = await loadData(model, { data: [file("u,x,v\n10,0,1\n30,0,5\n7,0,\n")] });
    expect(flat(owners[0].targets)).toEqual([-1, -1, 1, 1]);
    const outputs = { rows: 2, columns: 2, values: Float64Array.of(-1, 0, 1, 1) };
    expect(score(schema, outputs, owners[0])).toEqual({ rows: 2, rmse: 5 });
    const values = toRows({ ...outputs, values: Float64Array.of(1, 20, 5, 30) });
    expect(decodeOutputs(schema, outputs)).toEqual({ task: "regress", values });
    expect(() => score(schema, fromRows([[0, 0]]), owners[0])).toThrow("cannot be scored");
  });
});
