import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { simulate } from "../../src/api/training.js";
import { loadData } from "../../src/data/dataset.js";
import { judgeFeature } from "../../src/data/profile/column.js";
import { profileData } from "../../src/data/profile/profile.js";
import { judgeLabel } from "../../src/data/profile/task.js";
import { parseModel } from "../../src/dsl/index.js";
import { compile } from "../../src/index.js";
import { init } from "../../src/roles/owner/init.js";
import { encodingFor } from "../../src/roles/owner/recipe.js";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, IRIS, PENGUINS, scratchFolder } from "../support/cli.js";

const file = scratchFolder();
const random = seededRandom(1, "init");
const column = (cell, rows = 200) => range(rows).map((i) => String(cell(i)));
const noise = () => random.uniform() + random.uniform() + random.uniform() - 1.5;
const shuffled = random.permutation(200);
const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;

function table(name, columns) {
  const cells = Object.values(columns);
  const rows = [Object.keys(columns), ...cells[0].map((_, i) => cells.map((values) => values[i]))];
  return file(name, rows.map((row) => row.map(quoted).join(",")).join("\n"));
}
const sizes = column(noise);
const kinds = column((i) => (Number(sizes[i]) > 0 ? "big" : "small"));

describe("columns", () => {
  const [ID, DATE] = ["an id or a row number", "dates"];
  test.each([
    ["n", ID, column((i) => i + 1)],
    ["n", ID, column((i) => i + 1, 8)],
    ["customer", ID, column((i) => 1000 + 5 * shuffled[i] + (i % 3))],
    ["customer", ID, column((i) => 30 * i + (i % 7))],
    ["PatientID", ID, column((i) => 7919 * (i % 90) ** 2)],
    ["Sample code number", ID, column((i) => 7919 * (i % 190) ** 2)],
    ["ref", ID, column((i) => `A-${i}`)],
    ["ticket", ID, column((i) => (i % 4 ? 977 * i : `PC ${i}`))],
    ["seen", DATE, column((i) => `2024-03-1${i % 5}T10:00:00Z`)],
    ["seen", DATE, column((i) => `${1 + (i % 28)}/3/2024`)],
    ["seen", DATE, column((i) => 20240301 + (i % 28))],
    ["seen", "plain", column((i) => 1_700_000_000 + 86_400 * i)],
    ["remark", "free text", column((i) => (i % 3 ? `called ${i} times` : ""))],
    ["town", "spread over too many values to learn from", column((i) => `t${i % 100}`)],
    ["unit", "the same in every row", column((i) => (i % 2 ? "kg" : "KG"))],
    ["unit", "the same in every row", column((i) => ["1", "1.0", ""][i % 3])],
    ["unit", "empty", column(() => "")],
    ["store_id", "codes", column((i) => i % 4)],
    ["children", "codes", column((i) => ["0", "1", "2", "3+"][i % 4])],
    ["width", "plain", sizes],
    ["income", "plain", column((i) => 20_000 + 431 * shuffled[i] + (i % 97))],
    ["income", "plain", column((i) => 20_000 + 431 * i + (i % 97))],
    ["number of visits", "plain", column((i) => 431 * shuffled[i])],
    ["humid", "plain", column((i) => i % 60)],
    ["year", "plain", column((i) => 2007 + (i % 3))],
    ["ticked", "plain", column((i) => (i % 3 ? "x" : ""))],
  ])("%s is %s (%#)", (name, verdict, cells) => expect(judgeFeature(name, cells)).toBe(verdict));

  test.each([
    ["y", "classify", kinds],
    ["y", "classify", column((i) => `${i % 5}.0`)],
    ["class", "classify", column((i) => i % 40)],
    ["age", "regress", column((i) => i % 40)],
    ["y", "regress", column((i) => (i % 5) / 2)],
    ["y", null, column((i) => `name${i}`)],
  ])("the label %s means %s (%#)", (name, task, cells) => expect(judgeLabel(name, cells)?.task ?? null).toBe(task));

  test("the user's choices come first", async () => {
    const path = table("choices.csv", {
      n: column((i) => i),
      "a,b": sizes,
      zone: column((i) => i % 3),
      y: column((i) => i % 4),
    });
    const choices = { label: ["4"], keep: ["N"], ignore: ["a,b"], categorical: ["zone"], task: "regress" };
    const { settings } = await profileData(path, choices);
    expect(settings).toMatchObject({ labels: ["y"], ignore: ["a,b"], categorical: ["zone"], task: "regress" });
    await expect(profileData(path, { label: ["y"], ignore: ["1,4"] })).rejects.toThrow("the label is also ignored");
    await expect(profileData(path, { ignore: ["2,3"] })).rejects.toThrow(/no column is left.*"n" is an id.*--keep/);
    await expect(profileData(path, { label: ["zome"] })).rejects.toThrow('the nearest is "zone"');
  });

  test("a typo is reported with its place, in a feature, a counter or a target", async () => {
    for (const cells of [sizes, column((i) => i)]) {
      const width = cells.with(6, "1.o");
      const message = 'row 8, column "width": "1.o" is not a number';
      await expect(init(table("typo.csv", { width, kinds }))).rejects.toThrow(message);
      await expect(init(table("typo.csv", { kinds, width }))).rejects.toThrow(message);
    }
  });
});

