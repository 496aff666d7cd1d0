// The rows of the paper's two accuracy tables. Each has a model file of its own name in models/.
import { readFileSync } from "node:fs";
import { InputError } from "../../dist/support/errors.js";

/** Each data set with the paper's figures for eMLP-1, -2 and -3. */
const ARCHITECTURES = {
  mnist: [94.61, 96.39, 96.77],
  fashion: [85.12, 86.32, 86.64],
  kuzushiji: [76.6, 82.31, 83.83],
  letter: [73.08, 85.84, 90.66],
  cancer: [99.03, 98.96, 99.03],
  heart: [87.06, 93.44, 93.25],
};

/** Its last row, Breast Cancer with eMLP-1, is in the first table already. */
const COMPARISONS = [
  ["binary", "emlp-1", 99.67],
  ["mnist", "784-128-32-10", 97.67],
  ["mnist8x8", "64-32-16-10", 95.08],
  ["mnist8x8", "emlp-2", 96.71],
  ["mnist4x4", "16-4-2-3", 91.23],
  ["mnist4x4", "emlp-1", 93.39],
  ["fashion", "784-200-10", 89.08],
  ["iris", "4-10-3", 98.44],
  ["iris", "emlp-1", 99.69],
  ["penguins", "4-2-3", 81.18],
  ["penguins", "emlp-1", 99.03],
  ["cancer", "30-29-1", 98.95],
];

/** For each of the paper's three figures, the model that is to reach it in few steps. One may serve for two. */
const SHORT = {
  mnist: ["../../../../examples/mnist", "mnist-short-2", "mnist-short-2"],
  fashion: ["fashion-short-1", "fashion-short-2", "fashion-short-2"],
  letter: ["../../../../examples/letter", "letter-short-2", "letter-short-3"],
};

export const TABLES = ["The three eMLP networks", "The networks of earlier encrypted training", "Short trainings"];

const IMAGES = /^(mnist|fashion|kuzushiji|binary)/;

function row(table, set, network, paper) {
  const name = `${set}-${network}`;
  return {
    table,
    name,
    set,
    paper,
    text: readFileSync(
      new URL(`models/${IMAGES.test(set) ? "images" : "tables"}/${name}.mlp`, import.meta.url),
      "utf8",
    ),
  };
}

export const ROWS = [
  ...Object.entries(SHORT).flatMap(([set, files]) =>
    files.map((file, i) => {
      const text = readFileSync(new URL(`models/short/${file}.mlp`, import.meta.url), "utf8");
      return { table: TABLES[2], name: `${set}-short-${i + 1}`, set, paper: ARCHITECTURES[set][i], text };
    }),
  ),
  ...Object.entries(ARCHITECTURES).flatMap(([set, figures]) =>
    figures.map((paper, i) => row(TABLES[0], set, `emlp-${i + 1}`, paper)),
  ),
  ...COMPARISONS.map((fields) => row(TABLES[1], ...fields)),
];

/** By the name of a row or of a data set, or `short`, in the order given. No names means every row. */
export function selectRows(names) {
  if (names.length === 0) return ROWS;
  const chosen = names.flatMap((wanted) => {
    const found = ROWS.filter(
      ({ name, set }) => wanted === name || wanted === set || (wanted === "short" && name.includes("-short-")),
    );
    if (found.length > 0) return found;
    throw new InputError(`There is no row "${wanted}". Choose from ${ROWS.map(({ name }) => name).join(", ")}.`);
  });
  return [...new Set(chosen)];
}
