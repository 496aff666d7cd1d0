// test/fixtures/formats/write.py wrote the binary files, with numpy and pyarrow.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { readTable } from "../../src/data/read/table.js";
import { readSchema } from "../../src/data/schema-file.js";
import {
  defineModel,
  draftModel,
  InputError,
  parseModel,
  predictInTheClear,
  scoreInTheClear,
  simulate,
} from "../../src/index.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgradJson, inProject, scratchFolder } from "../support/cli.js";

const file = scratchFolder();
const fixture = (name) => inProject(`test/fixtures/formats/${name}`);
const ROWS = readFileSync(fixture("table.csv"), "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split(",").map(Number));
const lines = (line) => `${ROWS.map(line).join("\n")}\n`;
const ARFF_HEAD =
  "% Made up.\n@RELATION 't t'\n@attribute 'a 1' REAL\n@attribute b numeric\n@attribute c numeric\n@attribute y {0, 1}\n@data\n";

const FILES = {
  ...Object.fromEntries(
    [
      "columns.parquet",
      "list.parquet",
      "whole.npy",
      "by-column.npy",
      "stored.npz",
      "packed.npz",
      "lz4.feather",
      "zstd.feather",
      "stream.arrows",
    ].map((name) => [name, readFileSync(fixture(name))]),
  ),
  "columns.parquet.gz": gzipSync(readFileSync(fixture("columns.parquet"))),
  "rows.jsonl": lines(([a, b, c, y], i) =>
    JSON.stringify(i % 2 ? { y, x: { rest: [b, c], a } } : { x: { a, rest: [b, c] }, y }),
  ),
  "array.json": JSON.stringify(
    ROWS.map(([a, b, c, y]) => ({ a, b, c, y })),
    null,
    1,
  ),
  "line.json": JSON.stringify(ROWS.map(([a, b, c, y]) => ({ 'a "],': a, "\\": { b, c }, y }))),
  "dense.arff": ARFF_HEAD + lines((row) => `${row.join(",\t")}, % a remark`),
  "sparse.arff": ARFF_HEAD + lines((row) => `{${row.flatMap((value, i) => (value ? `${i} ${value}` : []))}}`),
  "rows.libsvm": lines(
    (row) =>
      `${row[3]} qid:1 ${row
        .slice(0, 3)
        .flatMap((value, i) => (value ? `${i + 1}:${value}` : []))
        .join(" ")} # a remark`,
  ),
};
const model = defineModel({ name: "m", input: 3, dense: [4], output: 2, train: { batch: 8, steps: 6 } });
const trained = async (data) => (await simulate(model, { data, mode: "exact" })).weights;
const columnsOf = async (path) => {
  const table = await readTable(path);
  return Object.fromEntries(table.columns.map((name, i) => [name, table.cells(i)]));
};

describe.each(Object.keys(FILES))("%s", (name) => {
  const bytes = Buffer.from(FILES[name]);

  test("gives the weights and predictions of the same table in CSV", async () => {
    const [data, csv] = [file(name, bytes), fixture("table.csv")];
    const [weights, expected] = [await trained(data), await trained(csv)];
    expect(weights.layers).toEqual(expected.layers);
    expect(await predictInTheClear(weights, { data })).toEqual(await predictInTheClear(expected, { data: csv }));
  });

  test("is refused by its name if it is cut short", async () => {
    const end =
      typeof FILES[name] === "string"
        ? bytes.lastIndexOf(name.endsWith("libsvm") ? ":" : ",", bytes.length - 18) + 1
        : bytes.length - 9;
    const error = await readTable(file(`cut-${name}`, bytes.subarray(0, end))).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(`cut-${name}`);
  });

  // These parsers are libraries'.
  if (/parquet|feather|arrows/.test(name)) return;
  test("is read or refused by its name after any damage", async () => {
    const random = seededRandom(7, "probe");
    const below = (count) => Math.floor(random.uniform() * count);
    let refusals = 0;
    for (let round = 0; round < 100; round++) {
      const changed = Buffer.from(bytes.subarray(0, round % 5 ? undefined : below(bytes.length)));
      for (let left = 1 + below(3); left > 0; left--) {
        changed[below(round % 2 ? 150 : changed.length)] =
          round % 3 ? "{}[]'\",:9 \n%".charCodeAt(below(12)) : below(256);
      }
      await columnsOf(file(`fuzzed-${name}`, changed)).catch((error) => {
        expect([error.name, error.message], `round ${round}`).toEqual([
          "InputError",
          expect.stringContaining(`fuzzed-${name}`),
        ]);
        refusals++;
      });
    }
    expect(refusals).toBeGreaterThan(10);
  });
});

test("an array's labels can come from a second file, as an array or as text", async () => {
  const { layers } = await trained(fixture("table.csv"));
  for (const labels of [
    fixture("labels.npy"),
    file(
      "labels.txt",
      lines((row) => row[3]),
    ),
  ]) {
    const data = { file: fixture("features.npy"), labels };
    const weights = await trained(data);
    expect(weights.layers).toEqual(layers);
    expect((await scoreInTheClear(weights, { data })).rows).toBe(30);
    expect((await predictInTheClear(weights, { data: data.file })).labels).toHaveLength(30);
  }
  const [features, labels] = [fixture("features.npy"), fixture("labels.npy")];
  const path = file("array.mlp", await draftModel(features, { labels }));
  const flags = [
    "--data",
    features,
    "--labels",
    labels,
    "--test",
    features,
    "--test-labels",
    labels,
    "--mode",
    "exact",
  ];
  expect(await blindgradJson(["simulate", path, ...flags])).toMatchObject({ features: 3, test: { rows: 30 } });
  await expect(trained({ file: features, labels: file("few.txt", "0\n1\n0\n") })).rejects.toThrow(
    /30 rows, but .*few.txt has 3/,
  );
});

test("types keep their values", async () => {
  expect(await columnsOf(fixture("types.parquet"))).toEqual({
    day: ["2024-01-31", ""],
    price: ["0.3", "-12.05"],
    ok: ["true", "false"],
    "who.town": ["Zürich", ""],
  });
  expect(await columnsOf(fixture("halves.npy"))).toEqual({ 1: ["0.5", String(2 ** -20)], 2: ["-2", "NaN"] });
  expect(await columnsOf(file("a.jsonl", '{"a": NaN, "b": "NaN x"}\r\n\r\n{"c": 1}'))).toEqual({
    a: ["", ""],
    b: ["NaN x", ""],
    c: ["", "1"],
  });
});

test("a feature that a sparse test file never mentions is zero, and a vector is ignored by its name", async () => {
  const weights = await trained(file("rows.libsvm", FILES["rows.libsvm"]));
  const scores = async (text) => (await predictInTheClear(weights, { data: file("q.libsvm", text) })).scores;
  expect(await scores("0 1:0.5\n")).toEqual(await scores("0 1:0.5 2:0 3:0\n"));
  const text = await draftModel(file("rows.jsonl", FILES["rows.jsonl"]), { ignore: ["x.rest"] });
  expect(parseModel(text).network.inputs).toBe(1);
});

test.each([
  [() => fixture("objects.npy"), /neither numbers nor text/],
  [
    () => file("b.jsonl", '{"v": [1, 2]}\n{"v": [1]}\n'),
    /row 2, column "v": the row has a list of 1, but earlier rows have a list of 2/,
  ],
  [() => file("p.json", '{"a":{"0":1,"1":2},"y":{"0":"p","1":"q"}}'), /one JSON object.*orient="records"/],
  [() => file("two.json", '[{"a": 1}]\n[{"a": 2}]'), /more follows the JSON array/],
  [() => file("mixed.json", '[{"a": 1}, 2]'), /row 2: the element is not a whole JSON object/],
  [() => file("a.sav", "$FL2@(#) IBM SPSS"), /an SPSS file.*\n {2}python3 .*read_sav/],
  [() => file("a.dta", "<stata_dta><header>"), /a Stata file.*\n.*read_dta/],
  [() => file("old.dta", Buffer.from([114, 2, 1, 0, 3, 0])), /a Stata file/],
  [() => file("a.sas7bdat", Buffer.from(`${"00".repeat(12)}c2ea8160b314`, "hex")), /a SAS file.*\n.*read_sas7bdat/],
  [() => file("a.xpt", "HEADER RECORD*******LIBRARY HEADER"), /a SAS transport file/],
  [() => file("a.RData", gzipSync("RDX3\nX\n\0\0\0\x03")), /an R workspace.*\n {2}Rscript/],
  [() => file("it's $(x).rds", gzipSync("X\n\0\0\0\x03")), /readRDS.* '[^']*it'\\''s \$\(x\)\.rds' '/],
  [() => file("wide.libsvm", "1 1:0.5 99999999:1.5\n"), /over the limit of 100,000 columns/],
  [() => file("flipped.npz", Buffer.from(FILES["stored.npz"]).fill(1, 400, 401)), /damaged/],
])("refuses %#", async (path, message) => {
  await expect(columnsOf(path())).rejects.toThrow(message);
});

describe.each(["nested.parquet", "nested.feather"])("%s", (name) => {
  const data = [fixture(name)];
  const sized = (data) =>
    defineModel({ name: "m", input: "auto", output: 2, data: { scale: "none", clip: "none", ...data } });

  test("has its types as their specification says", async () => {
    const table = await readTable(fixture(name));
    const { uuid, ...others } = Object.fromEntries(
      table.columns.flatMap((column, i) => (column === "tags" ? [] : [[column, table.cells(i)]])),
    );
    const clock = ["06:00:00", "", "18:00:00.500"];
    expect(uuid[1].replace(/^0x|-/g, "")).toBe("01".repeat(16));
    expect(Object.entries(others)).toEqual(
      Object.entries({
        doc: ['{"k": 1}', "[2]", ""],
        "who.age": ["", "4.5", ""],
        "who.home.town": ["", "", "Bern"],
        ms: clock,
        us: clock,
        ns: clock,
        day: ["2024-02-29", "", "2024-03-01T12:00:00.000Z"],
        y: ["a", "b", "a"],
      }),
    );
  });

  test("refuses ragged lists only if they are used, and makes times fractions of a day", async () => {
    const ignore = ["uuid", "doc", "who", "day"];
    await expect(loadData(sized({ ignore }), { data })).rejects.toThrow(/row 2, column "tags".*`ignore`/);
    for (const tags of ["tags", 9]) {
      const { schema, owners } = await loadData(sized({ ignore: [...ignore, tags] }), { data });
      expect([...owners[0].features.values.subarray(0, 3)]).toEqual([0.25, 0.25, 0.25]);
      expect((await loadData(sized({}), { data, schema })).owners).toEqual(owners);
    }
  });
});

test("a schema of version 2 gets Parquet's times as ticks", async () => {
  const features = [{ name: "ms", mean: 0, deviation: 21_600_000 }];
  const schema = await readSchema({ features, label: { name: "y", classes: ["a", "b"] } });
  const one = defineModel({ name: "m", input: 1, output: 2 });
  const { owners } = await loadData(one, { data: [fixture("nested.parquet")], schema });
  expect([...owners[0].features.values]).toEqual([1, 0, 3]);
});

test("a damaged column of Parquet matters only if it is used", async () => {
  const data = [file("torn.parquet", Buffer.from(FILES["columns.parquet"]).fill(255, 5, 40))];
  await expect(loadData(model, { data })).rejects.toThrow(/column "a": the column is damaged/);
  const without = defineModel({ name: "m", input: 2, output: 2, data: { ignore: ["a"] } });
  expect((await loadData(without, { data })).owners[0].features.rows).toBe(30);
});

test("a null in place of an object keeps the place of its keys", async () => {
  const columns = await columnsOf(file("n.jsonl", '{"s": null, "y": 1}\n{"s": {"b": 2, "a": 3}, "y": 0}\n'));
  expect(Object.entries(columns)).toEqual([
    ["s.b", ["", "2"]],
    ["s.a", ["", "3"]],
    ["y", ["1", "0"]],
  ]);
});

test("an array on one line may be longer than a row", async () => {
  const text = JSON.stringify(Array.from({ length: 1100 }, (_, x) => ({ x, note: "n".repeat(2 ** 14) })));
  expect((await readTable(file("long.json", text))).cells(0).at(-1)).toBe("1099");
});
