import { join } from "node:path";
import { expect, test } from "vitest";
import { parseNumber, sortNames } from "../../src/data/read/cells.js";
import { readTable } from "../../src/data/read/table.js";
import { scratchFolder } from "./samples.js";

const { folder, file, refusal } = scratchFolder();

test("reads quotes, a byte order mark, blank lines and mixed line ends", async () => {
  const table = await readTable(file('\uFEFFa, b\r\n1,"x, ""y"""\n\n 2 ,"two\nlines"\r3,'));
  expect(table.columns).toEqual(["a", "b"]);
  expect(table.cells(0)).toEqual(["1", "2", "3"]);
  expect(table.cells(1)).toEqual(['x, "y"', "two\nlines", ""]);
  expect(table.rowNumbers).toEqual([2, 4, 5]);
});

const FACES = "🙂".repeat(50_000);
test.each([
  ["CSV in a code fence", `\`\`\`csv\r\na,b\r\n1,x\r\n2,"${FACES},]"\r\n\`\`\`\r\n`],
  ["a JSON array in a code fence", `\`\`\`\n[{"a":1,"b":"x"},{"a":2,"b":"${FACES},]"}]\n\`\`\``],
  ["JSON under comments", `// From the ward\n# 2 rows\n{"a":1,"b":"x"}\n{"a":2,"b":"${FACES},]"}\n`],
  ["JSON with commas to spare", `{"a":1,"b":"x"},\n{"a":2,"b":"${FACES},]", }\n`],
])("reads %s", async (_, text) => {
  const table = await readTable(file(Buffer.from(text)));
  expect(table.columns).toEqual(["a", "b"]);
  expect(table.cells(0)).toEqual(["1", "2"]);
  expect(table.cells(1)).toEqual(["x", `${FACES},]`]);
});

test.each([1023, 1024, 1025, 2048])("keeps all of %i rows across packed blocks", async (rows) => {
  const cells = Array.from({ length: rows }, (_, i) => String(i));
  const table = await readTable(file(`a,b\n${cells.map((cell) => `${cell},\n`).join("")}`));
  expect(table.cells(0)).toEqual(cells);
  expect(table.cells(1)).toEqual(cells.map(() => ""));
});

test.each([
  ["", "data.csv: the file is empty."],
  ["a,b\n", "data.csv: the file has a header but no rows."],
  ["a,b\n1,2\n\n3\n", 'data.csv, row 4, column "b": the row has 1 cell, but the header has 2.'],
  ["a,b\n1,2,3\n", "data.csv, row 2, column 3: the row has 3 cells, but the header has 2."],
  ['a,b\n\n1,"x\n2,y\n', "data.csv, row 3, column 2: a quote opens here and never closes."],
  ['a,b\n1,5" nail\n', "data.csv, row 2, column 2: a quote is out of place."],
  ["a,b\n1,\0\n", "data.csv: this is a binary file, not a table."],
  ["a,b\nx,1\n\xcf\xe0\xeb\xe5,1\n", "data.csv, row 3: the file's encoding is neither"],
  ["a,b\ncaf\xc3\xa9,1\ncaf\xe9,1\n", "encoding is neither"],
  ["\xd0\xcf\x11\xe0", "old .xls workbook"],
  ["```csv\na,b\n1,2\n3\n```\n", 'row 4, column "b": the row has 1 cell'],
  ['// Exported\n{"a":1}\n{"a":2,\n', "row 3: the line is not a whole JSON object"],
  ['\n{"a":{"0":1,"1":2},"y":{"0":"p","1":"q"}}', "the whole table is one JSON object"],
  ["[[1,2],[3,4]]", "this is JSON, HTML or XML"],
  ["a,b,c\n1,2,3\n4,5,6\n1,5,2,\n", "row 4, column 4: the row has 4 cells"],
  ["1,2,7\n4,5\n7,8,9\n", "row 2, column 3: the row has 2 cells, but other rows have 3."],
  ["5.1,3.5x,a\n4.9,3,a\n4.7,3.2,b\n", 'row 1, column 2: "3.5x" looks like a column\'s name'],
  ["5.1x,a\n4.9,a\n4.7,b\n", 'row 1, column 1: "5.1x" looks like'],
  [`town,2019,2020\n${Array.from({ length: 12 }, (_, i) => `t${i},${i},${i}\n`).join("")}`, '"2019" looks like'],
  ["red,kind\nred,a\nblue,b\n", 'row 1, column 2: "kind" looks like'],
])("refuses %j", async (text, message) => {
  expect(await refusal(readTable(file(Buffer.from(text, "latin1"))))).toContain(message);
});

test("refuses too many columns, an absent file and a folder", async () => {
  expect(await refusal(readTable(file("a,".repeat(100_000))))).toContain("100001 columns are over the limit of 100000");
  expect(await refusal(readTable(join(folder, "absent.csv")))).toContain("(no such file or directory)");
  expect(await refusal(readTable(folder))).toContain("(it is a folder)");
});

test("only finite decimals are numbers", () => {
  expect(["-1.5", "+.5", "2.", "1E3"].map(parseNumber)).toEqual([-1.5, 0.5, 2, 1000]);
  for (const cell of ["", "0x1f", "Infinity", "1e999", "1,5"]) expect(parseNumber(cell)).toBeNaN();
});

test("names sort as numbers where all are, else by code point", () => {
  expect(sortNames(["10", "9", "-1", "2.5"])).toEqual(["-1", "2.5", "9", "10"]);
  expect(sortNames(["😀", "\uFF5E", "a", "B", "9", "10"])).toEqual(["10", "9", "B", "a", "\uFF5E", "😀"]);
});

test("a repeated name gets a number that no other column has", async () => {
  const { columns, notes } = await readTable(file("a,A ,a (2),b\n1,2,3,4\n"));
  expect(columns).toEqual(["a", "A (3)", "a (2)", "b"]);
  expect(notes.join()).toContain('column 2 is called "A (3)"');
});
