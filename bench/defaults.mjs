// Whether `init`'s model files train well with no edits, beside a least-squares linear model on the same rows.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Matrix, solve } from "ml-matrix";
import { simulate } from "../dist/api/training.js";
import { loadData } from "../dist/data/dataset.js";
import { score } from "../dist/data/metrics.js";
import { parseModel } from "../dist/dsl/index.js";
import { toRows } from "../dist/ir/matrix.js";
import { init } from "../dist/roles/owner/init.js";
import { range, sum } from "../dist/support/arrays.js";
import { DivergenceError } from "../dist/support/errors.js";
import { formatScore, formatTable } from "../dist/support/format.js";

const LABELS = {
  "iris.csv": "species",
  "penguins.csv": "species",
  "breast-cancer.csv": "diagnosis",
  "heart.csv": "num",
  "letter.csv": "letter",
  "tables/vinos.csv": "Clase",
  "tables/seeds_dataset.txt": "8",
  "tables/diagnosis.data": "8",
  "tables/BreastCancer1.csv": "diagnosis",
  "tables/AdmitPredict.csv": "Chance",
  "tables/wine_data.csv": "1",
};
const LONG_RUN = 600;
const USAGE = "Usage: node bench/defaults.mjs --data DIR [--seeds 10] [--first-seed 0] [--only NAME]";

const { values: flags } = parseArgs({
  options: {
    data: { type: "string" },
    seeds: { type: "string", default: "10" },
    "first-seed": { type: "string", default: "0" },
    only: { type: "string", default: "" },
  },
});
const seeds = range(Number(flags.seeds)).map((i) => Number(flags["first-seed"]) + i);
const files = Object.keys(LABELS).filter((file) => file.includes(flags.only));
if (flags.data === undefined || files.length === 0 || seeds.length === 0 || !seeds.every(Number.isInteger)) {
  console.error(USAGE);
  process.exit(2);
}

/** One-hot columns add up to the bias's, so the normal equations are singular and are solved by SVD. */
function leastSquares({ schema, owners: [training], test }) {
  const design = ({ features }) => new Matrix(toRows(features).map((row) => [...row, 1]));
  const x = design(training);
  const xt = x.transpose();
  const outputs = design(test).mmul(solve(xt.mmul(x), xt.mmul(new Matrix(toRows(training.targets))), true));
  return score(schema, { ...test.targets, values: Float64Array.from(outputs.to1DArray()) }, test);
}

/** Null if training diverges. */
async function testScore(model, options) {
  try {
    return (await simulate(model, options)).test;
  } catch (error) {
    if (error instanceof DivergenceError) return null;
    throw error;
  }
}

function meanOf(scores) {
  const finished = scores.filter(Boolean);
  const measure = finished.some((result) => "rmse" in result) ? "rmse" : "accuracy";
  return { [measure]: sum(finished.map((result) => result[measure])) / finished.length };
}

const rows = [["table", "network", "steps", "score", `at ${LONG_RUN}`, "least squares", "diverged", "verdict"]];
for (const file of files) {
  console.error(file);
  const path = join(flags.data, file);
  const written = parseModel(await init(path, { label: [LABELS[file]] }), file);
  const options = { data: [path], holdout: 0.2 };
  const runs = [[], [], []];
  for (const seed of seeds) {
    const model = { ...written, train: { ...written.train, seed } };
    runs[0].push(await testScore(model, options));
    runs[1].push(await testScore(model, { ...options, steps: LONG_RUN }));
    runs[2].push(leastSquares(await loadData(model, options)));
  }
  const diverged = runs.flat().filter((result) => result === null).length;
  const [short, long, linear] = runs.map(meanOf);
  const close = "rmse" in linear ? long.rmse <= 1.1 * linear.rmse : long.accuracy >= linear.accuracy - 0.03;
  const passed = diverged === 0 && close;
  if (!passed) process.exitCode = 1;
  const { inputs, hidden, outputs } = written.network;
  rows.push([
    file,
    [inputs, ...hidden.map(({ units }) => units), outputs].join("-"),
    String(written.train.length.count),
    ...[short, long, linear].map(formatScore),
    `${diverged} of ${2 * seeds.length}`,
    passed ? "pass" : "FAIL",
  ]);
}
console.log(formatTable(rows).join("\n"));
console.log(
  `Simulated in noisy mode. Mean accuracy or RMSE on a fifth of the rows, seeds ${seeds[0]} to ${seeds.at(-1)}.`,
);
