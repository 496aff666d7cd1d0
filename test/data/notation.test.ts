// Units, dates, code pages, and the other ways in which people write an ordinary table.

import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { inPlainNumbers, notationsIn } from "../../src/data/encode/notation.js";
import { judgeFeature } from "../../src/data/profile/column.js";
import { profileData } from "../../src/data/profile/profile.js";
import { parseDate } from "../../src/data/read/dates.js";
import { parseQuantity } from "../../src/data/read/quantities.js";
import { readTable } from "../../src/data/read/table.js";
import { defineModel, draftModel, parseModel, predictInTheClear, simulate } from "../../src/index.js";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { scratchFolder } from "../support/cli.js";

const file = scratchFolder();
const tableOf = (cells, name = "t.csv") =>
  file(name, `v;y\n${cells.map((cell, i) => `${cell};${"ab"[i % 2]}\n`).join("")}`);
const auto = (data = {}) => defineModel({ name: "m", input: "auto", output: "auto", data, train: { steps: 1 } });

/** The numbers that a model file from `init` makes of these cells. */
async function numbersIn(cells, options) {
  const path = tableOf(cells);
  const { schema } = await loadData(parseModel(await draftModel(path, options)), { data: [path] });
  return inPlainNumbers(await readTable(path), notationsIn(schema))
    .cells(0)
    .map(Number);
}

test.each([
  [
    ["$72,733", "($1,200.50)", "-$3", "$ -", "US$5", "7 USD"],
    [72733, -1200.5, -3, 0, 5, 7],
  ],
  [
    ["1.234 €", "12,50 €", "€ 3", "1 000 EUR"],
    [1234, 12.5, 3, 1000],
  ],
  [
    ["1.234 €", "2.500 €"],
    [1234, 2500],
  ],
  [
    ["R$ 1.234,56", "R$ -2,00"],
    [1234.56, -2],
  ],
  [
    ["CHF 1'234.50", "CHF 2.00-"],
    [1234.5, -2],
  ],
  [
    ["₹1,23,456", "Rs. 99"],
    [123456, 99],
  ],
  [
    ["1 200,5 zł", "3 zł"],
    [1200.5, 3],
  ],
  [
    ["6.83%", "−2 %", "%5", "0"],
    [6.83, -2, 5, 0],
  ],
  [
    ["70 kg", "65.5KG", "1.250 kg"],
    [70, 65.5, 1.25],
  ],
  [
    ["5.4 mmol/L", "6 mmol/l"],
    [5.4, 6],
  ],
  [
    ["(12.5)", "3", "4-"],
    [-12.5, 3, -4],
  ],
  [
    ["1970-01-02", "1970-01-01T18:00:00+06:00", "3 Jan 1970", "Jan 4, 1970 12:00 PM"],
    [1, 0.5, 2, 3.5],
  ],
  [
    ["02/01/1970", "13/01/1970"],
    [1, 12],
  ],
  [
    ["02/01/70", "1/13/70"],
    [31, 12],
  ],
  [
    ["02.01.1970", "5. März 1970"],
    [1, 63],
  ],
  [
    ["19700102", "19700201"],
    [1, 31],
  ],
  [
    ["06:00", "18:00:00"],
    [0.25, 0.75],
  ],
])("reads %j", async (cells, numbers) => expect(await numbersIn(cells)).toEqual(numbers));

test.each([
  [["$1", "$2", "€3"], /row 4, column "v": "€3" is in "EUR", but the column is in "USD"/],
  [[...range(12).map((i) => `${i} kg`), "about 5"], /row 14, column "v": "about 5" is not a number/],
  [["1,234 kg", "2,345 kg"], /row 2.*may be decimal or group thousands/],
  [["01/02/2024", "03/04/2024"], /row 2.*day or the month first.*--calendar/],
  [[...range(9).map((i) => `2024-02-1${i}`), "2024-02-30"], /row 11.*"2024-02-30" is not a date/],
])("refuses %j", async (cells, message) => expect(numbersIn(cells)).rejects.toThrow(message));

test("a calendar settles what the cells do not", async () => {
  expect(await numbersIn(["01/02/1970", "02/01/1970"], { calendar: "mdy" })).toEqual([1, 31]);
});

test.each([
  [["1st", "2nd", "3rd"]],
  [["12A", "12B", "14A"]],
  [["A12", "A13", "A14"]],
  [["< 1 year", "2 years", "10+ years"]],
])("%j stay categories", (cells) => {
  expect(
    judgeFeature(
      "v",
      range(10).flatMap(() => cells),
    ),
  ).toBe("plain");
});

test("no text upsets the readers of units and dates", () => {
  const [random, parts] = [seededRandom(2, "probe"), [..."0123456789.,-+/: ()$€%eTZ", "Jan", "kg", "2024", "pm"]];
  let numbers = 0;
  for (let round = 0; round < 20_000; round++) {
    const cell = range(1 + (round % 9))
      .map(() => parts[Math.floor(random.uniform() * parts.length)])
      .join("");
    const quantity = parseQuantity(cell);
    if (quantity) expect(quantity.numeral, `${cell} ${++numbers}`).toMatch(/^-?[\d.,]/);
    expect(Math.abs(parseDate(cell, "dmy"))).not.toBe(Infinity);
  }
  expect(numbers).toBeGreaterThan(1000);
});

