import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { inputCount } from "../../src/data/encode/schema.js";
import { encodeSlices } from "../../src/data/slices.js";
import { toRows } from "../../src/ir/matrix.js";
import { range } from "../../src/support/arrays.js";
import { idxFile } from "../support/idx.js";
import { modelOf, scratchFolder } from "./samples.js";

const { folder, file, refusal } = scratchFolder();
const number = (name, mean = 0) => ({ kind: "number", name, mean, deviation: 1 });
const RAW = { task: "classify", scale: "none", clip: null, missing: "mean" };
const TABLE = {
  ...RAW,
  features: [number("x", 7), { kind: "category", name: "colour", categories: ["blue", "red"] }],
  label: { name: "kind", classes: ["a", "b"] },
};

async function read(schema, path, labelled, outputs = 2) {
  const [slices, notes] = [[], []];
  for await (const slice of encodeSlices(schema, outputs, path, { labelled, onNote: (line) => notes.push(line) })) {
    slices.push(slice);
  }
  const rowsOf = (name) => slices.flatMap((slice) => (slice.has(name) ? toRows(slice.get(name)) : []));
  const sizes = slices.map((slice) => slice.get("features").rows);
  return { features: rowsOf("features"), targets: rowsOf("targets"), notes, sizes };
}

async function expectAsLoaded(schema, path, outputs) {
  const sliced = await read(schema, path, true, outputs);
  const loaded = await loadData(modelOf(inputCount(schema), outputs, { task: schema.task }), { data: [path], schema });
  expect(sliced.features).toEqual(toRows(loaded.owners[0].features));
  expect(sliced.targets).toEqual(toRows(loaded.owners[0].targets));
  expect(sliced.notes).toEqual(loaded.notes);
  expect(sliced.sizes.length).toBeGreaterThan(1);
  expect(sliced.sizes).not.toContain(0);
  return sliced;
}

describe("tables", () => {
  // The rows with no label fill a whole slice.
  const lines = range(15_000).map((i) => {
    const labels = i > 3000 && i < 11_000 ? ["", ""] : ["aB"[i % 2], i];
    return [i % 11 ? i % 50 : "", ["Red", "blue", "pink", "NA", "red"][i % 5], ...labels];
  });
  const long = file(`x,colour,kind,price\n${lines.join("\n")}\n`, "long.csv");
  const { label, ...inputs } = TABLE;

  test.each([
    ["classes", { ...TABLE, clip: 40 }, 2],
    ["one score and dropped rows", { ...TABLE, scale: "standard", missing: "drop" }, 1],
    ["regression", { ...inputs, task: "regress", targets: [{ name: "price", mean: 5, deviation: 3 }] }, 1],
  ])("gives the rows and notes of a whole load, for %s", async (_, schema, outputs) => {
    const { notes } = await expectAsLoaded(schema, long, outputs);
    expect(notes[0]).toBe(`${long}: dropped 7,999 rows with no label.`);
  });

  test("drops no unlabelled row, and reads no label", async () => {
    const { features, targets, notes } = await read({ ...TABLE, missing: "drop" }, long, false);
    expect(features.map(([x]) => x)).toEqual(lines.map(([x]) => (x === "" ? 7 : x)));
    expect(targets).toEqual([]);
    expect(notes).toEqual([expect.stringContaining('unseen in training in 3,000 rows ("pink")')]);
  });

  test("remembers only so many unseen categories", async () => {
    const { notes } = await read(
      TABLE,
      file(
        `x,colour\n${range(2000)
          .map((i) => `1,c${i}`)
          .join("\n")}`,
      ),
      false,
    );
    expect(notes).toEqual([expect.stringContaining('2,000 rows ("c0", "c1", "c2" and many more)')]);
  });

  test("says that empty rows get no prediction", async () => {
    const { features, notes } = await read(TABLE, file("colour,x\nred,1\n,\n\nblue,2\n\n"), false);
    expect(features.flat()).toEqual([1, 0, 1, 2, 1, 0]);
    expect(notes).toEqual([expect.stringContaining("no prediction is made for 2 empty rows")]);
  });

  test.each([
    ["x,colour,kind\n1,red,a\n2,red,\n3,red,c\n", /^data.csv, row 4, column "kind": the class "c" is not one of/],
    ["x,colour,kind\n1,red,\n2,red,NA\n", /no rows are left after dropping those with no label/],
    ["x,colour\n1,red\n", /no column "kind".* add --unlabelled\.$/],
    ["x,kind\n1,a\n", /no column "colour"(?!.*unlabelled)/],
  ])("refuses to train on %j", async (text, message) => {
    expect(await refusal(read(TABLE, file(text), true))).toMatch(message);
  });

  test.each([
    ["1", ["2", "3"], "a,1.5,2\na,3,4\n"],
    ["2", ["1", "3"], "1.5,a,2\n3,a,4\n"],
    ["3", ["1", "2"], "1.5,2,a\n3,4,a\n"],
  ])("reads a file with no header, with or without its label in column %s", async (name, features, whole) => {
    const schema = { ...RAW, features: features.map((each) => number(each)), label: { ...label, name } };
    const bare = file("1.5,2\n3,4\n", "bare.csv");
    for (const path of [file(whole), bare])
      expect((await read(schema, path, false)).features.flat()).toEqual([1.5, 2, 3, 4]);
    expect((await read(schema, bare, false)).notes.join()).toContain("the label is taken to be left out");
    expect((await read(schema, file(whole), false)).notes.join().includes("taken for the label")).toBe(name !== "3");
    expect(await refusal(read(schema, bare, true))).toMatch(/has 2 columns, but 3 are needed.*--unlabelled/);
  });
});

