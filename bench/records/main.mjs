// npm run records -- --data DIR [--work FOLDER] [CASE...]
// Whole trainings at 128 bits, through the commands of the real roles. Each finished stage is noted in the work folder,
// so the same command resumes.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { parametersOf } from "../../dist/data/weights/weights.js";
import { readModel, scoreInTheClear } from "../../dist/index.js";
import { largestDifference } from "../../dist/ir/matrix.js";
import { cacheFolder, sha256 } from "../../dist/runtime/openfhe/cache.js";
import { sum } from "../../dist/support/arrays.js";
import { formatBytes, formatTable } from "../../dist/support/format.js";
import { blindgrad, blindgradJson, thisCheckout } from "../checkouts.mjs";
import { predictedStepSeconds, secondsOverReference } from "../pace.mjs";
import { baselineIn } from "./baseline.mjs";
import { figureOf, modelOf, RECORDS, simulated } from "./cases.mjs";

const { values: flags, positionals } = parseArgs({
  options: { data: { type: "string" }, work: { type: "string", default: join(cacheFolder(), "records") } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !RECORDS[name]);
if (!flags.data || unknown) {
  console.error(
    `Give --data DIR, a folder with mnist/, fashion-mnist/, letter.csv, tables/adult.* and snips/*.jsonl, and any of ${Object.keys(RECORDS).join(", ")}.`,
  );
  process.exit(2);
}
const here = thisCheckout();
blindgrad(here, ["setup"]);
const measureT = await baselineIn(resolve(flags.work, "baseline"), flags.data);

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
  const [sample, data] = [split.first(RECORDS[name].fitted), split.first(model.data.rows)];
  await stage("simulate", async () => ({ test: (await simulated(RECORDS[name], model, split)).test }));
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
  await stage("baseline before", () => ({ t: measureT(), pace: secondsOverReference(here) }));
  await stage("train", () =>
    blindgradJson(here, ["train", at("keys/server"), "--data", at("rows.bg"), "-o", at("run")]),
  );
  await stage("baseline after", () => ({ pace: secondsOverReference(here), t: measureT() }));
  await stage("decrypt", () => {
    run("extract", at("keys/server"), "--run", at("run"), "-o", at("weights.bg"));
    run("decrypt", at("secret"), at("weights.bg"), "-o", at("weights.json"));
  });
  await stage("score", async () => ({ test: await scoreInTheClear(at("weights.json"), { data: split.test }) }));
  await stage("compare", async () => {
    const exact = parametersOf(model, (await simulated(RECORDS[name], model, split, "exact")).weights);
    const decrypted = parametersOf(model, JSON.parse(readFileSync(at("weights.json"), "utf8")));
    const { predicted } = blindgradJson(here, ["plan", path, "--schema", at("keys/public")]);
    return { bits: -Math.log2(largestDifference(exact, decrypted)), predicted };
  });
  return figuresOf(name, model, notes);
}

function figuresOf(name, { train: { batch }, data }, { simulate, keygen, encrypt, train, decrypt, score, ...notes }) {
  const target = RECORDS[name];
  const [t, pace] = ["t", "pace"].map((key) => (notes["baseline before"][key] + notes["baseline after"][key]) / 2);
  const { bits, predicted } = notes.compare;
  // The steps before a stop are taken to have gone at the pace of those after it.
  const seconds = train.seconds + train.resumedFrom * train.secondsPerStep;
  const figure = (value) => figureOf(target, value);
  return {
    "steps, batch, rows": `${train.steps}, ${batch}, ${data.rows}`,
    score: figure(score.test[target.measure]),
    "  simulated": figure(simulate.test[target.measure]),
    "  target": figure(target.score),
    "training (s)": `${seconds.toFixed(0)}${train.resumedFrom > 0 ? `, from a stop at step ${train.resumedFrom}` : ""}`,
    "  over T": (seconds / t).toFixed(3),
    "  target ": target.time.toFixed(3),
    "T (s)": t.toFixed(0),
    "seconds a step": train.secondsPerStep.toFixed(2),
    "  predicted, calibrated": predictedStepSeconds(modelOf(name), pace).toFixed(2),
    "weight bits": bits.toFixed(1),
    "  predicted": predicted.precisionBits.toFixed(1),
    "keygen, encrypt, decrypt (s)": [keygen, encrypt, decrypt].map(({ seconds }) => seconds.toFixed(0)).join(", "),
    "peak memory": formatBytes(train.peakBytes),
    "  predicted ": formatBytes(predicted.peakBytes),
    "server's folder": formatBytes(keygen.bytes),
    upload: formatBytes(encrypt.bytes),
    kernels: train.kernels ?? "",
  };
}

const names = positionals.length > 0 ? positionals : Object.keys(RECORDS);
const columns = [];
for (const name of names) {
  columns.push(await measure(name));
  console.error(`${name}: ${columns.at(-1).score} in ${columns.at(-1)["training (s)"]} s`);
}
const rows = Object.keys(columns[0]).map((figure) => [figure, ...columns.map((column) => column[figure])]);
console.log(formatTable([["", ...names], ...rows]).join("\n"));
