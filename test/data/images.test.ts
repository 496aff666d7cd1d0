import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { Schema } from "../../src/data/encode/schema.js";
import { resizer } from "../../src/data/read/resize.js";
import { toRows } from "../../src/ir/matrix.js";
import { range, sum } from "../../src/support/arrays.js";
import { modelOf, scratchFolder } from "./samples.js";

const { folder, file, refusal } = scratchFolder();
const RAW = { scale: "none", clip: null } as const;
const IMAGES = "train-images-idx3-ubyte";
const LABELS = "train-labels-idx1-ubyte";

function idx(sizes: number[], values: number[], type = 0x08): Buffer {
  const header = Buffer.alloc(4 + 4 * sizes.length);
  header.set([0, 0, type, sizes.length]);
  for (const [i, size] of sizes.entries()) header.writeUInt32BE(size, 4 + 4 * i);
  return Buffer.concat([header, Buffer.from(values)]);
}

function folderOf(name: string, files: Record<string, Uint8Array | string>): string {
  mkdirSync(join(folder, name), { recursive: true });
  for (const [each, contents] of Object.entries(files)) file(contents, join(name, each));
  return join(folder, name);
}

// Two images, each 2 wide and 1 high.
const images = idx([2, 1, 2], [0, 255, 51, 102]);
const labels = idx([2], [10, 9]);
const pair = folderOf("pair", {
  [IMAGES]: images,
  [LABELS]: labels,
  "t10k-images-idx3-ubyte": idx([1, 1, 2], [255, 255]),
  "t10k-labels-idx1-ubyte": idx([1], [9]),
});
const square = folderOf("square", { [IMAGES]: idx([1, 2, 2], [0, 255, 102, 255]), [LABELS]: idx([1], [9]) });

describe("loading", () => {
  test.each([
    [IMAGES, `${LABELS}.gz`],
    ["train-images.idx3-ubyte", "train-labels.idx1-ubyte"],
    ["emnist-digits-train-images-idx3-ubyte.gz", "emnist-digits-train-labels-idx1-ubyte.gz"],
    ["Train_Images.idx", "train_labels.gz"],
  ])("reads %s by its folder and by its path", async (imagesName, labelsName) => {
    const packed = (name: string, bytes: Buffer) => ({ [name]: name.endsWith(".gz") ? gzipSync(bytes) : bytes });
    const set = folderOf(imagesName, { ...packed(imagesName, images), ...packed(labelsName, labels) });
    const { owners } = await loadData(modelOf(2, 2, RAW), { data: [set, join(set, imagesName)] });
    expect(owners.map(({ features }) => Array.from(features.values))).toEqual(range(2).map(() => [0, 1, 0.2, 0.4]));
    expect(Array.from(owners[0].targets.values)).toEqual([0, 1, 1, 0]);
  });

  test("fits one mean and deviation on the training files, then clips", async () => {
    const { schema, owners, test } = await loadData(modelOf(2, 2, { clip: 1.5 }), { data: [pair], test: pair });
    const deviation = Math.sqrt(0.14);
    expect(schema).toEqual({
      task: "classify",
      features: [
        { kind: "image", width: 2, height: 1, mean: expect.closeTo(0.4, 12), deviation: expect.closeTo(deviation, 12) },
      ],
      scale: "standard",
      clip: 1.5,
      missing: "mean",
      label: { name: "label", classes: ["9", "10"] },
    });
    const expected = [-0.4 / deviation, 1.5, -0.2 / deviation, 0];
    expect(Array.from(owners[0].features.values)).toEqual(expected.map((value) => expect.closeTo(value, 12)));
    expect(test && toRows(test.features)).toEqual([[1.5, 1.5]]);
  });

  test("holds out by class, keeps images with their labels and fits on the rest", async () => {
    const parities = range(20).map((i) => i % 2);
    const data = [folderOf("twenty", { [IMAGES]: idx([20, 1, 1], range(20)), [LABELS]: idx([20], parities) })];
    const { schema, owners, test } = await loadData(modelOf(1, 1, RAW), { data, holdout: 0.2 });
    expect(test && [test.targets.rows, sum(test.targets.values)]).toEqual([4, 2]);
    for (const { features, targets } of test ? [owners[0], test] : []) {
      expect(features.values.map((value) => Math.round(value * 255) % 2)).toEqual(targets.values);
    }
    expect(schema.features[0]).toMatchObject({ mean: expect.closeTo(sum(owners[0].features.values) / 16, 12) });
  });

  test("gives flat images a deviation of 1", async () => {
    const data = [folderOf("flat", { [IMAGES]: idx([2, 1, 3], Array(6).fill(77)), [LABELS]: labels })];
    const { schema } = await loadData(modelOf(7, 2, { image: { width: 7, height: 1 } }), { data });
    expect(schema.features[0]).toMatchObject({ mean: 77 / 255, deviation: 1 });
  });

  test("resizes to a given schema, which is for images alone", async () => {
    const image = { kind: "image", width: 2, height: 1, mean: 0.2, deviation: 0.5 };
    const label = { name: "digit", classes: ["9", "10"] };
    const schema = Schema.parse({
      task: "classify",
      features: [image],
      ...RAW,
      scale: "standard",
      missing: "mean",
      label,
    });
    const { owners } = await loadData(modelOf(2, 2), { data: [square], schema });
    expect(toRows(owners[0].features)).toEqual([[0, 1.6]]);
    expect(await refusal(loadData(modelOf(2, 2), { data: [file("a,y\n1,2\n")], schema }))).toContain(
      "data.csv is read as a table, but the given schema is for images",
    );
    const column = { kind: "number", name: "a", mean: 0, deviation: 1 };
    expect(Schema.safeParse({ ...schema, features: [image, column] }).success).toBe(false);
  });
});

