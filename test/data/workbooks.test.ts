import { expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { readTable } from "../../src/data/read/table.js";
import { readSchema } from "../../src/data/schema-file.js";
import { modelOf, scratchFolder } from "./samples.js";
import { sheetOf, workbookOf } from "./workbook.mjs";

const { file, refusal } = scratchFolder();
const cell = (attributes, inner) => (at) => `<c r="${at}" ${attributes}>${inner}</c>`;
const [date, time, iso] = ['s="1"', 's="2"', 't="d"'].map(
  (attributes) => (value) => cell(attributes, `<v>${value}</v>`),
);
const book = (rows, { merged = [], settings = "" } = {}) => {
  const areas = merged.map((ref) => `<mergeCell ref="${ref}"/>`).join("");
  return file(
    workbookOf([`<sheetData>${sheetOf(rows)}</sheetData><mergeCells>${areas}</mergeCells>`], settings),
    "b.xlsx",
  );
};
const beside = (cells, options?) =>
  book([["v", "x", "y"], ...cells.map((each, i) => [each, i + 0.5, "ab"[i % 2]])], options);
const first = async (path) => (await readTable(path)).cells(0);

test.each([
  ["", 45_351],
  ['<workbookPr date1904="false"/>', 45_351],
  ['<workbookPr date1904="1"/>', 43_889],
  ["<workbookPr date1904='true'/>", 43_889],
])("dates and times of day are the same under %j", async (settings, serial) => {
  expect(await first(beside([date(serial), date(serial + 1.5)], { settings }))).toEqual([
    "2024-02-29",
    "2024-03-01T12:00:00.000Z",
  ]);
  expect(await first(beside([time(0), time(845 / 1440)], { settings }))).toEqual(["00:00:00", "14:05:00"]);
});

test("ISO dates and times are read in no time zone", async () => {
  const cells = ["2024-02-29", "2024-02-29T06:30:00", "2024-02-29T06:30:00+02:00", "09:15:00", "T09:15:00"];
  expect(await first(beside(cells.map(iso)))).toEqual([
    "2024-02-29",
    "2024-02-29T06:30:00.000Z",
    "2024-02-29T04:30:00.000Z",
    "09:15:00",
    "09:15:00",
  ]);
});

test("a schema of version 2 gets its times of day on the workbook's day zero", async () => {
  const features = [{ name: "v", mean: -25_568.5, deviation: 0.25, notation: { date: "ymd" } }];
  const schema = await readSchema({ features, label: { name: "y", classes: ["a", "b"] } });
  const { owners } = await loadData(modelOf(1, 2), { data: [beside([time(0.25), time(0.75)])], schema });
  expect([...owners[0].features.values]).toEqual([-1, 1]);
});

test("text may look like a cell's address", async () => {
  expect(await first(beside(['say r="x"', "plain"]))).toEqual(['say r="x"', "plain"]);
});

test("a merged cell fills its area, but a title stays one", async () => {
  const rows = [
    ["Wards"],
    ["site", "left", "right", "y"],
    ["north", 1, 2, "a"],
    ["", 3, "", "b"],
    ["south", 5, 6, "a"],
    ["", 7, 8, "b"],
  ];
  const table = await readTable(book(rows, { merged: ["A1:D1", "A3:A4", "A5:A9", "B4:C4"] }));
  expect(table.columns).toEqual(["site", "left", "right", "y"]);
  expect([table.cells(0), table.cells(2)]).toEqual([
    ["north", "north", "south", "south"],
    ["2", "3", "6", "8"],
  ]);
});

test.each([
  ["an empty value", cell("", "<f>B2*2</f><v/>"), ""],
  ["no value", cell('t="str"', '<f t="shared" si="0"/>'), ""],
  ["a zero in its place", cell("", "<f>B2*2</f><v>0</v>"), '<calcPr fullCalcOnLoad="1"/>'],
])("a formula with %s is refused, unless its column is ignored", async (_, formula, settings) => {
  const data = [beside([formula, formula], { settings })];
  expect(await refusal(loadData(modelOf(2, 2), { data }))).toMatch(
    /row 2, column 1: a formula has no stored value. Open .* save it/,
  );
  expect((await loadData(modelOf(1, 2, { ignore: ["v"] }), { data })).owners[0].features.rows).toBe(2);
});

test("a formula gives what is stored, be it zero, no text or an error", async () => {
  const stored = [
    ["", 0],
    ['t="str"', ""],
    ['t="e"', "#DIV/0!"],
    ["", 4],
  ];
  const table = await readTable(
    beside(
      stored.map(([type, value]) => cell(type, `<f>B2</f><v>${value}</v>`)),
      { settings: '<calcPr fullCalcOnLoad="1"/>' },
    ),
  );
  expect(table.cells(0)).toEqual(["0", "", "", "4"]);
  expect(table.notes.join()).toContain("is read as missing, in 1 cell");
});
