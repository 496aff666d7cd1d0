// npm run bench -- [--data DIR] [--against COMMIT] [--kernels PATH,...] [--turns N] [--steps N] [CASE...]
// Trains each case under encryption, in a process of its own. The machine's speed drifts, so the contenders take turns,
// and the unit and the calibration's probe are timed between them.
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { secondsOfUnit } from "../dist/runtime/openfhe/unit.js";
import { range, sum } from "../dist/support/arrays.js";
import { formatBytes, formatTable } from "../dist/support/format.js";
import { CASES, dataOf, modelText } from "./cases.mjs";
import { blindgrad, blindgradJson, builtCommit, inScratch, thisCheckout } from "./checkouts.mjs";
import { predictedStepSeconds, secondsOverReference } from "./pace.mjs";

const text = { type: "string" };
const { values: flags, positionals } = parseArgs({
  options: { data: text, against: text, kernels: text, steps: text, turns: { ...text, default: "1" } },
  allowPositionals: true,
});
const turns = Number(flags.turns);
if (!(Number.isInteger(turns) && turns > 0)) throw new Error("--turns takes a whole number above 0.");

const ours = flags.kernels?.split(",").map((kernels) => thisCheckout(kernels)) ?? [thisCheckout()];
for (const checkout of ours) blindgrad(checkout, ["setup"]);
/** The baseline takes each path too. */
const baselines = flags.against ? ours.map(({ kernels }) => ({ ...builtCommit(flags.against), kernels })) : [];
const [baseline] = baselines;
const everyone = [...ours, ...baselines];
const mean = (values) => sum(values) / values.length;

/** Every contender takes the same steps: two cycles of the longest, unless `--steps` or the case says. */
function modelOf(checkout, given, path) {
  const each = baselines.includes(checkout) ? { ...given, crypto: given.baselineCrypto ?? given.crypto } : given;
  const others = each.train.filter((line) => !line.startsWith("steps"));
  const withSteps = (steps) => writeFileSync(path, modelText({ ...each, train: [...others, `steps ${steps}`] }));
  if (flags.steps) return withSteps(flags.steps);
  writeFileSync(path, modelText(each));
  if (others.length < each.train.length) return;
  withSteps(2 * Math.max(...everyone.map((other) => blindgradJson(other, ["plan", path]).stepsPerBootstrap)));
}

/** An earlier commit may refuse a wide model, and then says why. */
function baselineCanPlan(each) {
  return inScratch((at) => {
    modelOf(baseline, each, at("bench.mlp"));
    try {
      return blindgrad(baseline, ["plan", at("bench.mlp")]) !== "";
    } catch (error) {
      if (error.status === 2) return false;
      throw error;
    }
  });
}

function turnOf(checkout, each, data) {
  return inScratch((at) => {
    modelOf(checkout, each, at("bench.mlp"));
    const report = blindgradJson(checkout, ["plan", at("bench.mlp")]);
    const train = () => blindgradJson(checkout, ["run", at("bench.mlp"), "--data", data, "--holdout", "0.2"]);
    if (baselines.includes(checkout)) return { report, run: train(), calibrated: Number.NaN };
    const [before, run, after] = [secondsOverReference(checkout), train(), secondsOverReference(checkout)];
    return { report, run, calibrated: predictedStepSeconds(at("bench.mlp"), mean([before, after])) };
  });
}

function figuresOf(all, unit, { tolerance = 2 ** -12 }) {
  const [{ report }] = all;
  const { predicted } = report;
  const of = (key) => all.map(({ run }) => run[key]);
  const seconds = mean(of("secondsPerStep"));
  const calibrated = mean(all.map((turn) => turn.calibrated));
  const [bits, move] = [Math.min(...of("precisionBits")), of("largestMove")[0]];
  const gigabytes = (bytes) => `${(bytes / 2 ** 30).toFixed(2)} GB`;
  if (2 ** -bits > tolerance) process.exitCode = 1;
  return {
    kernels: of("kernels")[0] ?? "",
    packing: report.layout ?? "tiles",
    ring: `2^${Math.log2(report.ringDimension)}`,
    steps: of("steps")[0],
    "unit (s)": unit.toFixed(3),
    "units a step": (seconds / unit).toFixed(2),
    "seconds a step": seconds.toFixed(2),
    "  each turn": of("secondsPerStep").map((each) => each.toPrecision(3)),
    "  predicted, calibrated": Number.isNaN(calibrated) ? "" : calibrated.toFixed(2),
    "samples a second": (report.batch / seconds).toFixed(1),
    "share in refreshes": `${(100 * mean(of("bootstrapShare"))).toFixed(0)}%`,
    "peak memory": gigabytes(Math.max(...of("peakBytes"))),
    "  predicted ": gigabytes(predicted.peakBytes),
    "key generation (s)": mean(of("keySeconds")).toFixed(0),
    keys: formatBytes(predicted.keyBytes),
    "upload a row": formatBytes(predicted.uploadBytesPerRow),
    "weight bits": bits.toFixed(1),
    "  predicted": predicted.precisionBits.toFixed(1),
    "  within tolerance": 2 ** -bits > tolerance ? "NO" : move >= 30 * tolerance ? "yes" : "moved too little",
    "largest move": move.toFixed(3),
  };
}

const paces = {};
for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
  const data = dataOf(name, flags.data);
  if (!data) continue;
  const contenders = baseline && baselineCanPlan(CASES[name]) ? everyone : ours;
  const [taken, units] = [contenders.map(() => []), [await secondsOfUnit()]];
  for (const _ of range(turns)) {
    for (const [i, checkout] of contenders.entries()) taken[i].push(turnOf(checkout, CASES[name], data));
    units.push(await secondsOfUnit());
  }
  const columns = taken.map((all) => figuresOf(all, mean(units), CASES[name]));
  const seconds = taken.map((all) => mean(all.map(({ run }) => run.secondsPerStep)));
  paces[name] = seconds[0];
  const table = [
    [name, ...contenders.map((checkout) => checkout.name)],
    ...Object.keys(columns[0]).map((figure) => [figure, ...columns.map((column) => `${column[figure]}`)]),
    ...(contenders.includes(baseline)
      ? [
          [
            `times as fast as ${baseline.name}`,
            ...seconds.map((each, i) => (seconds[ours.length + (i % ours.length)] / each).toFixed(1)),
          ],
        ]
      : []),
  ];
  console.log(`${formatTable(table).join("\n")}\n`);
}
if (paces.paper && paces.auto) {
  console.log(`\`packing auto\` is ${(paces.paper / paces.auto).toFixed(1)} times as fast as \`packing paper\`.`);
}
