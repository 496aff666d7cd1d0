// The records' targets and rows. Each has a model file beside this one, whose `rows` are the first of the training set.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readIdx } from "../../dist/data/read/idx.js";
import { imagesFileAt, labelsFileBeside } from "../../dist/data/read/idx-files.js";
import { splitsOf, writeIdx } from "../accuracy/splits.mjs";

export const RECORDS = {
  mnist: { split: mnist, measure: "accuracy", score: 0.9461, minutes: 12 },
  letter: { split: letter, measure: "accuracy", score: 0.7308, minutes: 5 },
  adult: { split: adult, measure: "auc", score: 0.9, minutes: 2 },
  "mnist-deep": { split: mnist, measure: "accuracy", score: 0.9639, minutes: 60 },
};

export const modelOf = (name) => fileURLToPath(new URL(`${name}.mlp`, import.meta.url));

async function mnist(folder, scratch) {
  const test = join(folder, "mnist");
  const file = await imagesFileAt(test, "training");
  const [images, labels] = [await readIdx(file, "images"), await readIdx(await labelsFileBeside(file), "labels")];
  const [, ...size] = images.sizes;
  const first = (rows) => {
    const part = join(scratch, `first-${rows}`);
    mkdirSync(part, { recursive: true });
    writeIdx(
      join(part, "train-images-idx3-ubyte"),
      [rows, ...size],
      images.bytes.subarray(0, rows * size[0] * size[1]),
    );
    writeIdx(join(part, "train-labels-idx1-ubyte"), [rows], labels.bytes.subarray(0, rows));
    return part;
  };
  return { first, test };
}

async function letter(folder, scratch) {
  const [{ data, test }] = await splitsOf("letter", folder, scratch);
  return { first: firstLinesOf(data[0], scratch), test };
}

function adult(folder, scratch) {
  return { first: firstLinesOf(join(folder, "tables/adult.data"), scratch), test: join(folder, "tables/adult.test") };
}

function firstLinesOf(table, scratch) {
  return (rows) => {
    const part = join(scratch, `first-${rows}.csv`);
    writeFileSync(
      part,
      `${readFileSync(table, "utf8")
        .split("\n", 1 + rows)
        .join("\n")}\n`,
    );
    return part;
  };
}
