// npm run records -- --data DIR [--work FOLDER] [CASE...]
// Whole trainings at 128 bits, through the commands of the real roles. Each finished stage is noted in the work folder,
// so the same command resumes.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { readModel, scoreInTheClear, simulate } from "../../dist/index.js";
import { cacheFolder, sha256 } from "../../dist/runtime/openfhe/cache.js";
import { secondsOfUnit } from "../../dist/runtime/openfhe/unit.js";
import { sum } from "../../dist/support/arrays.js";
import { formatBytes, formatTable } from "../../dist/support/format.js";
import { blindgrad, blindgradJson, thisCheckout } from "../checkouts.mjs";
import { modelOf, RECORDS } from "./cases.mjs";

/** The encoding is fitted on these first rows. Their labels give it only the names of the classes. */
const FITTED_ROWS = 2000;
/** The unit that the targets' minutes are for. */
const TARGET_UNIT_SECONDS = 0.5;

const { values: flags, positionals } = parseArgs({
  options: { data: { type: "string" }, work: { type: "string", default: join(cacheFolder(), "records") } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !RECORDS[name]);
if (!flags.data || unknown) {
  console.error(
    `Give --data DIR, a folder with mnist/, letter.csv and tables/adult.*, and any of ${Object.keys(RECORDS).join(", ")}.`,
  );
  process.exit(2);
}
const here = thisCheckout();
blindgrad(here, ["setup"]);

async function measure(name) {
  const path = modelOf(name);
  // An edited model starts afresh.
  const folder = resolve(flags.work, `${name}-${sha256(readFileSync(path)).slice(0, 8)}`);
  const at = (file) => join(folder, file);
  mkdirSync(folder, { recursive: true });
  const notes = existsSync(at("notes.json")) ? JSON.parse(readFileSync(at("notes.json"), "utf8")) : {};
  const stage = async (title, work) => {
    if (notes[title]) return;
    console.error(`${name}: ${title}`);
    const started = performance.now();
    notes[title] = { ...(await work()), seconds: (performance.now() - started) / 1000 };
    writeFileSync(at("notes.draft"), JSON.stringify(notes, null, 2));
    renameSync(at("notes.draft"), at("notes.json"));
  };
  const run = (...args) => void blindgrad(here, args);

  const model = readModel(path);
  const split = await RECORDS[name].split(flags.data, folder);
  const [sample, data] = [split.first(FITTED_ROWS), split.first(model.data.rows)];
  await stage("simulate", async () => {
    const { weights: init } = await simulate(model, { data: sample, steps: 0, mode: "exact" });
    return { test: (await simulate(model, { data, test: split.test, init })).test };
  });
  await stage("keygen", () => {
    for (const made of ["keys", "secret"]) rmSync(at(made), { recursive: true, force: true });
    run("keygen", path, "--data", sample, "-o", at("keys"));
    renameSync(at("keys/secret"), at("secret"));
    return { bytes: sum(readdirSync(at("keys/server")).map((file) => statSync(at(`keys/server/${file}`)).size)) };
  });
  await stage("encrypt", () => {
    run("encrypt", at("keys/public"), "--data", data, "--require-security", "-o", at("rows.bg"));
    return { bytes: statSync(at("rows.bg")).size };
  });
  await stage("unit before", async () => ({ unit: await secondsOfUnit() }));
  await stage("train", () =>
    blindgradJson(here, ["train", at("keys/server"), "--data", at("rows.bg"), "-o", at("run")]),
  );
  await stage("unit after", async () => ({ unit: await secondsOfUnit() }));
  await stage("decrypt", () => {
    run("extract", at("keys/server"), "--run", at("run"), "-o", at("weights.bg"));
    run("decrypt", at("secret"), at("weights.bg"), "-o", at("weights.json"));
  });
  await stage("score", async () => ({ test: await scoreInTheClear(at("weights.json"), { data: split.test }) }));
  return figuresOf(RECORDS[name], model, notes);
}

function figuresOf(
  target,
  { train: { batch }, data },
  { simulate: simulated, keygen, encrypt, train, decrypt, score, ...notes },
) {
  const unit = (notes["unit before"].unit + notes["unit after"].unit) / 2;
  // The steps before a stop are taken to have gone at the pace of those after it.
  const minutes = (train.seconds + train.resumedFrom * train.secondsPerStep) / 60;
  const figure = (value) => (target.measure === "auc" ? value.toFixed(4) : `${(100 * value).toFixed(2)}%`);
  return {
    "steps, batch, rows": `${train.steps}, ${batch}, ${data.rows}`,
    score: figure(score.test[target.measure]),
    "  simulated": figure(simulated.test[target.measure]),
    "  target": figure(target.score),
    "training (min)": `${minutes.toFixed(1)}${train.resumedFrom > 0 ? `, from a stop at step ${train.resumedFrom}` : ""}`,
    "  at a unit of 0.5 s": ((minutes * TARGET_UNIT_SECONDS) / unit).toFixed(1),
    "  target ": `${target.minutes}`,
    "seconds a step": train.secondsPerStep.toFixed(2),
    "unit (s)": unit.toFixed(3),
    "keygen, encrypt, decrypt (s)": [keygen, encrypt, decrypt].map(({ seconds }) => seconds.toFixed(0)).join(", "),
    "peak memory": formatBytes(train.peakBytes),
    "server's folder": formatBytes(keygen.bytes),
    upload: formatBytes(encrypt.bytes),
    kernels: train.kernels ?? "",
  };
}

const names = positionals.length > 0 ? positionals : Object.keys(RECORDS);
const columns = [];
for (const name of names) columns.push(await measure(name));
const rows = Object.keys(columns[0]).map((figure) => [figure, ...columns.map((column) => column[figure])]);
console.log(formatTable([["", ...names], ...rows]).join("\n"));
