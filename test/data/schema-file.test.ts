import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { checkAgreement } from "../../src/data/encode/agreement.js";
import { Schema } from "../../src/data/encode/schema.js";
import { predictionsCsv } from "../../src/data/predictions-csv.js";
import { readSchema } from "../../src/data/schema-file.js";
import { fromRows } from "../../src/ir/matrix.js";
import { inProject, PENGUINS } from "../support/cli.js";
import { modelOf, scratchFolder } from "./samples.js";

const { file, refusal } = scratchFolder();
const read = (json) => readSchema(file(json.constructor === Object ? JSON.stringify(json) : json, "schema.json"));
const size = { name: "größe", mean: 3, deviation: 2 };
const SHORT = { features: [size, { name: 2, categories: [1, true] }], label: { name: "kind", classes: [0, 1] } };
const FULL = {
  task: "classify",
  features: [
    { kind: "number", ...size },
    { kind: "category", name: "2", categories: ["1", "true"] },
  ],
  scale: "standard",
  clip: 3,
  missing: "mean",
  label: { name: "kind", classes: ["0", "1"] },
};

describe("schema files", () => {
  test("may leave out what a stored schema may not", async () => {
    expect(await read(SHORT)).toEqual(FULL);
    expect(await read({ ...FULL, clip: null })).toEqual({ ...FULL, clip: null });
    expect(Schema.safeParse({ ...FULL, clip: undefined }).success).toBe(false);
    expect(await read({ scale: "none", clip: "none", features: [{ width: 2, height: 3 }], targets: [size] })).toEqual({
      task: "regress",
      features: [{ kind: "image", width: 2, height: 3, mean: 0, deviation: 1 }],
      scale: "none",
      clip: null,
      missing: "mean",
      targets: [size],
    });
  });

  test.each(["utf8", "utf16le"])("may be %s with a byte order mark", async (encoding) => {
    expect(await read(Buffer.from(`\ufeff${JSON.stringify(SHORT)}`, encoding))).toEqual(FULL);
  });

  test("may be weights", async () => {
    const layers = [{ name: "output", weights: [[1], [2], [3]], bias: null }];
    expect(await read({ format: "blindgrad-weights", version: 1, classes: ["0", "1"], schema: FULL, layers })).toEqual(
      FULL,
    );
  });

  test("the manual's example encodes Penguins", async () => {
    const [, example] = /### Writing a schema.*?```json\n(.*?)```/s.exec(
      readFileSync(inProject("docs/reference/data.md"), "utf8"),
    );
    const { owners, notes } = await loadData(modelOf(10, 3), { data: [PENGUINS], schema: await read(example) });
    expect([owners[0].features.rows, notes]).toEqual([344, []]);
  });

  test.each([
    ['{\n"features": [],\n}', /^schema.json: the schema is not JSON \(.* in line 3\)/],
    ["", /not JSON/],
    ["[]", /must be one object/],
    [Buffer.from(JSON.stringify(SHORT), "latin1"), /not UTF-8/],
    [{ features: [size] }, /"label" is missing: .* "targets"/],
    [{ ...SHORT, features: [{ name: "x" }] }, /entry 1 \("x"\), "mean" is missing.*\n.*"deviation" is missing/],
    [{ ...SHORT, features: [{ ...size, deviation: 0 }] }, /\("größe"\), "deviation": expected number to be >0/],
    [{ ...SHORT, features: [{ ...size, std: 1 }] }, /\("größe"\): no such key belongs here: "std"/],
    [{ ...SHORT, features: [{ ...size, kind: "text" }] }, /"kind": expected .*number/],
    [{ ...SHORT, features: ["x", null] }, /"features", entry 1: expected object/],
    [{ ...SHORT, task: "cluster" }, /"task": expected .*regress/],
    [{ ...SHORT, features: [size, size] }, /a column is named twice/],
    [{ ...SHORT, label: { name: "k", classes: ["Red", "red"] } }, /"Red" and "red" are read as one name/],
    [{ ...SHORT, label: { name: "k", classes: ["EU", "NA"] } }, /"NA" marks a missing cell/],
  ])("refuses fault %#", async (json, message) => {
    expect(await refusal(read(json))).toMatch(message);
  });

  test("a model that disagrees is not sent to its data block", () => {
    expect(() => checkAgreement(modelOf(3, 5), FULL)).toThrow("Write `output 2`, or give a schema or weights");
    expect(() => checkAgreement(modelOf(3, 2, { task: "regress" }), FULL)).toThrow("give a schema or weights");
  });
});

describe("predictions as CSV", () => {
  const csv = (name, classes, rows) => predictionsCsv({ ...FULL, label: { name, classes } }, fromRows(rows));

  test("has a label and scores of six digits for each row", () => {
    const rows = [
      [1 / 3, -2e-9 / 3],
      [-1, 1234567.8],
      [Number.NEGATIVE_INFINITY, 0],
    ];
    expect(csv("kind", ["a", "b,c"], rows)).toBe(
      'kind,score_a,"score_b,c"\na,0.333333,-6.66667e-10\n"b,c",-1,1234570\n,NaN,0\n',
    );
    expect(csv("score", ["no", "yes"], [[0.5], [0.6]])).toBe("score,score_score\nno,0.5\nyes,0.6\n");
  });

  test.each([
    ["=1+1", "'=1+1"],
    ["+x", "'+x"],
    ["@x", "'@x"],
    ["-1+2", "'-1+2"],
    ["\tx", '"\'\tx"'],
    ["\rx", '"\'\rx"'],
    ["a;=1", '"a;=1"'],
    ["-1", "-1"],
    ["+1", "+1"],
  ])("writes the name %j as %j", (name, cell) => {
    expect(csv(name, [name, "other"], [[-0.25]])).toBe(`${cell},score\n${cell},-0.25\n`);
  });

  test("keeps the digits of values whose mean dwarfs their deviation", () => {
    const targets = [
      { name: "time", mean: 1.7e9, deviation: 3 },
      { name: "=y", mean: 0, deviation: 2 },
    ];
    expect(
      predictionsCsv(
        { task: "regress", targets },
        fromRows([
          [1 / 9, -1 / 3],
          [0, 0],
        ]),
      ),
    ).toBe("time,'=y\n1700000000.33333,-0.666667\n1700000000,0\n");
  });
});
