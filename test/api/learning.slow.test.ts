// Every setting for short trainings, alike on tensors, on slot vectors, under OpenFHE and in onnxruntime.

import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import * as api from "../../src/index.js";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, blindgradJson, IRIS, scratchFolder } from "../support/cli.js";
import { runOnnxOnCsv } from "../support/onnx.js";
import { distance, expectSameTraining, withServer } from "../support/roles.js";

const { compile, decrypt, defineModel, encrypt, exportOnnx, keygen, predictInTheClear, simulate } = api;
const at = scratchFolder();
const random = seededRandom(5, "probe");
const lines = range(45).map((i) => {
  const [x, z] = [random.normal(), random.normal()];
  const town = i < 2 ? `rare${i}` : ["a", "b", "a", "b", ""][i % 5];
  return [
    i % 9 ? x : "",
    i % 11 ? i % 4 : 9999,
    i % 7 ? 1e9 + z : "",
    town,
    `t${i}`,
    x + z / 2 > 0.5 ? "yes" : "no",
    Math.exp(2 * x),
  ].join();
});
const data = at("rows.csv", `x,children,z,town,tag,y,price\n${lines.join("\n")}\n`);
const crypto = { security: "none", ring: 2 ** 10, precision: 20 };
const classes = { label: "y", ignore: ["price"], rare: 3, missing: "flag" };

describe.each([
  [
    "components, a weighted loss and class weights",
    {
      dense: [5, 4],
      data: { ...classes, pieces: 3, components: 5, whiten: 1, balance: "on" },
      train: { loss: { weighted: 2.5 }, boost: 1.5, decay: 0.1 },
    },
  ],
  [
    "one score, backprop and a compact upload",
    {
      output: { auto: 1 },
      data: { ...classes, balance: [["yes", 2]] },
      train: { loss: { weighted: 1 }, learning: "backprop", boost: 2 },
      crypto: { ...crypto, upload: "compact" },
    },
  ],
  [
    "damped components of capped length, with weights on the answers",
    {
      data: {
        ...classes,
        ...{ scale: "robust", pieces: 3, components: 6, whiten: 1, damping: 0.3, bend: 0.5, length: 1.1 },
        ...{ balance: "on", weigh: "answers" },
      },
      train: { loss: { weighted: 1 } },
    },
  ],
  [
    "pieces and a logarithm",
    {
      data: { label: "price", task: "regress", ignore: ["y", "tag"], pieces: 3, transform: "log", length: "equal" },
      crypto: { ...crypto, range: 4 },
    },
  ],
])("%s", (name, settings) => {
  const train = { batch: 16, steps: 12, rate: 0.002, schedule: "warmup", initial: [1.5, 0.5], ...settings.train };
  const model = defineModel({ name: "m", input: "auto", dense: [5], output: "auto", crypto, ...settings, train });
  const weightsOf = async (mode, steps) => (await simulate(model, { data, mode, steps })).weights;
  const answering = model.data.task === "classify" ? { probabilities: true, threshold: 0.3 } : {};
  const expectSame = (found, wanted, tolerance) => {
    expect(found.labels).toEqual(wanted.labels);
    for (const key of ["scores", "probabilities", "values"])
      if (wanted[key]) expect(distance(found[key], wanted[key])).toBeLessThan(tolerance);
  };

  test("on slot vectors", async () => {
    expectSameTraining(await weightsOf("slots"), await weightsOf("exact"), await weightsOf("exact", 0));
  });

  test("through the roles", async () => {
    const path = (file) => at(`${name}-${file}`);
    const keys = await keygen(model, { data, output: path("keys") });
    await encrypt(keys.public, { data, output: path("rows") });
    await encrypt(keys.public, { data, output: path("queries"), unlabelled: true });
    await withServer(keys.server, async (server) => {
      await server.train({ data: path("rows"), output: path("run") });
      await server.predict({ run: path("run"), data: path("queries"), output: path("result") });
    });
    const { weights } = await decrypt(keys.secret, path("run"));
    expectSameTraining(weights, await weightsOf("exact"), await weightsOf("exact", 0));
    expectSame(
      (await decrypt(keys.secret, path("result"), answering)).predictions,
      await predictInTheClear(weights, { data, ...answering }),
      1e-3,
    );
    const { layers } = await blindgradJson(["plan", at(`${name}.mlp`, api.printModel(model)), "--schema", keys.public]);
    expect(layers[0].inputs).toBe(weights.layers[0].weights.length);
  });

  test("in onnxruntime", async () => {
    const weights = await weightsOf("exact");
    for (const options of [answering, {}]) {
      expectSame(
        await runOnnxOnCsv(await exportOnnx(weights, options), data),
        await predictInTheClear(weights, { data, ...options }),
        1e-4,
      );
    }
  });
});

