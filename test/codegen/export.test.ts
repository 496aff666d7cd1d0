import { existsSync, readFileSync } from "node:fs";
import { fromBinary } from "@bufbuild/protobuf";
import { Command } from "commander";
import { ModelProtoSchema } from "onnx-buf";
import { describe, expect, test, vi } from "vitest";
import { exportCommand } from "../../src/cli/commands/export.js";
import { terminal } from "../../src/cli/terminal.js";
import { signatureOf, toOnnx } from "../../src/codegen/onnx/index.js";
import { loadData } from "../../src/data/dataset.js";
import { inputCount } from "../../src/data/encode/schema.js";
import { decodeOutputs } from "../../src/data/predictions.js";
import { WeightsFile } from "../../src/data/weights/weights.js";
import { toRows } from "../../src/ir/matrix.js";
import { predictInTheClear } from "../../src/roles/local/predict-clear.js";
import { range } from "../../src/support/arrays.js";
import { modelOf, scratchFolder } from "../data/samples.js";
import { PENGUINS } from "../support/cli.js";
import { idxFile } from "../support/idx.js";
import { runOnnx, runOnnxOnCsv, Tensor } from "../support/onnx.js";

const { file, folder, refusal } = scratchFolder();
const penguins = (await loadData(modelOf(10, 3, { labels: ["species"] }), { data: [PENGUINS] })).schema;
const encoding = { scale: "standard", clip: 3, missing: "mean" };
const number = (name, mean = 0, deviation = 1) => ({ kind: "number", name, mean, deviation });
const twoClasses = { task: "classify", ...encoding, label: { name: "y", classes: ["nö", "yes"] } };

/** Fixed weights that follow no pattern, with an exit after each hidden layer. */
function weightsOf(schema, outputs, { activations = ["polyrelu", "square"], bias = true } = {}) {
  let drawn = 0;
  const row = (units) => range(units).map(() => Math.sin((++drawn) ** 2) / 2);
  const layer = (name, inputs, units, activation) => ({
    name,
    activation,
    weights: range(inputs).map(() => row(units)),
    bias: bias ? row(units) : null,
  });
  const layers = activations.flatMap((activation, i) => [
    layer(`dense${i + 1}`, i === 0 ? inputCount(schema) : 5, 5, activation),
    layer(i === activations.length - 1 ? "output" : `dense${i + 1}.exit`, 5, outputs),
  ]);
  if (layers.length === 0) layers.push(layer("output", inputCount(schema), outputs));
  const classes = schema.label?.classes ?? null;
  return WeightsFile.parse({ format: "blindgrad-weights", version: 1, classes, schema, layers });
}

/** Within float32's error, relative to the largest score of a row. */
function expectSame(results, schema, outputs) {
  const { labels, scores } = decodeOutputs(schema, outputs);
  expect(results.labels).toEqual(labels);
  const errors = scores.flatMap((row, i) =>
    row.map((score, j) => Math.abs(score - results.scores[i][j]) / Math.max(1, ...row.map(Math.abs))),
  );
  expect(Math.max(...errors)).toBeLessThan(1e-5);
}

async function expectAgreement(weights, csv, options = {}) {
  const results = await runOnnxOnCsv(toOnnx(weights, options), csv);
  expectSame(results, weights.schema, await predictInTheClear(weights, csv, options));
  return results;
}

const constantsOf = (bytes) => fromBinary(ModelProtoSchema, bytes).graph.initializer;
const parametersIn = (bytes) =>
  constantsOf(bytes).flatMap(({ name, floatData }) => (/\.(weights|bias)$/.test(name) ? floatData : []));