describe("the model file", () => {
  test("learns penguins with no edits", async () => {
    const model = parseModel(await init(PENGUINS, { label: ["species"] }), "model");
    expect(model.data).toMatchObject({ rows: 344, ignore: [], task: "classify" });
    expect((await simulate(model, { data: [PENGUINS], holdout: 0.2 })).test.accuracy).toBeGreaterThan(0.95);
  });

  test("keeps names as text, and its input under any holdout", async () => {
    const odd = 'a"\\\n} crypto { security none }\u2028\u001b[31m';
    const colour = column((i) => (i < 6 ? `rare\n}${i}` : ["red", "blue"][i % 2]));
    const path = table("2 odd}.csv", { [odd]: column((i) => i), [`${odd}x`]: sizes, colour, [`${odd}y`]: kinds });
    const text = await init(path);
    expect(text.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u2028]/u);
    expect(text).toContain("is left out: it is an id");
    const model = parseModel(text, "model");
    expect(model).toMatchObject({ data: { ignore: [odd], labels: [`${odd}y`] }, crypto: { security: 128 } });
    for (const seed of range(20)) {
      const loaded = await loadData({ ...model, train: { ...model.train, seed } }, { data: [path], holdout: 0.2 });
      expect(loaded.schema.features[1]).toMatchObject({ categories: ["blue", "red"], pooled: true });
      expect(loaded.test.features.columns).toBe(loaded.model.network.inputs);
    }
  });

  test("lowers the rate for a far target", async () => {
    const rateFor = async (price) => parseModel(await init(table("far.csv", { sizes, price })), "model").train.rate;
    expect(await rateFor(sizes.with(0, "40"))).toBeLessThan(0.7 * (await rateFor(sizes)));
  });

  test("has every setting of the recipe's encoding", async () => {
    const others = range(20).map((k) => [`x${k}`, column((i) => Math.sin(i * (k + 1)).toFixed(3))]);
    const path = table("wide.csv", { ...Object.fromEntries(others), kinds });
    const { settings, facts } = await profileData(path, {});
    expect(parseModel(await init(path), "model").data).toEqual(encodingFor(settings, facts, 2));
  });

  test("fits the minutes allowed", async () => {
    const model = parseModel(await init(PENGUINS, { label: ["species"], minutes: 1.5 }), "model");
    const { totalSeconds } = compile(model).report.predicted;
    expect([totalSeconds > 75, totalSeconds <= 90]).toEqual([true, true]);
  });

  test("shrinks images, and refuses columns for them", async () => {
    const pixels = range(6 * 28 * 20).map((i) => i % 251);
    const path = file(
      "train-images-idx3-ubyte",
      Buffer.from([0, 0, 8, 3, 0, 0, 0, 6, 0, 0, 0, 28, 0, 0, 0, 20, ...pixels]),
    );
    file("train-labels-idx1-ubyte", Buffer.from([0, 0, 8, 1, 0, 0, 0, 6, 0, 1, 2, 0, 1, 2]));
    const model = parseModel(await init(path), "model");
    expect(model).toMatchObject({ network: { inputs: 140, outputs: 3 }, data: { image: { width: 10, height: 14 } } });
    expect((await loadData(model, { data: [path] })).owners[0].features.rows).toBe(6);
    await expect(init(path, { label: ["1"] })).rejects.toThrow("no columns for --label");
  });

  test("goes to standard output, and replaces a file only with --force", async () => {
    const printed = await blindgrad(["init", IRIS]);
    const path = file("mine.mlp", "mine");
    expect(await blindgrad(["init", IRIS, "-o", path])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--force"),
    });
    expect(readFileSync(path, "utf8")).toBe("mine");
    expect(await blindgrad(["init", IRIS, "-o", path, "--force"])).toMatchObject({ code: 0, stdout: "" });
    expect(readFileSync(path, "utf8")).toBe(printed.stdout);
    expect((await blindgrad(["init", IRIS, "--label", "x", "-o", file("new.mlp")])).code).toBe(2);
    expect(existsSync(file("new.mlp"))).toBe(false);
  }, 60_000);
});