test("a weighted loss keeps a step at five levels, and is reported at its value", async () => {
  const define = (more) =>
    defineModel({
      name: "m",
      input: 4,
      dense: [8],
      output: 3,
      data: { balance: "on" },
      train: { loss: { weighted: 2.5 }, ...more },
    });
  expect(compile(define({ boost: 1.5, decay: 0.1 })).report.levelsPerStep).toBe(5);
  const { epochs } = await simulate(define({ initial: 1e-12, steps: 1 }), { data: IRIS, mode: "exact" });
  expect(epochs[0].exits[0].loss).toBeCloseTo(3.5 / 2, 9);
});

test("weights that outgrow the usual plan get one that holds them", async () => {
  const model = defineModel({
    name: "m",
    input: 4,
    output: 3,
    train: { batch: 150, steps: 4, rate: 1e-4 },
    crypto: { security: "none", ring: 2 ** 10 },
  });
  const { weights: init } = await simulate(model, { data: IRIS, steps: 0 });
  for (const row of init.layers[0].weights) row.fill(16);
  const notes = [];
  const { precisionBits, largestMove } = await api.run(model, { data: IRIS, init, onNote: (line) => notes.push(line) });
  expect(notes.join()).toMatch(/the plan has `range \d+`/);
  expect(precisionBits).toBeGreaterThan(10);
  expect(largestMove).toBeGreaterThan(30 * 2 ** -10);
});

test("the commands give probabilities only when asked, score clear rows, and draw a run of one step", async () => {
  const model = at(
    "plain.mlp",
    api.printModel(
      defineModel({ name: "m", input: "auto", output: "auto", data: classes, train: { batch: 15, steps: 1 } }),
    ),
  );
  const [weights, csv, page] = ["plain.json", "plain.csv", "plain.html"].map((name) => at(name));
  const { stdout } = await blindgrad([
    "simulate",
    model,
    "--data",
    data,
    "--test",
    data,
    "--mode",
    "exact",
    "-o",
    weights,
    "--html",
    page,
  ]);
  expect(stdout).toMatch(/1 step on 15 of 45 rows.*Baseline \d+\.\d%.*AUC 0\.\d{3}.*Recall +Precision +as no +as yes/s);
  expect(readFileSync(page, "utf8")).toMatch(/<polyline points="\S+ \S+"[^>]*stroke-width: 8.*ROC curve.*as yes/s);
  const { test: score } = await blindgradJson(["score", "--weights", weights, "--data", data]);
  expect(stdout).toContain(`AUC ${score.auc.toFixed(3)}`);

  const headerWith = async (...flags) => {
    await blindgrad(["predict", "--weights", weights, "--data", data, "-o", csv, ...flags]);
    return readFileSync(csv, "utf8").split("\n")[0];
  };
  expect(await headerWith("--threshold", "0.1")).toBe("y,score_no,score_yes");
  expect(await headerWith("--probabilities")).toBe("y,score_no,score_yes,probability_no,probability_yes");
  expect((await blindgrad(["export", weights, "-o", at("x.onnx"), "--threshold", "2"])).code).toBe(2);
});

test("tune beats a timid model within its time, keeps the comments, and gives the same again", async () => {
  const text =
    "# Mine.\nmodel m {\n  input 4\n  dense 4 # narrow\n  output 3\n}\n\ntrain {\n  # Slowly.\n  rate 0.000001\n  epochs 2\n}\n\ncrypto {\n  packing diagonals\n}\n";
  const [path, notes] = [at("timid.mlp", text), []];
  const options = { data: IRIS, minutes: 0.5, trials: 4 };
  const tuned = await api.tuneModel(path, { ...options, onNote: (line) => notes.push(line) });
  expect(tuned).toMatch(/^# Mine\.\n.*dense \d+ # narrow\n.*# Slowly\.\n {2}rate /s);
  expect(notes.join("\n")).toMatch(/Steps +Predicted time +Validation accuracy.*chosen/s);
  const model = api.parseModel(tuned);
  expect(compile(model).report.predicted.totalSeconds).toBeLessThanOrEqual(30);
  expect((await simulate(model, { data: IRIS, holdout: 0.3 })).test.accuracy).toBeGreaterThan(0.85);
  await api.tuneModel(path, { ...options, output: path });
  expect(readFileSync(path, "utf8")).toBe(tuned);
  await expect(api.tuneModel(path, { ...options, minutes: 0.001 })).rejects.toThrow(/fits in 0.001 minutes/);
}, 400_000);
