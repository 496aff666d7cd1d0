// The records' targets and rows. Each has a model file beside this one, whose `rows` are the first of the training set.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readIdx } from "../../dist/data/read/idx.js";
import { imagesFileAt, labelsFileBeside } from "../../dist/data/read/idx-files.js";
import { simulate } from "../../dist/index.js";
import { splitsOf, writeIdx } from "../accuracy/splits.mjs";

/**
 * `time` is the most that training may take, in units of T (baseline.mjs). The encoding is fitted on the first `fitted`
 * rows. An image's has no use for their labels, but for the names of the classes.
 */
const images = (set, score, time) => ({ split: imagesIn(set), fitted: 4000, measure: "accuracy", score, time });
export const RECORDS = {
  mnist: images("mnist", 0.9461, 1 / 6),
  "mnist-deep": images("mnist", 0.9639, 1 / 3),
  "mnist-best": images("mnist", 0.9767, 1),
  letter: { split: letter, fitted: 4000, measure: "accuracy", score: 0.7308, time: 1 / 8 },
  "letter-best": { split: letter, fitted: 4000, measure: "accuracy", score: 0.9066, time: 2 },
  fashion: images("fashion-mnist", 0.8908, 4),
  adult: { split: adult, fitted: 10_000, measure: "auc", score: 0.917, time: 1 / 3 },
  snips: { split: snips, fitted: 4000, measure: "accuracy", score: 0.96, time: 1 / 2 },
};

export const modelOf = (name) => fileURLToPath(new URL(`${name}.mlp`, import.meta.url));

export const figureOf = ({ measure }, value) => (measure === "auc" ? value.toFixed(4) : `${(100 * value).toFixed(2)}%`);

/** The training in the clear, with the encoding and the first weights that `keygen` gives. */
export async function simulated({ fitted }, model, { first, test }, mode = "noisy") {
  const { weights: init } = await simulate(model, { data: first(fitted), steps: 0, mode: "exact" });
  return simulate(model, { data: first(model.data.rows), test, init, mode });
}

function imagesIn(set) {
  return (folder, scratch) => firstImagesOf(join(folder, set), scratch);
}

async function firstImagesOf(test, scratch) {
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

function snips(folder, scratch) {
  return { first: firstLinesOf(join(folder, "snips/train.jsonl"), scratch), test: join(folder, "snips/test.jsonl") };
}

function firstLinesOf(table, scratch) {
  const [ending, headers] = table.endsWith(".jsonl") ? ["jsonl", 0] : ["csv", 1];
  return (rows) => {
    const part = join(scratch, `first-${rows}.${ending}`);
    const lines = readFileSync(table, "utf8").split("\n", headers + rows);
    writeFileSync(part, `${lines.join("\n")}\n`);
    return part;
  };
}
