// Each data set as training and test files. What has to be derived is written to a scratch folder.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readIdx } from "../../dist/data/read/idx.js";
import { imagesFileAt, labelsFileBeside } from "../../dist/data/read/idx-files.js";
import { groupBy, range } from "../../dist/support/arrays.js";
import { seededRandom } from "../../dist/support/random.js";

const FOLDS = 5;
const LETTER_TRAINING_ROWS = 16_000;

/** The file or folder that each set comes from, and how it is split. */
const SETS = {
  mnist: ["mnist", asGiven],
  fashion: ["fashion-mnist", asGiven],
  kuzushiji: ["kuzushiji-mnist", asGiven],
  binary: ["mnist", cutImages({ digits: [3, 8] })],
  mnist8x8: ["mnist", cutImages({ margin: 2 })],
  mnist4x4: ["mnist", cutImages({ digits: [0, 1, 2], margin: 4, trainingRows: 50 })],
  letter: ["letter.csv", firstAndLast],
  cancer: ["breast-cancer.csv", folds("diagnosis")],
  heart: ["heart.csv", folds("num")],
  iris: ["iris.csv", folds("species")],
  penguins: ["penguins.csv", folds("species")],
};

export function sourceOf(set, folder) {
  return join(folder, SETS[set][0]);
}

export function isPresent(set, folder) {
  return existsSync(sourceOf(set, folder));
}

/** One `{ data, test }` for a fixed split, five for cross-validation. */
export async function splitsOf(set, folder, scratch) {
  return SETS[set][1](sourceOf(set, folder), join(scratch, set));
}

function asGiven(source) {
  return [{ data: [source], test: source }];
}

function firstAndLast(source, stem) {
  const [header, ...lines] = linesOf(source);
  return [writeSplit(stem, header, lines, (i) => i >= LETTER_TRAINING_ROWS)];
}

/** Stratified: the shuffled rows are dealt to the folds class by class. Every seed sees the same folds. */
function folds(label) {
  return (source, stem) => {
    const [header, ...lines] = linesOf(source);
    const column = header.split(",").indexOf(label);
    const order = seededRandom(0, "holdout").permutation(lines.length);
    const shuffled = order.map((i) => lines[i]);
    const dealt = groupBy(shuffled, (line) => line.split(",")[column]).flat();
    return range(FOLDS).map((fold) => writeSplit(`${stem}-${fold}`, header, dealt, (i) => i % FOLDS === fold));
  };
}

function linesOf(file) {
  return readFileSync(file, "utf8").trim().split(/\r?\n/);
}

function writeSplit(stem, header, lines, isTest) {
  const [training, test] = [false, true].map((held) => {
    const file = `${stem}-${held ? "test" : "train"}.csv`;
    writeFileSync(file, [header, ...lines.filter((_, i) => isTest(i) === held), ""].join("\n"));
    return file;
  });
  return { data: [training], test };
}

/** Keeps some digits and drops a margin of pixels. The model's `image` setting does the resizing. */
function cutImages({ digits = range(10), margin = 0, trainingRows = Infinity }) {
  const cut = async (source, stem, split, limit) => {
    const file = await imagesFileAt(source, split);
    const images = await readIdx(file, "images");
    const labels = (await readIdx(await labelsFileBeside(file), "labels")).bytes;
    const [count, height, width] = images.sizes;
    const kept = range(count)
      .filter((i) => digits.includes(labels[i]))
      .slice(0, limit);
    const [down, across] = [height - 2 * margin, width - 2 * margin];
    const pixels = new Uint8Array(kept.length * down * across);
    for (let line = 0; line < kept.length * down; line++) {
      const start = (kept[Math.floor(line / down)] * height + margin + (line % down)) * width + margin;
      pixels.set(images.bytes.subarray(start, start + across), line * across);
    }
    const keptLabels = Uint8Array.from(kept, (i) => labels[i]);
    writeIdx(`${stem}-${split}-labels-idx1-ubyte`, [kept.length], keptLabels);
    return writeIdx(`${stem}-${split}-images-idx3-ubyte`, [kept.length, down, across], pixels);
  };
  return async (source, stem) => [
    { data: [await cut(source, stem, "training", trainingRows)], test: await cut(source, stem, "test", Infinity) },
  ];
}

export function writeIdx(file, sizes, bytes) {
  const header = Buffer.alloc(4 + 4 * sizes.length);
  header.set([0, 0, 0x08, sizes.length]);
  for (const [i, size] of sizes.entries()) header.writeUInt32BE(size, 4 + 4 * i);
  writeFileSync(file, Buffer.concat([header, bytes]));
  return file;
}
