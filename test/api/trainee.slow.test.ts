// Models, models with a pass, and graphs go one way: through training, the weights file, prediction and ONNX.

import { readFileSync } from "node:fs";
import { Tensor } from "onnxruntime-web";
import { describe, expect, test } from "vitest";
import * as api from "../../src/index.js";
import { IRIS, scratchFolder } from "../support/cli.js";
import { onnxOutputs, runOnnxOnCsv } from "../support/onnx.js";
import { distance, expectSameTraining, irisPart, withServer } from "../support/roles.js";

const { compile, decrypt, defineGraph, defineModel, encrypt, exportOnnx, keygen, predictInTheClear, simulate } = api;
const at = scratchFolder();
const crypto = { security: "none", ring: 2 ** 10 };
const definition = {
  name: "m",
  input: 4,
  dense: [5, 4],
  output: 3,
  train: { batch: 10, steps: 4, rate: 0.005 },
  crypto,
};
const model = defineModel(definition);
const table = at("rows.csv", irisPart(5));
const scoresOf = async (weights, options = {}) => (await predictInTheClear(weights, { data: IRIS, ...options })).scores;

async function expectOnnxToAgree(weights, options) {
  const { scores } = await runOnnxOnCsv(await exportOnnx(weights, options), IRIS);
  expect(distance(scores, await scoresOf(weights, options))).toBeLessThan(1e-4);
}

describe("a model with a pass", () => {
  const replacing = (change) => ({
    stage: "source",
    rewrite: (value, g) => (value.op === "polynomial" ? change(value.args[0], g) : value),
  });
  const gated = compile(model, {
    passes: [replacing((z, g) => g.add(z, g.scale(g.multiply(z, g.polynomial(z, [0.5, 0, -1])), 0.5)))],
  });
  const exact = async (subject, more = {}) =>
    (await simulate(subject, { data: table, mode: "exact", ...more })).weights;

  test("trains from a table, and its weights file predicts and exports by the changed graph", async () => {
    const {
      weights,
      epochs,
      test: score,
    } = await simulate(gated, { data: table, test: IRIS, output: at("gated.json") });
    expect([weights.version, epochs.length, score.rows]).toEqual([2, 2, 150]);
    const { features, label } = weights.schema;
    const rows = readFileSync(IRIS, "utf8").trim().split("\n").slice(1);
    const inputs = rows.map((row) =>
      features.map(({ mean, deviation }, i) => Math.max(-3, Math.min(3, (row.split(",")[i] - mean) / deviation))),
    );
    const parameters = Object.fromEntries(
      weights.layers.flatMap(({ name, weights: matrix, bias }) =>
        [
          [`${name}.weights`, matrix],
          [`${name}.bias`, [bias]],
        ].flatMap(([key, value]) => [
          [key, value],
          [`${key}.velocity`, value],
        ]),
      ),
    );
    const { output } = gated.evaluate(parameters, { features: inputs });
    expect(output[0]).toHaveLength(label.classes.length);
    expect(distance(await scoresOf(at("gated.json")), output)).toBeLessThan(1e-12);
    expect(distance(await scoresOf({ ...weights, graph: undefined }), output)).toBeGreaterThan(0.01);
    for (const exit of [1, 2]) await expectOnnxToAgree(at("gated.json"), { exit });
  });

  test("goes through the roles", async () => {
    const keys = await keygen(gated, { data: table, output: at("keys") });
    await encrypt(keys.public, { data: table, output: at("rows.bg") });
    await withServer(keys.server, (server) => server.train({ data: at("rows.bg"), output: at("run") }));
    const [{ weights }, expected] = [await decrypt(keys.secret, at("run")), await exact(gated)];
    expectSameTraining(weights, expected, await exact(gated, { steps: 0 }));
    expect(weights.graph).toEqual(expected.graph);
    expect(weights.graph.nodes.map(({ op }) => op)).toContain("multiply");
  });

  test("that changes nothing gives the model's own file, of version 1", async () => {
    const same = await exact(compile(model, { passes: [replacing((z, g) => g.polynomial(z, [0, 1, 1]))] }));
    expect(same).toEqual(await exact(model));
    expect([same.version, "graph" in same]).toEqual([1, false]);
  });

  test("takes arrays as before", async () => {
    const data = { features: [[1, 0, 0, 1]], targets: [[0, 1, 0]] };
    for (const given of [data, [data, data]])
      expect((await simulate(gated, { data: given })).parameters).toHaveProperty(["dense1.bias"]);
    await expect(simulate(gated, { data, holdout: 0.2 })).rejects.toThrow(/arrays takes no `holdout`/);
  });

  test("reports the loss that it trains", async () => {
    const doubled = {
      stage: "source",
      rewrite: (value, g) => (value.op === "squaredError" ? g.scale(value, 2) : value),
    };
    const firstLosses = async (subject) =>
      (await simulate(subject, { data: table, steps: 1 })).epochs[0].exits.map(({ loss }) => loss);
    const plain = await firstLosses(model);
    expect(
      distance(
        await firstLosses(compile(model, { passes: [doubled] })),
        plain.map((loss) => 2 * loss),
      ),
    ).toBeLessThan(1e-12);
  });

  test.each([
    ["comes before its argument", (graph) => graph.nodes.reverse()],
    [
      "reads",
      (graph) =>
        Object.assign(
          graph.nodes.find(({ op }) => op === "state"),
          { name: "other" },
        ),
    ],
    [
      "matmul was given",
      (graph) =>
        Object.assign(
          graph.nodes.find(({ op }) => op === "matmul"),
          { transposed: true },
        ),
    ],
    ["not the layers' outputs", (graph) => graph.results.pop()],
  ])("has its file refused if the graph is damaged: %s", async (message, damage) => {
    const weights = await exact(gated);
    damage(weights.graph);
    await expect(scoresOf(weights)).rejects.toThrow(new RegExp(`damaged.*${message}`));
  });
});

