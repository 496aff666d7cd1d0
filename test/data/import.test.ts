// ONNX in, and the forms of input on the way out. python/tests has the models of other exporters.

import { readFileSync } from "node:fs";
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import { AttributeProto_AttributeType, ModelProtoSchema, NodeProtoSchema } from "onnx-buf";
import { describe, expect, test } from "vitest";
import { DataType, OnnxGraph, ROWS } from "../../src/codegen/onnx/graph.js";
import { defineModel, exportOnnx, importOnnx, predictInTheClear, simulate } from "../../src/index.js";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { IRIS } from "../support/cli.js";
import { onnxOutputs, runOnnx, Tensor } from "../support/onnx.js";
import { distance } from "../support/roles.js";

const random = seededRandom(3, "probe");
const numbers = (count) => range(count).map(() => random.normal() / 2);
const ROWS_IN = range(20).map(() => numbers(3).map((x) => 4 + 3 * x));
const data = ROWS_IN.map(([a, b, c], i) => ({ a, b, c, y: 100 * i }));
const classified = (count) => data.map((row, i) => ({ ...row, y: "cab"[i % count] }));

function modelOf(build, width = 2) {
  const graph = new OnnxGraph(["x", "y"]);
  const dense = (x, inputs, units) =>
    graph.op(
      "Gemm",
      [x, graph.floats("w", numbers(inputs * units), [units, inputs]), graph.floats("b", numbers(units))],
      { transB: 1 },
    );
  graph.output(
    "y",
    build(graph, graph.input("x", DataType.FLOAT, [ROWS, 3], ""), dense),
    DataType.FLOAT,
    [ROWS, width],
    "",
  );
  return graph.serialise({});
}
const outputsOf = async (bytes) =>
  (await onnxOutputs(bytes, () => ({ x: new Tensor("float32", ROWS_IN.flat(), [20, 3]) }))).y;

describe("an imported model predicts as onnxruntime runs it", () => {
  const deep = (graph, x, dense) => {
    const z = dense(graph.op("Div", [graph.op("Sub", [x, graph.floats("m", [4, 3, 5])]), graph.scalar("s", 2)]), 3, 5);
    const normal = ["g", "b", "m"].map((name) => graph.floats(name, numbers(5)));
    const first = graph.op("BatchNormalization", [
      graph.op("Add", [graph.op("Mul", [z, z]), z]),
      ...normal,
      graph.floats("v", [1, 2, 3, 4, 5]),
    ]);
    const cubic = graph.op("Sub", [
      graph.scalar("one", 1),
      graph.op("Pow", [dense(first, 5, 4), graph.scalar("three", 3)]),
    ]);
    return (units) => dense(cubic, 4, units);
  };

  test.each([[{}], [{ data }]])("a regression with two polynomial layers", async (options) => {
    const bytes = modelOf((...parts) => deep(...parts)(1), 1);
    const { model, weights } = await importOnnx(bytes, options);
    expect(model.network.hidden).toEqual([
      { units: 5, activation: "polyrelu" },
      { units: 4, activation: "polynomial", coefficients: [1, 0, 0, -1].map((each) => expect.closeTo(each)) },
    ]);
    const rows = options.data ?? ROWS_IN.map(([x0, x1, x2]) => ({ x0, x1, x2 }));
    expect(distance((await predictInTheClear(weights, { data: rows })).values, await outputsOf(bytes))).toBeLessThan(
      1e-3,
    );
    if (options.data)
      expect((await simulate(model, { data, init: weights, steps: 0, mode: "exact" })).weights.layers).toEqual(
        weights.layers,
      );
  });

  test.each([
    ["Softmax", 3],
    ["Sigmoid", 1],
  ])("a classifier that ends in %s", async (end, width) => {
    const data = classified(Math.max(2, width));
    const bytes = modelOf((graph, x, dense) => graph.op(end, [deep(graph, x, dense)(width)]), width);
    const { weights } = await importOnnx(bytes, { data });
    const { probabilities } = await predictInTheClear(weights, {
      data,
      probabilities: true,
    });
    expect(
      distance(
        probabilities.map((row) => row.slice(-width)),
        await outputsOf(bytes),
      ),
    ).toBeLessThan(1e-4);
    expect(weights.classes).toEqual(width === 1 ? ["a", "c"] : ["a", "b", "c"]);
  });
});