test("resizing by any ratio equals repeating each pixel and then averaging whole blocks", () => {
  const size = fc.record({ width: fc.integer({ min: 1, max: 7 }), height: fc.integer({ min: 1, max: 7 }) });
  const property = fc.property(size, size, fc.uint8Array({ minLength: 49, maxLength: 49 }), (from, to, image) => {
    const expected = new Float64Array(to.width * to.height);
    for (const y of range(from.height * to.height)) {
      for (const x of range(from.width * to.width)) {
        const pixel = image[Math.floor(y / to.height) * from.width + Math.floor(x / to.width)];
        expected[Math.floor(y / from.height) * to.width + Math.floor(x / from.width)] += pixel;
      }
    }
    expect(resizer(from, to)(image)).toEqual(expected.map((total) => total / (255 * from.width * from.height)));
  });
  fc.assert(property, { seed: 1 });
});

describe("refusals", () => {
  const badChecksum = gzipSync(images);
  badChecksum[badChecksum.length - 5] ^= 1;
  const longer = Buffer.concat([images, Buffer.of(0)]);

  test.each<[string, Record<string, Uint8Array>]>([
    ["is cut short.", { [IMAGES]: Buffer.of() }],
    ["is cut short.", { [IMAGES]: images.subarray(0, 9) }],
    ["is cut short.", { [IMAGES]: gzipSync(images).subarray(0, -6) }],
    ["with 1 of its 2 images", { [IMAGES]: images.subarray(0, -1) }],
    ["with 1 of its 2 labels", { [LABELS]: gzipSync(labels.subarray(0, -1)) }],
    ["more than its header says", { [IMAGES]: longer }],
    ["more than its header says", { [IMAGES]: gzipSync(longer) }],
    ["gzip data is damaged", { [IMAGES]: badChecksum }],
    ["has 2 images, but bad/train-labels-idx1-ubyte has 1 label", { [LABELS]: idx([1], [0]) }],
    ["holds labels, not images", { [IMAGES]: labels }],
    ["holds images, not labels", { [LABELS]: images }],
    ["an array of 4 dimensions", { [IMAGES]: idx([1, 1, 1, 1], [0]) }],
    ["not unsigned bytes", { [IMAGES]: idx([1, 1, 1], [0, 0, 0, 0], 0x0d) }],
    ["not an IDX file of images", { [IMAGES]: gzipSync("a,y\n1,2\n") }],
    ["holds no images", { [IMAGES]: idx([0, 2, 2], []) }],
    ["over the limit of 2 GB", { [IMAGES]: gzipSync(idx([2 ** 32 - 1, 28, 28], [])) }],
  ])("%# says in one line: %s", async (cause, files) => {
    const data = [folderOf("bad", { [IMAGES]: images, [LABELS]: labels, ...files })];
    const message = await refusal(loadData(modelOf(2, 2), { data }));
    expect(message).toContain(cause);
    expect(message).not.toContain("\n");
  });

  test("names what is missing, ambiguous or mixed", async () => {
    const fault = (data: string[], test?: string) => refusal(loadData(modelOf(2, 2), { data, test }));
    const table = file("a,b,y\n1,2,x\n3,4,z\n");
    expect(await fault([folderOf("alone", { [IMAGES]: images })])).toContain(`Add ${LABELS} to its folder`);
    expect(await fault([file(images, "pictures.idx")])).toContain('lacks the word "images"');
    expect(await fault([pair], square)).toContain("square: it is a folder with no test images");
    expect(await fault([folderOf("two", { [IMAGES]: images, [`b-${IMAGES}`]: images })])).toContain("several sets");
    expect(await fault([pair, table])).toContain("data.csv is read as a table, but pair holds images");
    expect(await fault([table], pair)).toContain("pair is read as images, but data.csv holds a table");
    expect(await fault([pair, square])).toContain("Write `image 2x1`");
  });

  test("names a setting that does not fit the data", async () => {
    const image = { width: 3, height: 2 };
    expect(await refusal(loadData(modelOf(2, 2, { image }), { data: [pair] }))).toBe(
      "The model has `input 2`, but the data makes 6 features: one for each pixel of a 3x2 image. Write `input 6`.",
    );
    expect(await refusal(loadData(modelOf(2, 2, { ignore: [1] }), { data: [pair] }))).toContain("`ignore` to name");
    const data = [file("a,y\n1,x\n3,z\n")];
    expect(await refusal(loadData(modelOf(1, 2, { image }), { data }))).toContain("`image` is for IDX images");
  });
});
