import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Schema } from "../../src/data/encode/schema.js";
import { parametersOf, readWeights, toWeightsFile, type WeightsFile } from "../../src/data/weights/weights.js";
import { fromRows } from "../../src/ir/matrix.js";
import type { Model, Network } from "../../src/model/model.js";
import { writeWeights } from "../../src/store/weights-file.js";
import { modelOf, scratchFolder } from "./samples.js";

const { folder, file, refusal } = scratchFolder();

const schema: Schema = {
  task: "classify",
  features: [{ kind: "number", name: "x", mean: 0, deviation: 1 }],
  scale: "standard",
  clip: 3,
  missing: "mean",
  label: { name: "y", classes: ["__proto__", "b"] },
};
const hidden = [
  { units: 2, activation: "polyrelu" },
  { units: 1, activation: "square" },
] as const;
const modelWith = (changes: Partial<Network> = {}): Model => ({
  ...modelOf(1, 1),
  network: { inputs: 1, hidden, outputs: 1, bias: true, ...changes },
});
const stored: WeightsFile = {
  format: "blindgrad-weights",
  version: 1,
  classes: ["__proto__", "b"],
  schema,
  layers: [
    { name: "dense1", activation: "polyrelu", weights: [[1 / 3, 2]], bias: [3, 4] },
    { name: "dense1.exit", weights: [[5], [6]], bias: [7] },
    { name: "dense2", activation: "square", weights: [[8], [9]], bias: [10] },
    { name: "output", weights: [[1e-300]], bias: [12] },
  ],
};

test("weights survive parameters and the disk unchanged", async () => {
  const parameters = parametersOf(modelWith(), stored);
  expect(parameters.get("dense1.exit.weights")).toEqual({ rows: 2, columns: 1, values: Float64Array.of(5, 6) });
  expect(parameters.get("dense1.bias")).toEqual({ rows: 1, columns: 2, values: Float64Array.of(3, 4) });
  const path = file("older contents", "weights.json");
  await writeWeights(path, toWeightsFile(modelWith(), schema, parameters));
  expect(JSON.parse(readFileSync(path, "utf8"))).toStrictEqual(stored);
  expect(await readWeights(path)).toStrictEqual(stored);
});

test("regression has null classes, and no bias is null", () => {
  const { features, scale, clip, missing } = schema;
  const targets = [{ name: "y", mean: 0, deviation: 1 }];
  const written = toWeightsFile(
    modelWith({ hidden: [], bias: false }),
    { task: "regress", features, scale, clip, missing, targets },
    new Map([["output.weights", fromRows([[2]])]]),
  );
  expect(written.classes).toBeNull();
  expect(written.layers).toStrictEqual([{ name: "output", weights: [[2]], bias: null }]);
});

test.each([Number.NaN, Number.POSITIVE_INFINITY])("%d is never written", async (value) => {
  const parameters = new Map(parametersOf(modelWith(), stored)).set("dense2.bias", fromRows([[value]]));
  expect(() => toWeightsFile(modelWith(), schema, parameters)).toThrow("diverged: dense2.bias");
  const path = file("older contents", "weights.json");
  const layers = [{ name: "output", weights: [[value]], bias: null }];
  await expect(writeWeights(path, { ...stored, layers })).rejects.toThrow("layers.0.weights.0.0");
  expect(readFileSync(path, "utf8")).toBe("older contents");
});

test.each<[Partial<Network>, string]>([
  [{ inputs: 3 }, 'layer "dense1" has 1 × 2 weights, where the model has 3 × 2 weights'],
  [{ bias: false }, 'layer "dense1" has 2 biases, where the model has no bias'],
  [{ hidden: [hidden[0], { units: 1, activation: "polyrelu" }] }, 'layer "dense2" has square, where the model has'],
  [{ hidden: [...hidden, hidden[1]] }, 'they have no layer "dense2.exit"'],
  [{ hidden: [] }, 'the model has no layer "dense1", "dense1.exit", "dense2"'],
])("refuses a model with %j", (changes, message) => {
  expect(() => parametersOf(modelWith(changes), stored)).toThrow(message);
});

const withLayer = (layer: object) => ({ ...stored, layers: [{ name: "output", bias: null, ...layer }] });

test.each([
  ["version 4, and this blindgrad reads up to 3. Upgrade blindgrad.", { format: "blindgrad-weights", version: 4 }],
  ["not a blindgrad weights file", null],
  ["classes differ", { ...stored, classes: null }],
  ["layers.0.weights.0.0", withLayer({ weights: [[null]] })],
  ["layers.0.weights", withLayer({ weights: [] })],
  ["2 rows of weights for 1 inputs", withLayer({ weights: [[1], [2]] })],
  ["2 biases for 1 units", withLayer({ weights: [[1]], bias: [1, 2] })],
  ["do not fit the label", withLayer({ weights: [[1, 2, 3]] })],
])("reading says: %s", async (message, json) => {
  expect(await refusal(readWeights(file(JSON.stringify(json), "bad.json")))).toContain(message);
});

test("refuses a truncated file and bad paths", async () => {
  expect(await refusal(readWeights(file('{"format":', "cut.json")))).toContain("cut.json: this is not JSON");
  expect(await refusal(readWeights(join(folder, "absent.json")))).toContain("cannot read the file");
  expect(await refusal(writeWeights(join(folder, "absent", "w.json"), stored))).toContain("cannot write the file");
  expect(await refusal(writeWeights(folder, stored))).toContain("it is a folder");
});