test.each([
  [
    "Tanh",
    (g, x, dense) => dense(g.op("Tanh", [dense(x, 3, 3)]), 3, 2),
    /activation Tanh cannot.*--replace-activations/,
  ],
  ["a hidden sigmoid", (g, x, dense) => dense(g.op("Sigmoid", [dense(x, 3, 3)]), 3, 2), /activation Sigmoid cannot/],
  [
    "a scaled sigmoid",
    (g, x, dense) => g.op("Mul", [g.op("Sigmoid", [dense(x, 3, 2)]), g.scalar("s", 100)]),
    /Mul changes what Sigmoid gives/,
  ],
  ["a convolution", (g, x) => g.op("Conv", [x]), /operator Conv cannot.*owner's side/],
  [
    "a residual connection",
    (g, x, dense) => dense(g.op("Add", [x, dense(x, 3, 3)]), 3, 2),
    /Add cannot be imported.*residual/,
  ],
  ["weights of another size", (_, x, dense) => dense(x, 4, 2), /Gemm.*do not fit/],
  [
    "an activation at the end",
    (g, x, dense) => g.op("Pow", [dense(x, 3, 2), g.scalar("two", 2)]),
    /ends in an activation/,
  ],
])("%s is refused", async (_, build, message) => {
  await expect(importOnnx(modelOf(build))).rejects.toThrow(message);
});

test("a file that is no model, or is damaged anywhere, is refused or read", async () => {
  await expect(importOnnx(readFileSync(IRIS))).rejects.toThrow(/not an ONNX model/);
  const bytes = modelOf((g, x, dense) =>
    g.op("Softmax", [dense(g.op("Pow", [dense(x, 3, 2), g.scalar("two", 2)]), 2, 2)]),
  );
  await expect(importOnnx(bytes, { data: data.map(({ c: _, ...rest }) => rest) })).rejects.toThrow(
    /has 2 columns to learn from/,
  );
  for (const place of range(bytes.length)) {
    for (const damaged of [bytes.subarray(0, place), bytes.with(place, bytes[place] ^ (1 << (place % 8)))]) {
      await importOnnx(damaged).catch((error) => expect(error.name, error.stack).toMatch(/InputError|ModelError/));
    }
  }
});

test("a Constant node's list of numbers is read", async () => {
  const model = fromBinary(
    ModelProtoSchema,
    modelOf((g, x, dense) => g.op("Add", [dense(x, 3, 2), "shift"])),
  );
  const attribute = [{ name: "value_floats", type: AttributeProto_AttributeType.FLOATS, floats: [10, -20] }];
  model.graph.node.unshift(create(NodeProtoSchema, { opType: "Constant", output: ["shift"], attribute }));
  const bytes = toBinary(ModelProtoSchema, model);
  const { values } = await predictInTheClear((await importOnnx(bytes)).weights, {
    data: ROWS_IN.map(([x0, x1, x2]) => ({ x0, x1, x2 })),
  });
  expect(distance(values, await outputsOf(bytes))).toBeLessThan(1e-4);
});

describe("an export's inputs", async () => {
  const rows = range(60).map((i) => ({
    age: 20 + i,
    ward: [7, 12, 30][i % 3],
    smoker: i % 4 === 0,
    ill: i % 4 === 0 || i % 3 === 1,
  }));
  const model = defineModel({
    name: "m",
    input: "auto",
    output: "auto",
    data: { categorical: ["ward"] },
    train: { batch: 20, steps: 30 },
  });
  const { weights } = await simulate(model, { data: rows, mode: "exact" });
  const { scores } = await predictInTheClear(weights, { data: rows });
  const column = (type, cell) => new Tensor(type, rows.map(cell), [rows.length, 1]);
  const expectScores = async (options, feeds) =>
    expect(distance((await runOnnx(await exportOnnx(weights, options), () => feeds)).scores, scores)).toBeLessThan(
      1e-5,
    );

  test("take True and 7.0 as text", () =>
    expectScores(
      {},
      {
        age: column("float64", ({ age }) => age),
        ward: column("string", ({ ward }) => `${ward}.0`),
        smoker: column("string", ({ smoker }) => (smoker ? "True" : "FALSE")),
      },
    ));

  test("can be integers and booleans", () =>
    expectScores(
      { integer: ["age,ward"], boolean: ["smoker"] },
      {
        age: column("int64", ({ age }) => BigInt(age)),
        ward: column("int64", ({ ward }) => BigInt(ward)),
        smoker: column("bool", ({ smoker }) => smoker),
      },
    ));

  test("can be one matrix", () =>
    expectScores(
      { matrix: true },
      {
        features: new Tensor(
          "float32",
          rows.flatMap(({ age, ward, smoker }) => [age, ward, Number(smoker)]),
          [rows.length, 3],
        ),
      },
    ));

  test.each([
    [{ boolean: ["ward"] }, /"ward" has the category "7", which a boolean cannot/],
    [{ integer: ["weight"] }, /reads no column "weight"/],
    [{ matrix: true, integer: ["age"] }, /one type for all/],
  ])("refuse %j", (options, message) => expect(exportOnnx(weights, options)).rejects.toThrow(message));
});
