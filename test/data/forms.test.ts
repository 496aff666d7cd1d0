import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { encodeFeatures } from "../../src/data/encode/encode.js";
import { Selection } from "../../src/data/encode/selection.js";
import { EncodingWarnings } from "../../src/data/encode/warnings.js";
import { readTable, streamTable } from "../../src/data/read/table.js";
import { modelOf, scratchFolder } from "./samples.js";
import { sheetOf, workbookOf } from "./workbook.mjs";

const { folder, file, refusal } = scratchFolder();
const CLEAN = readFileSync(new URL("../../examples/data/penguins.csv", import.meta.url), "utf8");
const LINES = CLEAN.trimEnd().split("\n");
const ROWS = LINES.map((line) => line.split(","));
const EUROPEAN = CLEAN.replaceAll(",", ";").replaceAll(".", ",");
const BODY = LINES.slice(1).join("\n");

const eachLine = (edit: (line: string, i: number) => string): string => LINES.map(edit).join("\n");
const load = (path: string, label: string | number = "species") =>
  loadData(modelOf(10, 3, { labels: [label] }), { data: [path] });
const column = async (text: string | Uint8Array, i = 0) => (await readTable(file(text))).cells(i);

const workbook = (...sheets: string[]) => workbookOf(sheets.map((rows) => `<sheetData>${rows}</sheetData>`));

describe("gives the clean file's result", () => {
  test.each(
    Object.entries({
      "semicolons and decimal commas": EUROPEAN,
      "points for thousands": EUROPEAN.replace(/;([3-6])(\d{3});/g, ";$1.$2;"),
      "commas for thousands": CLEAN.replace(/,([3-6])(\d{3}),/g, ',"$1,$2",'),
      "quoted decimal commas": CLEAN.replace(/(\d+)\.(\d+)/g, '"$1,$2"'),
      "tabs, one doubled": CLEAN.replaceAll(",", "\t").replace("\t181", "\t\t181"),
      "aligned blanks": ROWS.map((cells) => cells.map((cell) => cell.padStart(20)).join("")).join("\n"),
      "blanks and decimal commas": EUROPEAN.replaceAll(";", " "),
      "UTF-16 with tabs": Buffer.from(`\uFEFF${EUROPEAN.replaceAll(";", "\t")}`, "utf16le"),
      "big-endian UTF-16 without a mark": Buffer.from(CLEAN, "utf16le").swap16(),
      "a sep= line": `sep=:\r${CLEAN.replaceAll(",", ":").replaceAll("\n", "\r")}`,
      titles: `Penguins, by island\nRows: 344\n\n${CLEAN}`,
      "a spreadsheet's title and empty rows": `Penguins;;;;;;;\n;;;;;;;\n${EUROPEAN};;;;;;;\n`,
      "names of groups": `,,Bill,,Body,,,\n${CLEAN}`,
      "a repeated header": eachLine((line, i) => (i === 100 ? `${LINES[0]}\n${line}` : line)),
      "an index": eachLine((line, i) => `${i ? (i * 7) % 345 : ""},${line}`),
      "an index saved twice": eachLine((line, i) => `${i ? `${i},${i}` : ",Unnamed: 0"},${line}`),
      "R's row names": eachLine((line, i) => (i ? `"${i}",${line}` : line)),
      "a trailing separator": eachLine((line) => `${line},`),
      "a trailing separator in the header": eachLine((line, i) => (i ? line : `${line},`)),
      "a trailing separator in the rows": eachLine((line, i) => (i ? `${line},` : line)),
      "an empty column": eachLine((line, i) => `${line},${i ? "" : "remarks"}`),
      "other words for missing": eachLine((line, i) => line.replaceAll("NA", ["?", "", "n/a", "NaN"][i % 4])),
      "letter case and spaces": eachLine((line, i) => (i % 5 === 1 ? line.toUpperCase().replaceAll(",", " , ") : line)),
      gzip: gzipSync(EUROPEAN),
      "a workbook with numbers as text": workbook(
        sheetOf(ROWS)
          .replace(/><v>(\d+)\.(\d+)<\/v>/g, ' t="str"><v>$1,$2</v>')
          .replace(/><v>([3-6])(\d{3})<\/v>/g, ' t="str"><v>$1.$2</v>'),
      ),
      "a workbook": workbook("", sheetOf([["Read me"]]), sheetOf([["Penguins"]]) + sheetOf(ROWS, 3)),
    }),
  )("%s", async (_, contents) => {
    const { schema, owners } = await load(file(contents));
    expect({ schema, owners }).toEqual(await load(file(CLEAN)).then(({ schema, owners }) => ({ schema, owners })));
  });

  test("no header", async () => {
    const { owners, notes } = await load(file(BODY), 1);
    expect(notes.join()).toContain("row 1 is data, not a header");
    expect(owners).toEqual((await load(file(CLEAN))).owners);
    expect(await refusal(load(file(BODY)))).toContain("its columns go by number, from 1 to 8");
    const wider = { data: [file(BODY)], test: file(BODY.replaceAll(/$/gm, ",1"), "test.csv") };
    expect(await refusal(loadData(modelOf(10, 3, { labels: [1] }), wider))).toContain("9 columns, but data.csv has 8");
  });

  test.skipIf(process.platform === "win32")("a pipe", async () => {
    const pipe = join(folder, "pipe");
    execFileSync("mkfifo", [pipe]);
    const [piped] = await Promise.all([load(pipe), writeFile(pipe, gzipSync(CLEAN))]);
    expect(piped.owners).toEqual((await load(file(CLEAN))).owners);
  });

  test("slices, on every pass", async () => {
    const { schema, owners } = await load(file(CLEAN));
    const stream = await streamTable(file(EUROPEAN));
    for (const size of [43, 100]) {
      const values: number[] = [];
      for await (const slice of stream.slices(size)) {
        expect(slice.rowNumbers.length).toBeLessThanOrEqual(size);
        values.push(...encodeFeatures(schema, [new Selection(slice)], new EncodingWarnings()).values);
      }
      expect(Float64Array.from(values)).toEqual(owners[0].features.values);
    }
  });
});