describe("images", () => {
  const schema = {
    ...RAW,
    features: [{ kind: "image", width: 2, height: 1, mean: 0, deviation: 1 }],
    label: { name: "label", classes: ["0", "1"] },
  };
  const images = idxFile(
    [300, 28, 28],
    range(300 * 784).map((i) => (i * i) % 251),
  );
  const labels = idxFile(
    [300],
    range(300).map((i) => (i % 7) % 2),
  );
  let sets = 0;
  const folderOf = (files) => {
    const name = `set${sets++}`;
    mkdirSync(join(folder, name));
    for (const [each, bytes] of Object.entries(files)) file(bytes, join(name, `${each}-ubyte`));
    return join(folder, name);
  };

  test.each([
    ["plain", (bytes) => bytes],
    ["gzipped", gzipSync],
  ])("gives the rows of a whole load from %s files", async (_, pack) => {
    await expectAsLoaded(schema, folderOf({ "train-images": pack(images), "train-labels": pack(labels) }), 2);
  });

  test("predicts a folder's test images, with no labels file", async () => {
    const set = folderOf({ "train-images": images, "t10k-images": idxFile([1, 1, 2], [51, 255]) });
    expect((await read(schema, set, false)).features).toEqual([[0.2, 1]]);
    expect(await refusal(read(schema, set, true))).toMatch(/no labels file.*--unlabelled/);
    expect(await refusal(read(TABLE, set, false))).toMatch(/is read as images, but the given schema is for a table/);
  });

  const flipped = gzipSync(images);
  flipped[flipped.length - 6] ^= 1;
  test.each([
    [/cut short, with 299 of its 300 images/, images.subarray(0, -1), labels],
    [/cut short, with 299 of its 300 labels/, images, labels.subarray(0, -1)],
    [/cut short/, gzipSync(images).subarray(0, -4), labels],
    [/gzip data is damaged/, flipped, labels],
    [/more than its header says/, Buffer.concat([images, Buffer.of(0)]), labels],
    [/more than its header says/, images, gzipSync(Buffer.concat([labels, Buffer.of(0)]))],
    [/has 300 images, but .* has 1 label\./, images, idxFile([1], [0])],
    [/row 300, column "label": the class "9"/, images, Buffer.concat([labels.subarray(0, -1), Buffer.of(9)])],
  ])("refuses with %s", async (message, imageBytes, labelBytes) => {
    const set = folderOf({ "train-images": imageBytes, "train-labels": labelBytes });
    expect(await refusal(read(schema, set, true))).toMatch(message);
  });
});
