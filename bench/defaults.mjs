// Whether `init`'s model files train well with no edits, beside a tuned linear model and boosting on the same rows.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { loadData } from "../dist/data/dataset.js";
import { trueClass } from "../dist/data/encode/encode.js";
import { decodeOutputs } from "../dist/data/predictions.js";
import { draftModel, parseModel } from "../dist/index.js";
import { toRows } from "../dist/ir/matrix.js";
import { DEFAULT_DATA } from "../dist/model/model.js";
import { runSeconds } from "../dist/planner/candidate.js";
import { tryTraining } from "../dist/roles/local/clear-training.js";
import { experimentOn, outputsOf, testAssessment } from "../dist/roles/local/experiment.js";
import { PlanCache } from "../dist/roles/owner/tune/budget.js";
import { meritOf } from "../dist/roles/owner/tune/trials.js";
import { traineeOfModel } from "../dist/roles/trainee.js";
import { groupBy, range, sum } from "../dist/support/arrays.js";
import { formatSeconds, formatTable } from "../dist/support/format.js";

const LABELS = {
  "iris.csv": "species",
  "penguins.csv": "species",
  "heart.csv": "num",
  "letter.csv": "letter",
  "tables/vinos.csv": "Clase",
  "tables/seeds_dataset.txt": "8",
  "tables/diagnosis.data": "8",
  "tables/BreastCancer1.csv": "diagnosis",
  "tables/AdmitPredict.csv": "Chance",
  "tables/wine_data.csv": "1",
  "tables/adult.data": "target",
  "tables/hmeq.csv": "BAD",
  "tables/telco.csv": "Churn",
  "tables/stroke.csv": "stroke",
  "tables/insurance.csv": "charges",
  "tables/german.data": "CLASSIFICATION",
  "tables/a1a.libsvm": null,
  "tables/nmes1988.csv": "visits",
  "tables/caravan.csv": "Purchase",
  "tables/bankruptcy.arff": null,
  "tables/hypothyroid.arff": "Class",
  mnist: null,
  "snips/train.jsonl": "intent",
};
/** These are scored on their standard test rows, and have no baselines. examples/text/embed.mjs makes the second. */
const TEST_ROWS = { mnist: "mnist", "snips/train.jsonl": "snips/test.jsonl" };
/** Of the seeds beyond those that are scored, every third has `balance on`. The others have this many times the rate. */
const BOLDER = 1.3;
const USAGE =
  "Usage: node bench/defaults.mjs --data DIR [--seeds 20] [--scored 5] [--first-seed 0] [--only PATTERN] [--ours]";

const { values: flags } = parseArgs({
  options: {
    data: { type: "string" },
    seeds: { type: "string", default: "20" },
    scored: { type: "string", default: "5" },
    "first-seed": { type: "string", default: "0" },
    ours: { type: "boolean" },
    only: { type: "string", default: "" },
  },
});
const seeds = range(Number(flags.seeds)).map((i) => Number(flags["first-seed"]) + i);
const scored = Math.min(Number(flags.scored), seeds.length);
const files = Object.keys(LABELS).filter((file) => file.match(flags.only));
if (flags.data === undefined || files.length === 0 || !(scored > 0) || !seeds.every(Number.isInteger)) {
  console.error(USAGE);
  process.exit(2);
}

/** scikit-learn's score on each split, from standardised numbers, one-hot categories and flags for missing cells. */
async function baselineMerits(kind, models, options) {
  const splits = [];
  for (const model of models) {
    const { labels, task, ignore, categorical } = model.data;
    const data = {
      ...DEFAULT_DATA,
      labels,
      task,
      ignore,
      categorical,
      missing: "flag",
      ...(kind === "boosting" && { clip: null }),
    };
    const { owners, test } = await loadData({ ...model, data }, options);
    const answers = ({ targets }) =>
      range(targets.rows).map((row) => (task === "regress" ? targets.values[row] : trueClass(targets, row)));
    splits.push([owners[0], test].flatMap((part) => [toRows(part.features), answers(part)]));
  }
  const input = JSON.stringify({ kind, task: models[0].data.task, splits });
  return JSON.parse(execFileSync("python3", [fileURLToPath(new URL("baselines.py", import.meta.url))], { input }));
}

