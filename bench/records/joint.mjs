// node bench/records/joint.mjs --data DIR [--parties 3] [--work FOLDER]
// The record `adult` at 128 bits, under one key holder and under joint keys, through the commands. Both train on the same
// rows, split among the parties. They take turns, since the machine's speed drifts.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { readModel, scoreInTheClear } from "../../dist/index.js";
import { cacheFolder } from "../../dist/runtime/openfhe/cache.js";
import { range, sum } from "../../dist/support/arrays.js";
import { formatBytes, formatTable } from "../../dist/support/format.js";
import { blindgrad, blindgradJson, thisCheckout } from "../checkouts.mjs";
import { modelOf, RECORDS } from "./cases.mjs";

const text = { type: "string" };
const { values: flags } = parseArgs({
  options: { data: text, parties: { ...text, default: "3" }, work: { ...text, default: join(cacheFolder(), "joint") } },
});
if (!flags.data) throw new Error("Give --data DIR, a folder with tables/adult.data and adult.test.");
const TURNS = 4;
const [here, model] = [thisCheckout(), modelOf("adult")];
const names = range(Number(flags.parties)).map((i) => `p${i + 1}`);
const at = (...path) => resolve(flags.work, ...path);
mkdirSync(at(), { recursive: true });

/** Each finished stage is noted, so the same command resumes. */
const notes = existsSync(at("notes.json")) ? JSON.parse(readFileSync(at("notes.json"), "utf8")) : {};
function stage(title, work) {
  if (notes[title]) return notes[title];
  console.error(title);
  const started = performance.now();
  notes[title] = { ...work(), seconds: (performance.now() - started) / 1000 };
  writeFileSync(at("notes.json"), JSON.stringify(notes));
  return notes[title];
}
const run = (...args) => void blindgrad(here, args);
const bytesIn = (folder) => sum(readdirSync(folder).map((file) => statSync(join(folder, file)).size));

const split = await RECORDS.adult.split(flags.data, at());
const sample = split.first(RECORDS.adult.fitted);
const [header, ...rows] = readFileSync(split.first(readModel(model).data.rows), "utf8")
  .trim()
  .split("\n");
for (const [i, name] of names.entries()) {
  writeFileSync(at(`${name}.csv`), `${[header, ...rows.filter((_, row) => row % names.length === i)].join("\n")}\n`);
}

stage("keygen", () => run("keygen", model, "--data", sample, "-o", at("keys")));
stage("invite", () => run("invite", model, "--parties", names.join(), "--data", sample, "-o", at("exchange")));
stage("join", () => {
  for (const _ of range(3)) for (const name of names) run("join", at("exchange"), "--as", name, "-o", at(name));
});
stage("assemble", () => run("assemble", at("exchange"), "-o", at("server")));

const kinds = [
  { kind: "one", server: at("keys/server"), publicOf: () => at("keys/public") },
  { kind: "joint", server: at("server"), publicOf: (name) => at(name, "public") },
].map((each) => ({
  ...each,
  uploads: names.map((name) => at(`${each.kind}-${name}.bg`)),
  weights: at(`${each.kind}.bg`),
}));
for (const { kind, publicOf, uploads } of kinds) {
  stage(`encrypt, ${kind}`, () => {
    for (const [i, name] of names.entries())
      run("encrypt", publicOf(name), "--data", at(`${name}.csv`), "--require-security", "-o", uploads[i]);
  });
}

const { steps } = blindgradJson(here, ["plan", model]);
const stops = range(TURNS).map((turn) => `${Math.ceil((steps * (turn + 1)) / TURNS)}`);
const turns = stops.map((stop) =>
  kinds.map(({ kind, server, uploads, weights }) =>
    stage(`train to ${stop}, ${kind}`, () =>
      blindgradJson(here, [
        "train",
        server,
        "--data",
        ...uploads,
        "--steps",
        stop,
        "-o",
        at(`${kind}-run`),
        "--extract",
        weights,
      ]),
    ),
  ),
);

// All parties would do the same work, so one audits and the others go without.
const [{ uploads, weights }, secretOf] = [kinds[1], (name) => at(name, "secret")];
const shares = names.map((name) => at(`${name}.share`));
stage("audit", () =>
  run(
    "audit",
    secretOf("p1"),
    weights,
    "--exchange",
    at("exchange"),
    "--data",
    ...uploads,
    ...stops.flatMap((stop) => ["--steps", stop]),
  ),
);
stage("unlock", () => {
  for (const [i, name] of names.entries())
    run("unlock", secretOf(name), weights, "-o", shares[i], ...(i > 0 ? ["--trust-server"] : []));
});
run("decrypt", secretOf("p1"), weights, "--shares", ...shares, "-o", at("joint.json"));
run("decrypt", at("keys/secret"), kinds[0].weights, "-o", at("one.json"));

const pace = (i) => sum(turns.map((turn) => turn[i].secondsPerStep)) / TURNS;
const aucs = await Promise.all(
  kinds.map(async ({ kind }) => (await scoreInTheClear(at(`${kind}.json`), { data: split.test })).auc),
);
const [one, joint] = kinds.map(({ kind }) =>
  JSON.parse(readFileSync(at(`${kind}.json`), "utf8")).layers.flatMap((layer) => layer.weights.flat()),
);
const seconds = (title, among = 1) => (notes[title].seconds / among).toFixed(0);
const both = (title, figure) => [title, ...kinds.map(figure)];
const table = [
  ["", "one key holder", `${names.length} parties`],
  both("AUC", (_, i) => aucs[i].toFixed(4)),
  both("seconds a step", (_, i) => pace(i).toFixed(2)),
  both("  over one key holder's, by turn", (_, i) =>
    turns.map((turn) => (turn[i].secondsPerStep / turn[0].secondsPerStep).toFixed(2)).join(", "),
  ),
  ["  in all", "", (pace(1) / pace(0)).toFixed(2)],
  [
    "weights apart, at most",
    "",
    `2^${Math.log2(Math.max(...one.map((weight, i) => Math.abs(weight - joint[i])))).toFixed(1)}`,
  ],
  both("peak memory", (_, i) => formatBytes(turns[0][i].peakBytes)),
  both("server's folder", ({ server }) => formatBytes(bytesIn(server))),
  both("uploads", (each) => formatBytes(sum(each.uploads.map((path) => statSync(path).size)))),
  ["keygen, or a party's join (s)", seconds("keygen"), seconds("join", names.length)],
  ["a party's files in the exchange", "", formatBytes(bytesIn(at("exchange/p1")))],
  [
    "assemble, audit, unlock (s)",
    "",
    [seconds("assemble"), seconds("audit"), seconds("unlock", names.length)].join(", "),
  ],
  ["a share of the weights", "", formatBytes(statSync(shares[0]).size)],
];
console.log(formatTable(table).join("\n"));