describe("a polynomial activation", () => {
  const coefficients = [0.1, 1, 0.25, -0.1, 0, 0.01, -0.002, 0.0005];
  const curved = defineModel({ ...definition, dense: [{ units: 5, coefficients }, 4] });

  test("trains under encryption, and survives the weights file, prediction and ONNX", async () => {
    const exact = async (steps) => (await simulate(curved, { data: table, mode: "exact", steps })).weights;
    const { weights } = await api.run(curved, { data: table, output: at("curved.json") });
    expectSameTraining(weights, await exact(4), await exact(0));
    expect(JSON.parse(readFileSync(at("curved.json")))).toMatchObject({
      version: 2,
      layers: [{ coefficients }, {}, {}, {}],
    });
    await expectOnnxToAgree({ ...weights, noiseBits: undefined });
    await expect(simulate(model, { data: table, init: weights })).rejects.toThrow(/has polynomial 0.1, 1, 0.25/);

    const keys = await keygen(curved, { data: table, output: at("curved-keys") });
    const { weights: first } = await decrypt(keys.secret, `${keys.server}/initial-state.bg`);
    expect(distance(await scoresOf(first), await scoresOf(await exact(0)))).toBeLessThan(1e-4);
  });

  test("computes what it says", async () => {
    const { weights } = await simulate(defineModel({ ...definition, dense: [{ units: 1, coefficients }] }), {
      data: table,
      steps: 0,
    });
    Object.assign(weights.layers[0], { weights: [[0], [0], [0], [0]], bias: [2] });
    Object.assign(weights.layers[1], { weights: [[1, 0, 0]] });
    expect((await scoresOf(weights))[0][0]).toBeCloseTo(0.1 + 2 + 1 - 0.8 + 0.32 - 0.128 + 0.064, 12);
  });

  test("is written and read back, and a wrong one is refused", () => {
    expect(api.parseModel(api.printModel(curved))).toEqual(curved);
    const parse = (text) => () => api.parseModel(`model m {\ninput 2\ndense 3 polynomial ${text}\noutput 2\n}`);
    expect(parse("")).toThrow(/needs its coefficients/);
    expect(parse("1 2")).toThrow(/a comma between/);
    expect(parse("1, x")).toThrow(/not `x`/);
    for (const text of ["3", "1, 0", "0, 0, 0, 0, 0, 0, 0, 0, 1"]) expect(parse(text)).toThrow(/from 1 to 7/);
  });
});

describe("a graph", () => {
  const graph = defineGraph("tied", (g) => {
    const [x, w, gain] = [g.input("x", 3), g.parameter("w", [3, 2]), g.parameter("gain", [3], { initialBound: 1 })];
    const code = g.polynomial(g.matmul(x, w), [0.1, 1, 0, -0.2]);
    const copy = g.multiply(g.matmul(g.stopGradient(code), w, { transposed: true }), gain);
    g.output("code", code);
    g.output("copy", g.weightedSum([copy, x], [2, -0.5]));
    g.update(w, g.subtract(w, g.timesRate(g.gradient(g.squaredError(g.subtract(copy, x)), w))));
  });
  const compiled = compile(graph, { train: { batch: 2, steps: 3, rate: 0.1 }, crypto });
  const x = [
    [1, -0.5, 0.25],
    [0.5, 0.75, -1],
  ];
  const outputsOf = (bytes) => onnxOutputs(bytes, () => ({ x: new Tensor("float32", x.flat(), [2, 3]) }));

  test("is exported with all its outputs or one, rounded unless told otherwise", async () => {
    const { parameters } = await simulate(compiled, { data: { x } });
    const expected = compiled.evaluate(parameters, { x });
    const errorOf = (found, name) => distance(found[name], expected[name]);
    const plain = await outputsOf(await exportOnnx(compiled, { parameters, round: false }));
    expect(Math.max(errorOf(plain, "code"), errorOf(plain, "copy"))).toBeLessThan(1e-6);
    const rounded = await outputsOf(await exportOnnx(compiled, { parameters, exit: 1 }));
    expect(Object.keys(rounded)).toEqual(["code"]);
    expect(errorOf(rounded, "code")).toBeGreaterThan(1e-6);
    expect(errorOf(rounded, "code")).toBeLessThan(1e-3);
    await expect(exportOnnx(compiled, { parameters: { w: parameters.w } })).rejects.toThrow(/read "gain"/);
  });

  test.each([
    [{ crypto: { memory: "20GB" } }, /^`crypto.memory` is `'20GB'`.*`memory: 12`\.$/],
    [{ crypto: { ring: 2 ** 10 } }, /^`crypto.ring`: ring 2\^10 is too small/],
    [{ crypto: { precison: 20 } }, /no setting `precison`. Did you mean `precision`/],
    [{ train: { batch: 0 } }, /^`train.batch` is `0`.*at least 1.*`batch: 48`/],
    [{ train: { schedule: "restarts" } }, /^`train.schedule` is/],
  ])("has a fault in %j told by its setting, with no line", (settings, message) => {
    expect(() => compile(graph, { ...settings, train: { rate: 0.1, ...settings.train } })).toThrow(message);
  });
});
