// What `init` and the encoding make of cells that could be read in two ways.

import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { profileData } from "../../src/data/profile/profile.js";
import { readSchema } from "../../src/data/schema-file.js";
import { encodeSlices } from "../../src/data/slices.js";
import { defineModel, draftModel, parseModel, printModel, simulate } from "../../src/index.js";
import { range } from "../../src/support/arrays.js";
import { modelOf, scratchFolder } from "./samples.js";

const { file, refusal } = scratchFolder();
const cycle = (cells) => (i) => cells[i % cells.length];
const noise = (i) => (5 + 3 * Math.sin(i * i)).toFixed(2);
const table = (columns, rows = 120) => {
  const line = (i) => Object.values(columns).map((cell) => `"${cell(i)}"`);
  return file(`${Object.keys(columns)}\n${range(rows).map(line).join("\n")}\n`);
};
const withLabel = (columns, rows?) => table({ ...columns, other: noise, y: cycle(["no", "yes", "yes"]) }, rows);
const auto = (data = {}) => {
  const model = modelOf(0, 0, { scale: "none", clip: null, ...data });
  return { ...model, network: { ...model.network, autoInputs: true, autoOutputs: true } };
};
const firstColumn = ({ values, columns }) => Array.from(values).filter((_, i) => i % columns === 0);

describe("codes", () => {
  test.each([
    ["leading zeros", "ward", ["007", "07", "7", "120"]],
    ["decimals that differ by a zero", "finding", ["003.1", "250.0", "250.00", "410.9"]],
    ["a code by its name", "zip_code", ["10115", "20095", "80331"]],
    ["masked postcodes", "area", ["101xx", "200xx", "803xx"]],
    ["postcodes of which some are masked", "area", ["10115", "20095", "20097", "80331", "803**"]],
    ["flats", "flat", ["12B", "14B", "3B"]],
    ["bands with an open end", "term", ["12 mo", "24 mo", "36 mo", "more than 36 mo"]],
    ["bands between limits", "stay", ["<1 week", "2 weeks", "3 weeks", ">4 weeks"]],
    ["counts with an open end", "rooms", [..."123123123123123123123123123123", "4 or more"]],
  ])("%s are categories, as spelled", async (_, name, cells) => {
    const { schema } = await profileData(withLabel({ [name]: cycle(cells) }), {});
    expect(schema.features[0].categories.toSorted()).toEqual([...new Set(cells)].sort());
  });

  test("a guess at codes is told, and --keep overrules it", async () => {
    const path = withLabel({ padded: cycle(["005", "010", "120"]) });
    expect((await profileData(path, {})).notes.join()).toContain('read column "padded" as codes');
    expect((await profileData(path, { keep: ["padded"] })).schema.features[0]).toMatchObject({ mean: 45 });
  });

  test("a model file that reads leading zeros as numbers is told", async () => {
    const { notes } = await loadData(auto(), { data: [file("x,y\n12,a\n007,b\n")] });
    expect(notes.join()).toContain('row 3, column "x": "007" is read as a number');
  });

  test("classes keep their spelling, and an unlisted spelling is not taken for one", async () => {
    const { settings, schema } = await profileData(table({ x: noise, dx: cycle(["0250", "250", "0071"]) }), {});
    expect(settings.task).toBe("classify");
    expect(schema.label).toEqual({ name: "dx", classes: ["0071", "0250", "250"], verbatim: true });
    expect(await readSchema(schema)).toEqual(schema);
    const slices = encodeSlices(schema, 3, file("x,dx\n1,71\n"), { labelled: true });
    expect(await refusal(slices.next())).toContain('the class "71" is not one of');
  });

  test("two owners may pad one code differently, and are told", async () => {
    const data = [file("m,y\n01,a\n01,a\n02,b\n", "one.csv"), file("m,y\n1,a\n2,b\n", "two.csv")];
    const { schema, notes } = await loadData(auto({ categorical: ["m"] }), { data });
    expect(schema.features).toEqual([{ kind: "category", name: "m", categories: ["01", "02"] }]);
    expect(notes.join()).toContain('"1" was taken for "01"');
  });

  test.each([" kg", "mg/dL", " visits", " mmHg"])(
    "a guess at the unit%s is told, and can be overruled",
    async (unit) => {
      const path = withLabel({ size: (i) => `${1 + (i % 20)}${unit}` });
      const { schema, notes } = await profileData(path, {});
      expect(schema.features[0]).toMatchObject({ mean: 10.5 });
      expect(notes.join()).toContain(`column "size" as amounts in "${unit.trim().toLowerCase()}"`);
      expect((await profileData(path, { categorical: ["size"] })).schema.features[0].categories).toHaveLength(20);
    },
  );
});