test("Windows-1252 is found however late it shows", async () => {
  const cells = await column(Buffer.from(`a,b\n${"x,1\n".repeat(20_000)}\x80 caf\xe9,2\n`, "latin1"));
  expect(cells.at(-1)).toBe("€ café");
});

test.each([
  ["0,1,2\n0.5,1.5,0\n2.5,3.5,1\n", true],
  ["town,2019,2020,2021\nx,5,6,7\ny,8,9,1\n", true],
  ["colour,kind\nred,a\nblue,b\n", true],
  ["red,a\nblue,a\nred,b\n", false],
  ["1,2,3,4,5\n2,2,1,5,3\n", false],
  ["?,?,?,a\n1,2,3,a\n4,5,6,b\n", false],
  ["1.5,2,a\n", false],
])("%j has a header: %s", async (text, hasHeader) => {
  const table = await readTable(file(text));
  expect(table.hasHeader).toBe(hasHeader);
  expect(table.rowNumbers[0]).toBe(hasHeader ? 2 : 1);
});

describe("1.234 and 1,234", () => {
  test.each([
    ["x,y\n1.234,a\n", "1.234"],
    ["x;y\n1,234;a\n0,5;b\n", "1.234"],
    ["x;y\n1.234;0,5\n", "1234"],
    ["x;y\n1,234;0.5\n", "1234"],
    ["x;y\n1.234;0,5\n2.5;1\n", "1.234"],
    ["x;y\n1.234.567;a\n", "1234567"],
    [
      workbook(
        sheetOf([
          ["x", "y"],
          ["1.234", "0,5"],
        ]),
      ),
      "1.2340",
    ],
  ])("are settled by the file %#", async (text, value) => {
    expect((await column(text))[0]).toBe(value);
  });

  test.each(["x;y\n7;a\n1.234;b\n", "x\ty\n7\ta\n1,234\tb\n", 'x,y\n7,a\n"1,234",b\n'])(
    "are refused in %j",
    async (text) => {
      expect(await refusal(column(text))).toMatch(/^data.csv, row 3, column "x": "1.234" may mean 1.234 or 1234/);
      expect(await column(text, 1)).toEqual(["a", "b"]);
    },
  );
});

