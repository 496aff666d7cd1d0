import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { compile, parseModel, printModel, simulate } from "blindgrad";
import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { training } from "../../examples/iris-arrays.js";
import { inProject } from "../support/cli.js";
import { expectSlopes } from "../support/slopes.js";

const TOLERANCE = 2 ** -14;

function expectExactEnough({ precisionBits, largestMove, steps }, { report }) {
  expect(steps).toBeGreaterThan(report.stepsPerBootstrap);
  expect(largestMove).toBeGreaterThan(30 * TOLERANCE);
  expect(2 ** -precisionBits).toBeLessThan(TOLERANCE);
}

test("the examples pass tsc, against the built package", async () => {
  const args = ["-p", inProject("examples"), "--listFiles"];
  const { stdout } = await promisify(execFile)(inProject("node_modules/.bin/tsc"), args);
  for (const file of ["dist/index.d.ts", "model-in-code.ts", "logistic.ts", "skip-connection.ts"]) {
    expect(stdout).toContain(file);
  }
});

test("the model built in code prints as a model file, and learns under encryption", async () => {
  const { model, outcome } = await import("../../examples/model-in-code.js");
  expect(parseModel(printModel(model), "printed")).toEqual(model);
  expectExactEnough(outcome, compile(model));
  expect(outcome.test.accuracy).toBeGreaterThan(0.7);
});

const [x, y] = [new Matrix(training.x), new Matrix(training.y)];
const affine = (from, weights, bias) => from.mmul(new Matrix(weights)).addRowVector(bias[0]);
const each = (matrix, change) => new Matrix(matrix.to2DArray().map((row) => row.map(change)));

/** Each example's loss, written out with none of the project's code. */
const LOSSES = {
  // Cross-entropy is softplus(z) - yz, and softplus is the sigmoid's integral.
  logistic({ weights, bias }) {
    const z = affine(x, weights, bias);
    return each(z, (v) => 0.5 * v + (0.197 * v ** 2) / 2 - (0.004 * v ** 4) / 4).sum() - z.dot(y);
  },
  "skip-connection"(parameters) {
    const dense = (name, from) => affine(from, parameters[`${name}.weights`], parameters[`${name}.bias`]);
    const first = dense("first", x);
    const second = each(dense("second", first), (v) => v + 0.5 * v ** 2 - 0.1 * v ** 3).add(first);
    return dense("last", second).sub(y).norm() ** 2 / 2;
  },
};

describe.each(Object.keys(LOSSES))("%s", (name) => {
  const load = () => import(`../../examples/${name}.ts`);

  test("learns under encryption as it does in the clear", async () => {
    const { compiled, outcome, accuracy } = await load();
    expectExactEnough(outcome, compiled);
    expect(accuracy).toBeGreaterThan(0.7);
  });

  test("has the gradients that finite differences give", async () => {
    const { graph, outcome } = await load();
    // With velocities at zero, a step subtracts the rate times the gradient.
    const init = Object.fromEntries(Object.entries(outcome.parameters).filter(([key]) => !key.endsWith(".velocity")));
    const train = { batch: x.rows, steps: 1, rate: 0.001 };
    const compiled = compile(graph, { train, crypto: { security: "none", ring: 2 ** 10 } });
    const { parameters } = await simulate(compiled, { data: training, init, mode: "exact" });
    for (const [key, rows] of Object.entries(init)) {
      const gradient = Matrix.sub(rows, parameters[key]).div(train.rate).to2DArray();
      expectSlopes(gradient, rows, () => LOSSES[name](init));
    }
  });
});