describe("marks among numbers", () => {
  const MARKS = [".", ".A", ".z", "._", "#NULL!", "#DIV/0!", "#WERT!", "NA_real_", "\\N", "-", "Inf", "-Infinity", "∞"];

  test.each(MARKS)("%s is missing, with a note, whole and in slices", async (mark) => {
    const path = file(`x,y\n1,a\n${mark},b\n3,a\n`);
    const { schema, owners, notes } = await loadData(auto(), { data: [path] });
    expect(firstColumn(owners[0].features)).toEqual([1, 2, 3]);
    expect(notes.join()).toMatch(/in column "x", .* in row 3 .*read as missing/);
    const told = [];
    const alone = encodeSlices(schema, 2, file(`x,y\n${mark},b\n`), {
      labelled: true,
      onNote: (line) => told.push(line),
    });
    for await (const slice of alone) expect(firstColumn(slice.get("features"))).toEqual([2]);
    expect(told.join()).toContain("read as missing");
  });

  test.each([
    ["x,y\n<0.4,a\n1.5,b\n>= 90,a\n2,b\n", {}],
    ["x;y\n<0,4;a\n1,5;b\n≥90;a\n2;b\n", {}],
    ["x,y\n<0.4 mg/L,a\n1.5 mg/L,b\n>90 mg/L,a\n2 mg/L,b\n", { units: ["x"] }],
  ])("a limit is its number in %j", async (text, data) => {
    const { owners, notes } = await loadData(auto(data), { data: [file(text)] });
    expect(firstColumn(owners[0].features)).toEqual([0.4, 1.5, 90, 2]);
    expect(notes.join()).toContain("is read as the limit itself, like 1 more cell");
  });

  test("a column that is mostly marks is still numbers", async () => {
    for (const mark of [".", "<0.1"]) {
      const { schema } = await profileData(withLabel({ lab: (i) => (i % 4 ? mark : noise(i)) }), {});
      expect(schema.features[0].kind).toBe("number");
    }
  });

  test("rows in memory and a first row without a header may have them", async () => {
    const rows = [1, Infinity, 3].map((x, i) => ({ x, y: i % 2 }));
    const model = defineModel({ name: "m", input: 1, output: 2, train: { steps: 0, rate: 0.1 } });
    expect((await simulate(model, { data: rows, mode: "exact" })).weights.schema.features[0].mean).toBe(2);
    const { owners } = await loadData(auto(), { data: [file(".,4.5,a\n1,2.5,b\n3,1.5,a\n")] });
    expect(firstColumn(owners[0].features)).toEqual([2, 1, 3]);
  });

  test("a row whose label is a mark is dropped", async () => {
    const amounts = await profileData(table({ x: noise, cost: (i) => (i % 10 ? noise(i + 7) : "Inf") }), {});
    const classes = await profileData(table({ x: noise, ill: cycle([0, 1, "."]) }), {});
    expect([amounts.settings.rows, classes.settings.rows]).toEqual([108, 80]);
    expect(classes.schema.label.classes).toEqual(["0", "1"]);
  });

  test("a schema that lists a mark as a category keeps it", async () => {
    const schema = await readSchema({
      features: [{ name: "c", categories: [".", "1", "<5"] }],
      label: { name: "y", classes: ["-", "+"] },
    });
    const { owners } = await loadData(auto(), { data: [file("c,y\n.,-\n<5,+\n1,-\n")], schema });
    expect([...owners[0].features.values]).toEqual([1, 0, 0, 0, 0, 1, 0, 1, 0]);
    expect([...owners[0].targets.values]).toEqual([1, 0, 0, 1, 1, 0]);
  });
});

describe("absent", () => {
  test.each([[["EMEA", "NA", "APAC"]], [["ZA", "NA", "BW", "ZM"]], [["K", "Na", "Cl"]]])(
    "init keeps NA among %j",
    async (classes) => {
      const data = table({ x: noise, y: cycle(classes) });
      const { weights, rows } = await simulate(parseModel(await draftModel(data)), { data, steps: 0, mode: "exact" });
      expect([rows, weights.version, weights.classes]).toEqual([120, 3, classes.toSorted()]);
    },
  );

  test("init takes NA for missing among other names, says so, and can be overruled", async () => {
    const path = table({ x: noise, y: cycle(["YES", "NA", "NO"]) });
    const { settings, notes } = await profileData(path, {});
    expect(settings.rows).toBe(80);
    expect(notes.join()).toContain('read "NA" as missing. --absent');
    expect(parseModel(await draftModel(path, { absent: [] })).data).toMatchObject({ absent: [], rows: 120 });
  });

  test("replaces the usual words in text, and may list numbers", async () => {
    const path = file("x,y\n1,null\n-99.0,b\nNA,b\n3,null\n7,n.d.\n");
    const { schema, owners } = await loadData(auto({ absent: ["-99", "N.D."] }), { data: [path] });
    expect(schema.label.classes).toEqual(["b", "null"]);
    expect(firstColumn(owners[0].features)).toEqual([1, 2, 2, 3]);
  });

  test.each([[[]], [["none", -99]]])("%j is printed as it was defined", (absent) => {
    const model = defineModel({ name: "m", input: 1, output: 2, data: { absent } });
    expect(parseModel(printModel(model)).data.absent).toEqual(absent.map(String));
  });
});

describe("the label", () => {
  const COUNTS = [..."000001111111122222223333344456"];

  test.each([
    ["y", COUNTS, "regress", "taken for amounts"],
    ["nights", [1, 2, 3, 4], "regress", "taken for amounts"],
    ["y", range(10), "classify", "taken for classes"],
    ["class", COUNTS, "classify", ""],
  ])("%s of %j", async (name, cells, task, told) => {
    const { settings, notes } = await profileData(table({ x: noise, [name]: cycle(cells) }), {});
    expect(settings.task).toBe(task);
    expect(/taken for \w+/.exec(notes.join())?.[0] ?? "").toBe(told);
  });

  test.each([
    ["record_id", (i) => 5000 + 7 * i],
    ["n", (i) => i + 1],
    ["Patient", (i) => `K-${100 + (i >> 2)}`],
  ])("is never the id %s, unless it is named", async (name, cell) => {
    const path = table({ x: noise, y: cycle(["a", "b"]), [name]: cell });
    expect(await refusal(profileData(path, {}))).toMatch(/is an id.*--label/);
    expect((await profileData(path, { label: ["y"] })).settings.ignore).toEqual([name]);
  });

  test("is no id under a model file that names none", async () => {
    const data = [table({ x: noise, id: (i) => i })];
    expect(await refusal(loadData(auto({ task: "regress" }), { data }))).toContain("is an id");
  });
});