describe("spellings", () => {
  test("are stored alike for any order of the rows", async () => {
    const rows = ["red,1.0", "Red,1", "BLUE,2.0", "blue,2.0", "blue,1"];
    for (const order of [rows, rows.toReversed()]) {
      const { schema } = await loadData(modelOf(2, 2), { data: [file(`c,y\n${order.join("\n")}`)] });
      expect(schema).toMatchObject({ features: [{ categories: ["blue", "Red"] }], label: { classes: ["1", "2"] } });
    }
  });

  test("do not matter to owners, test files, a stored schema or the holdout", async () => {
    const [clean, loud] = [file(CLEAN), file(CLEAN.toUpperCase(), "loud.csv")];
    const model = modelOf(10, 3, { labels: ["Species"] });
    const { schema, owners, test } = await loadData(model, { data: [clean, loud], test: loud });
    expect([owners[1], test]).toEqual([owners[0], owners[0]]);
    expect((await loadData(model, { data: [loud], schema })).owners[0]).toEqual(owners[0]);
    const mixed = file(
      eachLine((line, i) => (i % 2 ? line.toUpperCase() : line)),
      "mixed.csv",
    );
    const held = async (path: string) => (await loadData(model, { data: [path], holdout: 0.2 })).test;
    expect(await held(mixed)).toEqual(await held(clean));
  });

  test.each([
    [
      (i: number) => (i === 5 ? "Biscoe." : "Biscoe"),
      2,
      'row 7, column "c": "Biscoe." occurs once, and is much like "Biscoe"',
    ],
    [(i: number) => `${i}%`, 20, 'cells such as "0%" are read as categories'],
  ])("that look like slips get a note %#", async (cell, inputs, note) => {
    const text = `c,y\n${Array.from({ length: 20 }, (_, i) => `${cell(i)},${i % 2}`).join("\n")}`;
    expect((await loadData(modelOf(inputs, 2), { data: [file(text)] })).notes.join()).toContain(note);
  });
});

test("a sheet can be named, and neither a chart nor a formatted last row is in the way", async () => {
  const blank = '<row r="1048576" ht="12"><c r="XFD1048576" s="1"/></row>';
  const parts = unzipSync(workbook(sheetOf([["term", "meaning"]]), sheetOf(ROWS) + blank, ""));
  const relations = "xl/_rels/workbook.xml.rels";
  parts[relations] = strToU8(
    strFromU8(parts[relations]).replace(/worksheet(?=" Target="worksheets\/sheet3)/, "chartsheet"),
  );
  const path = file(zipSync(parts));
  expect((await readTable(path, { sheet: "s2" })).rowNumbers).toHaveLength(344);
  expect(await refusal(readTable(path, { sheet: "S9" }))).toMatch(/none is "S9". Name one with `sheet`/);
});

test("a last row of totals gets a note", async () => {
  const { notes } = await readTable(file("id,x\np,1\nq,2\nTotal,3\n"));
  expect(notes.join()).toContain("row 4 looks like a total");
});

test("a column that one owner leaves empty is kept for another", async () => {
  const data = [file("x,z,y\n1,,a\n", "one.csv"), file("x,z,y\n2,5,b\n", "two.csv")];
  expect((await loadData(modelOf(2, 2), { data })).schema.features[1]).toMatchObject({ name: "z", mean: 5 });
});

/** Makes the archive's last part claim 210 MB, which spares the test from packing that much. */
function overstated(archive: Uint8Array): Buffer {
  const bytes = Buffer.from(archive);
  bytes.writeUInt32LE(210 * 2 ** 20, bytes.lastIndexOf("PK\x01\x02") + 24);
  return bytes;
}

test.each<[string, () => Uint8Array]>([
  ['2 sheets hold data ("S1", "S2")', () => workbook(sheetOf(ROWS), sheetOf(ROWS))],
  ["the file is empty", () => workbook("")],
  ["the workbook is damaged", () => workbook(sheetOf(ROWS)).subarray(0, 500)],
  ["no .xlsx workbook", () => zipSync({ "data.csv": strToU8(CLEAN) })],
  ["over the limit of 200 MB", () => overstated(zipSync({ "xl/workbook.xml": strToU8(CLEAN) }, { level: 0 }))],
  ["over the limit of 20,000,000 cells", () => workbook('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')],
  ["gzip data is damaged or cut short", () => gzipSync(CLEAN).subarray(0, -20)],
  ["over the limit of 500 times its size", () => gzipSync(Buffer.alloc(2 ** 25 + 1, "\n"))],
  ["a line is over the limit of 16 MB", () => Buffer.alloc(17 * 2 ** 20, "a")],
  ["this is a binary file", () => gzipSync(gzipSync(CLEAN))],
])("refuses in one line: %s", async (cause, contents) => {
  const message = await refusal(load(file(contents())));
  expect(message).toContain(cause);
  expect(message).not.toContain("\n");
});