/** The expected calibration error of the second class's probability, in ten bins of equal width. */
function calibrationError({ table, computation }, state) {
  const { schema, test } = table.data;
  const outputs = outputsOf(computation, state, test.features);
  const { probabilities } = decodeOutputs(schema, outputs, {
    probabilities: true,
    emphasis: table.model.train.emphasis,
  });
  const rows = probabilities.map(([, p], row) => ({ p, gap: p - trueClass(test.targets, row) }));
  const bins = groupBy(rows, ({ p }) => `${Math.min(9, Math.floor(10 * p))}`);
  return sum(bins.map((bin) => Math.abs(sum(bin.map(({ gap }) => gap))))) / rows.length;
}

const mean = (values) => sum(values) / values.length;
const heading = [
  "data",
  "network",
  "batch",
  "steps",
  "predicted",
  "init takes",
  "measure",
  "init",
  "linear",
  "boosting",
];
const rows = [[...heading, "ECE", "diverged", ""]];
for (const file of files) {
  const [path, test] = [join(flags.data, file), TEST_ROWS[file] && join(flags.data, TEST_ROWS[file])];
  const options = { data: [path], ...(test ? { test } : { holdout: 0.2 }) };
  const started = performance.now();
  const written = parseModel(await draftModel(path, LABELS[file] ? { label: [LABELS[file]] } : {}), file);
  const drafting = (performance.now() - started) / 1000;
  const models = seeds.map((seed) => ({ ...written, train: { ...written.train, seed } }));
  const [plans, splits, runs] = [new PlanCache(), [], []];
  for (const [i, { train }] of models.entries()) {
    // The later seeds only look for divergence, and take the earlier ones' splits.
    const balanced = i >= scored && i % 3 === 0 && written.data.task === "classify";
    const split = balanced ? scored : test ? 0 : i % scored;
    const data = { ...written.data, ...(balanced && { balance: "on" }) };
    splits[split] ??= await loadData({ ...models[i], data }, options);
    const rate = i < scored || balanced || train.rate === "auto" ? train.rate : BOLDER * train.rate;
    const model = { ...splits[split].model, train: { ...train, rate } };
    const experiment = experimentOn(traineeOfModel(model), splits[split]);
    const state = await tryTraining(experiment, plans.of(model), {});
    const merit = state && meritOf(testAssessment(experiment, state));
    runs.push(merit && { ...merit, error: merit.name === "AUC" ? calibrationError(experiment, state) : null });
  }
  const first = runs.slice(0, scored).filter(Boolean);
  const own = mean(first.map(({ value }) => value));
  const baseline = async (kind) =>
    test || flags.ours ? undefined : mean(await baselineMerits(kind, models.slice(0, scored), options));
  const [linear, boosting] = [await baseline("linear"), await baseline("boosting")];
  const goal = linear === undefined ? 0 : boosting > linear ? (linear + boosting) / 2 : linear - 0.01;
  const diverged = runs.filter((run) => !run).length;
  const { inputs, hidden, outputs } = written.network;
  const steps = written.train.length.count;
  rows.push([
    file,
    [inputs, ...hidden.map(({ units }) => units), outputs].join("-"),
    `${written.train.batch}`,
    `${steps}`,
    `${Math.round(runSeconds(plans.of(written).chosen, steps))} s`,
    formatSeconds(drafting),
    first[0]?.name ?? "",
    ...[own, linear, boosting].map((value) => value?.toFixed(4) ?? ""),
    first[0]?.error ? mean(first.map(({ error }) => error)).toFixed(3) : "",
    `${diverged} of ${seeds.length}`,
    diverged === 0 && (own >= goal || written.data.rows < 1000) ? "pass" : "FAIL",
  ]);
  console.error(rows.at(-1).join("  "));
}
console.log(formatTable(rows).join("\n"));
console.log(`Simulated in noisy mode. Means of seeds ${seeds[0]} to ${seeds[scored - 1]}.`);
if (rows.some((row) => row.at(-1) === "FAIL")) process.exitCode = 1;