describe("predicting in the clear", () => {
  const weights = {
    schema: { ...twoClasses, features: [number("x", 10, 2)] },
    layers: [
      { name: "dense1", activation: "polyrelu", weights: [[2]], bias: [1] },
      { name: "dense1.exit", weights: [[-1]], bias: [0.5] },
      { name: "dense2", activation: "square", weights: [[0.5]], bias: null },
      { name: "output", weights: [[2]], bias: [1] },
    ],
  };
  const rows = file("x\n12\nNA\n1000\n", "worked.csv");

  test("gives the outputs worked out by hand, at each exit", async () => {
    expect(toRows(await predictInTheClear(weights, rows, { exit: 1 }))).toEqual([[-11.5], [-1.5], [-55.5]]);
    expect(toRows(await predictInTheClear(weights, rows, {}))).toEqual([[73], [3], [1569]]);
  });

  test("keeps the order of rows across slices", async () => {
    const xs = range(30_000).map((i) => i / 4);
    const schema = { ...weights.schema, scale: "none", clip: null };
    const identity = { schema, layers: [{ name: "output", weights: [[1]], bias: null }] };
    const { values } = await predictInTheClear(identity, file(`x\n${xs.join("\n")}`), {});
    expect(Array.from(values)).toEqual(xs);
  });

  test.each([0, 3, 1.5])("lists the exits in place of exit %d", async (exit) => {
    expect(await refusal(predictInTheClear(weights, rows, { exit }))).toContain(
      `no output number ${exit}. Give --exit 1 for "dense1.exit", 2 for "output".`,
    );
  });
});

describe("onnxruntime agrees with predictions in the clear", () => {
  test.each([
    ["the last exit", {}, {}],
    ["an early exit", {}, { exit: 1 }],
    ["no hidden layer", { activations: [] }, {}],
    ["bias off", { bias: false }, {}],
  ])("on Penguins, with categories and missing cells: %s", async (_, shape, options) => {
    const { labels } = await expectAgreement(weightsOf(penguins, 3, shape), PENGUINS, options);
    expect(labels).toHaveLength(344);
    expect(new Set(labels).size).toBeGreaterThan(1);
  });

  test.each([
    { scale: "standard", clip: 0.5 },
    { scale: "standard", clip: null },
    { scale: "none", clip: 2 },
  ])("with one score, unknown categories and %o", async (settings) => {
    const colour = { kind: "category", name: "colour", categories: ["grün", "red"] };
    const features = [number("a", 1.5, 0.5), colour, number("b", 4, 3), { ...colour, name: "none", categories: [] }];
    const lines = range(40).map((i) => [
      i % 7 ? i / 9 - 2 : "",
      ["red", "grün", "", "pink"][i % 4],
      i % 3 ? 5 - i / 4 : "NA",
      "x",
    ]);
    const weights = weightsOf({ ...twoClasses, features, ...settings }, 1, { activations: [] });
    weights.layers[0] = { name: "output", weights: [[0.7], [0.3], [-0.2], [0.1]], bias: [0.44] };
    const { labels } = await expectAgreement(weights, file(`a,colour,b,none\n${lines.join("\n")}`));
    expect(new Set(labels)).toEqual(new Set(["nö", "yes"]));
  });

  test("on regression whose means dwarf their deviations", async () => {
    const targets = [
      { name: "at", mean: 1.7e9, deviation: 2 },
      { name: "small", mean: -3, deviation: 1e-3 },
    ];
    const schema = { task: "regress", ...encoding, features: [number("time", 1.7e12, 10)], targets };
    const csv = file(
      `time\n${range(20)
        .map((i) => 1.7e12 + i - 10.5)
        .join("\n")}`,
    );
    const weights = weightsOf(schema, 2);
    const expected = decodeOutputs(schema, await predictInTheClear(weights, csv, {})).values;
    const { values } = await runOnnxOnCsv(toOnnx(weights), csv);
    expect(new Set(values.map(([at]) => at)).size).toBe(20);
    const errors = expected.flatMap((row, i) =>
      row.map((value, j) => Math.abs(value - values[i][j]) / targets[j].deviation),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-5);
  });

  test("when columns are named as the graph's own values", async () => {
    const names = ["scores", "scores_", "label", "means", "Concat_0", "output.weights", "größe 🐧", "a/b:0"];
    const schema = { ...twoClasses, features: names.map((name, i) => number(name, i)) };
    await expectAgreement(weightsOf(schema, 2), file(`${names}\n${range(8)}\n${range(8).reverse()}\n`));
    expect(signatureOf(schema)).toEqual({ inputs: names, outputs: ["label_", "scores__"] });
  });

  test.each([
    [3, 4, "standard"],
    [28, 28, "standard"],
    [2, 7, "standard"],
    [5, 3, "none"],
  ])("on images %d high and %d wide, scale %s", async (height, width, scale) => {
    const features = [{ kind: "image", width: 4, height: 3, mean: 0.4, deviation: 0.1 }];
    const weights = weightsOf({ ...twoClasses, features, scale }, 2);
    const pixels = Uint8Array.from(range(6 * height * width), (i) => (i * i * 31 + i) % 256);
    const images = file(idxFile([6, height, width], pixels), "some-images-idx3-ubyte");
    const results = await runOnnx(toOnnx(weights), () => ({ pixels: new Tensor("uint8", pixels, [6, height, width]) }));
    expectSame(results, weights.schema, await predictInTheClear(weights, images, {}));
  });
});