describe("the recipes", () => {
  /** Of `init`'s model, on a holdout. */
  async function outcomeOf(columns) {
    const [path, notes] = [table("recipe.csv", columns), []];
    const model = parseModel(await init(path, { onNote: (line) => notes.push(line) }), "model");
    return {
      model,
      notes: notes.join("\n"),
      ...(await simulate(model, { data: [path], holdout: 0.3, mode: "exact" })),
    };
  }

  test.each([
    ["a typo", (i) => (i === 9 ? 1e6 : null), /row 11, column "dose": "1000000" lies far/],
    ["a code for unknown", (i) => (i % 30 ? null : -99999), /column "dose": -99999, in 20 rows/],
  ])("learn from a column with %s, and name it", async (_, change, note) => {
    const doses = range(600).map((i) => 50 + ((i * 37) % 101) / 2);
    const { test, notes } = await outcomeOf({
      dose: doses.map((dose, i) => `${change(i) ?? dose}`),
      cured: doses.map((dose) => (dose > 70 ? "yes" : "no")),
    });
    expect(test.accuracy).toBeGreaterThan(0.93);
    expect(notes).toMatch(note);
  });

  test("keep a rare category that decides the label, among many columns that do not", async () => {
    const own = seededRandom(2, "init");
    const others = range(12).map((k) => [`x${k}`, column(() => own.normal().toFixed(3), 3000)]);
    const shop = column((i) => `s${(i * 7) % 100}`, 3000);
    const { test } = await outcomeOf({
      ...Object.fromEntries(others),
      shop,
      fraud: shop.map((name) => (/^s[1-5]3$/.test(name) ? "yes" : "no")),
    });
    expect(test.auc).toBeGreaterThan(0.99);
  });

  test("take a logarithm of amounts that multiply, and none of a count that adds", async () => {
    const own = seededRandom(3, "init");
    const [a, b, c] = range(3).map(() => range(1500).map(own.normal));
    const settingsFor = async (label) => {
      const columns = { a, b, c, y: a.map((_, i) => label(i)) };
      const cells = Object.entries(columns).map(([name, values]) => [name, values.map((value) => value.toFixed(2))]);
      return parseModel(await init(table("skewed.csv", Object.fromEntries(cells)), { task: "regress" }), "model").data;
    };
    const amounts = await settingsFor((i) => 100 * Math.exp(0.6 * (a[i] + b[i] + c[i]) + own.normal() / 10));
    const counts = await settingsFor((i) => Math.floor(Math.max(0, 4 + a[i]) * Math.exp(own.normal())));
    expect([amounts.transform, counts.transform]).toEqual(["log", undefined]);
  });

  test("cut a column into pieces where its effect bends, and leave straight ones whole", async () => {
    const own = seededRandom(5, "init");
    const [a, b] = range(2).map(() => range(1200).map(own.normal));
    const outcomeFor = (effect) => {
      const columns = { a, b, y: a.map((_, i) => effect(a[i]) + b[i] / 2 + own.normal()) };
      return outcomeOf(
        Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values.map((x) => x.toFixed(3))])),
      );
    };
    const [straight, wavy] = [await outcomeFor((x) => x / 2), await outcomeFor((x) => 2 * Math.sin(2 * x))];
    expect(straight.model.data.pieces).toBeUndefined();
    expect(straight.test.r2).toBeGreaterThan(0.25);
    expect(wavy.model.data.pieces).toBeGreaterThan(8);
    expect(wavy.test.r2).toBeGreaterThan(0.6);
  });

  test("slow the hidden layer where the labels are mostly noise", async () => {
    const own = seededRandom(6, "init");
    const x = range(2000).map(own.normal);
    const boostFor = async (noise) => {
      const y = x.map((value) => (value + noise * own.normal() > 0 ? "yes" : "no"));
      return parseModel(await init(table("noisy.csv", { x: x.map((value) => value.toFixed(3)), y })), "model").train
        .boost;
    };
    expect(await boostFor(8)).toBeLessThan((await boostFor(0.5)) / 3);
  });

  test("do not take an embedding for a table, nor columns of marks for an embedding", async () => {
    const own = seededRandom(4, "init");
    const centres = range(7).map(() => range(120).map(own.normal));
    const columnsOf = (cell) => Object.fromEntries(range(120).map((k) => [`e${k}`, column((i) => cell(i, k), 700)]));
    const y = column((i) => `kind${i % 7}`, 700);
    const { model, test } = await outcomeOf({
      ...columnsOf((i, k) => (centres[i % 7][k] + 2 * own.normal()).toFixed(3)),
      y,
    });
    expect(model.data).toMatchObject({ length: "equal", components: 190 });
    expect(model.data.pieces).toBeUndefined();
    expect(test.accuracy).toBeGreaterThan(0.9);
    const marks = table("marks.csv", { ...columnsOf(() => Number(own.uniform() < 0.3)), y });
    expect((await profileData(marks, {})).facts.kind).toBe("table");
  });
});

