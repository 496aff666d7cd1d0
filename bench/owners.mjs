// node bench/owners.mjs --data DIR [--encrypted] [--minutes N] [rows] [columns] [auc] [TABLE...]
// Adult split among owners and set up from summaries alone, beside the pooled fit; and the blind AUC beside the true one.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "csv-parse/sync";
import { stringify } from "csv-stringify/sync";
import { agreementOf } from "../dist/data/summary/agreed.js";
import { fitToSummaries } from "../dist/data/summary/fit.js";
import { readSummaries } from "../dist/data/summary/format.js";
import * as blindgrad from "../dist/index.js";
import { range, sum } from "../dist/support/arrays.js";
import { formatTable } from "../dist/support/format.js";
import { withScratch } from "./checkouts.mjs";

const { values: flags, positionals } = parseArgs({
  options: { data: { type: "string" }, encrypted: { type: "boolean" }, minutes: { type: "string", default: "5" } },
  allowPositionals: true,
});
if (!flags.data) throw new Error("Give --data DIR, a folder with tables/.");
const tableAt = (name) => join(flags.data, "tables", name);
const [ADULT, TEST, SEEDS] = [tableAt("adult.data"), tableAt("adult.test"), range(3)];
const observer = { onNote: (line) => console.error(line) };

/** Each owner's rows, and what it gives `summary`. */
const SPLITS = {
  rows: (rows) =>
    [
      [0, 30],
      [30, 45],
      [45, 200],
    ].map(([from, to]) => ({ rows: rows.filter(({ age }) => age >= from && age < to), label: ["target"] })),
  columns(rows) {
    const names = Object.keys(rows[0]);
    const part = (columns) =>
      rows.map((row, i) => ({ id: `P${i}`, ...Object.fromEntries(columns.map((name) => [name, row[name]])) }));
    // Alternate columns part those that say nearly the same, which is the hardest case.
    return [0, 1]
      .map((side) => names.filter((_, i) => i % 2 === side))
      .map((columns) => ({ rows: part(columns), id: "id", ...(columns.includes("target") && { label: ["target"] }) }));
  },
};

async function meanAuc(model, options) {
  const aucs = [];
  for (const seed of SEEDS)
    aucs.push(
      (await blindgrad.simulate({ ...model, train: { ...model.train, seed } }, { ...options, test: TEST })).test.auc,
    );
  return sum(aucs) / aucs.length;
}

async function split(name, at) {
  const owners = SPLITS[name](parse(readFileSync(ADULT), { columns: true, trim: true, skip_empty_lines: true }));
  for (const [i, { rows, ...options }] of owners.entries()) {
    writeFileSync(at(`${i}.csv`), stringify(rows, { header: true }));
    await blindgrad.summarizeTable(at(`${i}.csv`), { ...options, output: at(`${i}.json`) });
  }
  const [tables, summary] = ["csv", "json"].map((ending) => owners.map((_, i) => at(`${i}.${ending}`)));
  const model = blindgrad.parseModel(await blindgrad.draftModel({ summary }, { minutes: Number(flags.minutes) }));
  const { schema } = fitToSummaries(
    agreementOf(await readSummaries(summary), [], () => {}),
    model.data,
  );
  const simulated = await meanAuc(model, { data: name === "rows" ? tables : ADULT, schema });
  const cells = [`${owners.length} owners of ${name}`, `${model.network.inputs}`, simulated.toFixed(4)];
  if (!flags.encrypted) return cells;

  const keys = await blindgrad.keygen(model, { summary, output: at("keys") });
  const data = owners.map((_, i) => at(`${i}.bg`));
  for (const [i, { id }] of owners.entries())
    await blindgrad.encrypt(keys.public, { data: tables[i], id, output: data[i], requireSecurity: true, ...observer });
  const server = await blindgrad.Server.open(keys.server);
  const { secondsPerStep } = await server.train({ data, output: at("run") }).finally(() => server.dispose());
  const { weights } = await blindgrad.decrypt(keys.secret, at("run"));
  return [
    ...cells,
    (await blindgrad.scoreInTheClear(weights, { data: TEST })).auc.toFixed(4),
    secondsPerStep.toFixed(2),
  ];
}

const LABELS = {
  "adult.data": "target",
  "hmeq.csv": "BAD",
  "telco.csv": "Churn",
  "stroke.csv": "stroke",
  "german.data": "CLASSIFICATION",
};

/** `init`'s model is trained in simulation. Its weights are then encrypted and scored on the holdout, in both forms. */
async function blindAuc(table, at) {
  const model = blindgrad.parseModel(await blindgrad.draftModel(tableAt(table), { label: [LABELS[table]] }));
  const { weights: init } = await blindgrad.simulate(model, { data: tableAt(table), holdout: 0.2, mode: "exact" });
  const crypto = flags.encrypted ? model.crypto : { ...model.crypto, security: null, logRing: 13 };
  const keys = await blindgrad.keygen({ ...model, crypto }, { init, output: at("keys") });
  const { holdout } = await blindgrad.encrypt(keys.public, {
    data: tableAt(table),
    holdout: 0.2,
    rows: 1,
    output: at("rows.bg"),
  });
  const [server, runs] = [await blindgrad.Server.open(keys.server), [join(keys.server, "initial-state.bg")]];
  const [data, output] = [holdout.path, at("scores.bg")];
  const timed = async (work) => {
    const started = performance.now();
    await work();
    return ((performance.now() - started) / 1000).toFixed(1);
  };
  const figures = async () => (await blindgrad.decryptScores(keys.secret, output)).checkpoints[0];
  try {
    // This also loads the keys.
    await server.score({ runs, data, output });
    const [scoring, blind] = [await timed(() => server.score({ runs, data, output })), await figures()];
    const predicting = await timed(() => server.predict({ run: runs[0], data, output: at("result.bg") }));
    await server.score({ runs, data, output, pairs: true });
    const aucs = [blind.auc, (await figures()).test.auc, blind.calibrationError].map((value) => value.toFixed(4));
    return [table, `${holdout.rows}`, ...aucs, scoring, predicting];
  } finally {
    await server.dispose();
  }
}

const parts = positionals.length > 0 ? positionals : ["rows", "columns", "auc"];
const splits = parts.filter((name) => name in SPLITS);
if (splits.length > 0) {
  const pooled = blindgrad.parseModel(await blindgrad.draftModel(ADULT, { label: ["target"] }));
  const lines = [["Adult", "inputs", "simulated AUC", ...(flags.encrypted ? ["at 128 bits", "s a step"] : [])]];
  lines.push(["pooled", `${pooled.network.inputs}`, (await meanAuc(pooled, { data: ADULT })).toFixed(4)]);
  for (const name of splits) lines.push(await withScratch((at) => split(name, at)));
  console.log(formatTable(lines).join("\n"));
}
const tables = Object.keys(LABELS).filter((name) => parts.includes("auc") || parts.includes(name));
if (tables.length > 0) {
  const lines = [
    [
      flags.encrypted ? "128 bits" : "ring 2^13",
      "rows",
      "blind AUC",
      "true AUC",
      "calibration error",
      "score (s)",
      "predict (s)",
    ],
  ];
  for (const table of tables) lines.push(await withScratch((at) => blindAuc(table, at)));
  console.log(formatTable(lines).join("\n"));
}