describe("rounding", () => {
  const exact = weightsOf(penguins, 3, { activations: ["polyrelu"] });
  exact.layers[0].weights[0][0] = -1e-9;
  const numbers = exact.layers.flatMap(({ weights, bias }) => [...weights.flat(), ...bias]);

  test("leaves weights that were never encrypted as they are", () => {
    expect(parametersIn(toOnnx(exact))).toEqual(numbers.map(Math.fround));
  });

  test.each([
    [14.9, 10],
    [16, 12],
    [31, 12],
  ])("takes weights with noise at %d bits to multiples of 2^-%d", async (noiseBits, bits) => {
    const round = (value) => Math.round(value * 2 ** bits) / 2 ** bits || 0;
    const bytes = toOnnx({ ...exact, noiseBits });
    expect(parametersIn(bytes)).toEqual(numbers.map(round));
    const layers = exact.layers.map((layer) => ({
      ...layer,
      weights: layer.weights.map((row) => row.map(round)),
      bias: layer.bias.map(round),
    }));
    expectSame(
      await runOnnxOnCsv(bytes, PENGUINS),
      penguins,
      await predictInTheClear({ ...exact, layers }, PENGUINS, {}),
    );
  });
});

describe("the command", () => {
  const weights = { ...weightsOf(penguins, 3), noiseBits: 18 };
  const path = file(JSON.stringify(weights), "weights.json");
  const exported = (...args) => {
    const program = new Command();
    exportCommand(program);
    return program.parseAsync(["export", ...args], { from: "user" });
  };

  test("writes the chosen exit alone, and says how it rounded", async () => {
    const notes = vi.spyOn(terminal, "onNote").mockImplementation(() => {});
    await exported(path, "-o", `${folder}/model.onnx`, "--exit", "1");
    const names = constantsOf(readFileSync(`${folder}/model.onnx`)).map(({ name }) => name);
    expect(names.filter((name) => name.endsWith(".weights"))).toEqual(["dense1.weights", "dense1.exit.weights"]);
    expect(notes.mock.calls.join("\n")).toMatch(/gives "label", "scores"\.\n.* multiples of 2\^-12,/);
  });

  test("refuses to overwrite the weights, a wrong exit, and numbers beyond float32", async () => {
    const output = `${folder}/never.onnx`;
    const huge = structuredClone(weights);
    huge.layers[0].bias[0] = 1e39;
    expect(await refusal(exported(path, "-o", path))).toMatch(/would overwrite the input/);
    expect(await refusal(exported(path, "-o", output, "--exit", "3"))).toMatch(/no output number 3/);
    expect(await refusal(exported(file(JSON.stringify(huge), "huge.json"), "-o", output))).toMatch(
      /dense1.bias would overflow/,
    );
    expect(existsSync(output)).toBe(false);
  });
});