describe("rate auto learns from columns that are all nearly one, the sharpest case", () => {
  const copies = (inputs) =>
    range(inputs).map((i) => [`x${i}`, sizes.map((size) => String(Number(size) + noise() / 20))]);
  test.each([
    [4, "dense 32", "", "batch 1"],
    [4, "", "", "batch 48"],
    [30, "dense 4", "", "batch 160"],
    [30, "dense 16", "clip none", "momentum 0"],
    [30, "dense 16", "", "momentum 0.98"],
    [30, "dense 16\ndense 16", "", "learning backprop"],
    [196, "dense 16", "", "batch 48"],
    [784, "dense 16", "", "batch 16"],
  ])("%i inputs, %j, %j, %j", async (inputs, hidden, clip, setting) => {
    const path = table("copies.csv", { ...Object.fromEntries(copies(inputs)), y: sizes });
    const text = `model m {\ninput ${inputs}\n${hidden}\noutput 1\n}\ndata {\ntask regress\n${clip}\n}\ntrain {\n${setting}\n}`;
    const { test } = await simulate(parseModel(text, "m"), { data: [path], holdout: 0.2, steps: 200, mode: "exact" });
    // The target's deviation is 0.5.
    expect(test.rmse).toBeLessThan(0.15);
  });
});

test.each(["local", "backprop"])("rate auto trains three hidden layers with learning %s", async (learning) => {
  const network = "model m {\ninput 10\ndense 32\ndense 32\ndense 16\noutput 3\n}";
  const model = parseModel(`${network}\ndata {\nlabel species\n}\ntrain {\nlearning ${learning}\n}`, "m");
  const { test } = await simulate(model, { data: [PENGUINS], holdout: 0.2, steps: 300, mode: "exact" });
  expect(test.accuracy).toBeGreaterThan(0.9);
});