describe("a schema", () => {
  const dollars = range(12).map((i) => `$${i + 1},000`);

  test("reads every owner's file alike, and refuses another unit or mark", async () => {
    const { weights } = await simulate(auto({ units: ["v"] }), { data: tableOf(dollars), mode: "exact" });
    expect(weights).toMatchObject({
      version: 2,
      schema: { features: [{ notation: { unit: "USD", decimal: "." }, mean: 6500 }] },
    });
    const scores = async (cells) => (await predictInTheClear(weights, { data: tableOf(cells, "other.csv") })).scores;
    expect(await scores(["2,000 USD", "$3"])).toEqual(await scores(["2000", "3"]));
    await expect(scores(["£2", "£3"])).rejects.toThrow(/is in "GBP"/);
    await expect(scores(["$2.000", "$3,5"])).rejects.toThrow(/may be decimal/);
  });

  test("without the setting keeps its categories, with a note", async () => {
    const { schema, notes } = await loadData(auto(), { data: [tableOf(dollars)] });
    expect(schema.features[0].categories).toHaveLength(12);
    expect(notes.join()).toContain("list the column under `units`");
  });

  test("holds a target's unit", async () => {
    const path = file(
      "prices.csv",
      `x,price\n${range(30)
        .map((i) => `${(i % 7) / 2},"$${i},500.25"\n`.replace("$0,", "$"))
        .join("")}`,
    );
    expect((await profileData(path, {})).settings).toMatchObject({ task: "regress", units: ["price"] });
  });
});

test.each([
  ["windows-1251", "Москва", "Казань"],
  ["gbk", "北京", "上海"],
  ["shift_jis", "東京", "大阪"],
  ["euc-kr", "서울", "부산"],
])("%s is read once it is named", async (encoding, ...towns) => {
  const text = `x,town\n${range(8)
    .map((i) => `${(i % 3) + 0.5},${towns[i % 2]}\n`)
    .join("")}`;
  const data = file("coded.csv", iconv.encode(text, encoding));
  const { weights } = await simulate(parseModel(await draftModel(data, { encoding })), {
    data,
    steps: 1,
    mode: "exact",
  });
  expect(weights.classes.toSorted()).toEqual(towns.toSorted());
  for (const path of [data, file("unicode.csv", text)])
    expect((await predictInTheClear(weights, { data: path })).labels).toHaveLength(8);
  await expect(draftModel(data, { encoding: "klingon" })).rejects.toThrow(/no encoding "klingon"/);
});

test("French punctuation is Windows-1252, and another script gets the remedy", async () => {
  const french = "«\u00a0été\u00a0»";
  expect((await readTable(file("fr.csv", iconv.encode(`x;y\n1;${french}\n`, "windows-1252")))).cells(1)).toEqual([
    french,
  ]);
  await expect(readTable(file("ru.csv", iconv.encode("x;y\n1;Москва\n", "windows-1251")))).rejects.toThrow(
    /--encoding/,
  );
});

test("test labels match without their full stop, and wholly other labels are refused", async () => {
  const [data, notes] = [tableOf([1, 2, 3, 4]), []];
  const scored = (text) =>
    simulate(auto(), { data, test: file("test.csv", text), mode: "exact", onNote: (line) => notes.push(line) });
  expect((await scored("v;y\n1;a.\n2;b.\n")).test).toEqual((await scored("v;y\n1;a\n2;b\n")).test);
  expect(notes.join()).toContain("by a last full stop in 2 rows");
  await expect(scored("v;y\n1;p\n2;q\n")).rejects.toThrow(/no row has one of the model's classes/);
});

test("a row of totals is named, and not taken for one more class", async () => {
  const path = file("totals.csv", "kind,x\na,1.5\nb,2.5\na,1\nb,3\nTotal,8\n");
  const model = defineModel({ name: "m", input: 1, output: 2, data: { label: "kind" } });
  await expect(loadData(model, { data: [path] })).rejects.toThrow(/row 6: this looks like a row of totals/);
  await expect(draftModel(path, { label: ["kind"] })).rejects.toThrow(/row 6/);
});

test("distinct whole measurements are kept, and a column that gives the label away is pointed out", async () => {
  const order = seededRandom(1, "probe").permutation(60);
  const rows = order.map((i, row) => [
    i - 70,
    140 + order[59 - row],
    row < 30 ? "" : 5 + (i % 4),
    row < 30 ? "kept" : "left",
  ]);
  const { leftOut, notes } = await profileData(file("leak.csv", `gene,height,refund,y\n${rows.join("\n")}\n`), {});
  expect(leftOut).toEqual([]);
  expect(notes.filter((line) => line.includes("gives the label away"))).toEqual([
    expect.stringContaining('column "refund" gives'),
  ]);
});
