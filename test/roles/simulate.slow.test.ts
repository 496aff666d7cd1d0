import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { run, simulate } from "../../src/api/training.js";
import { parseModel } from "../../src/dsl/index.js";
import { blindgrad, blindgradJson, IRIS, scratchFolder } from "../support/cli.js";
import { expectSameTraining } from "../support/roles.js";

const file = scratchFolder();
const iris = (layers, train, crypto = "") =>
  `model iris {\ninput 4\n${layers}\noutput 3\n}\ntrain {\n${train}\n}\ncrypto {\nsecurity none\nring 2^10\n${crypto}\n}\n`;

test.each([
  ["the precision is the default", iris("dense 8", "batch 8\nrate 0.004\nsteps 100")],
  ["the precision is 24", iris("dense 16", "batch 8\nrate 0.001\nsteps 100", "precision 24\npacking tiles")],
  ["the packing is diagonals", iris("dense 8", "batch 8\nrate 0.004\nsteps 100", "packing diagonals")],
])("noisy mode predicts the error of 100 encrypted steps within 2 bits, where %s", async (_, text) => {
  const model = parseModel(text, "iris.mlp");
  const predicted = await simulate(model, { data: [IRIS] });
  const real = await run(model, { data: [IRIS] });
  expect(real.largestMove).toBeGreaterThan(30 * 2 ** -real.precisionBits);
  expect(Math.abs(predicted.precisionBits - real.precisionBits)).toBeLessThan(2);
});

test("slots of diagonals follow the exact run, on an odd number of batches", async () => {
  const model = parseModel(iris("dense 8\ndense 5", "batch 32\nrate 0.002\nsteps 7", "packing diagonals"), "iris.mlp");
  const weights = async (mode, steps) => (await simulate(model, { data: [IRIS], mode, steps })).weights;
  expectSameTraining(await weights("slots"), await weights("exact"), await weights("exact", 0));
});

test("each epoch has a loss and scores for each exit, and the last is the result", async () => {
  const model = file("two.mlp", iris("dense 8\ndense 6", "batch 40\nrate 0.002\nsteps 31"));
  const args = ["simulate", model, "--data", IRIS, "--holdout", "0.2"];
  const { epochs, test: score, mode } = await blindgradJson([...args, "--html", file("curves.html")]);
  expect(mode).toBe("noisy");
  expect(epochs.map(({ step }) => step)).toEqual([3, 6, 9, 12, 15, 18, 21, 24, 27, 30, 31]);
  expect(epochs[0].exits.map(({ name, train }) => [name, train.rows])).toEqual([
    ["dense1.exit", 120],
    ["output", 120],
  ]);
  for (const exit of [0, 1]) expect(epochs[9].exits[exit].loss).toBeLessThan(epochs[0].exits[exit].loss / 2);
  expect(score).toMatchObject(epochs.at(-1).exits[1].test);
  expect(readFileSync(file("curves.html"), "utf8").match(/<polyline/g)).toHaveLength(6);
  expect((await blindgrad(args)).stdout).toMatch(/^10 +30 +after dense1 +0\.\d{4} +\d+\.\d% +\d+\.\d%$/m);
});

test("with zero weights, the first loss is half the targets' squared length", async () => {
  const model = parseModel(iris("", "batch 150\nsteps 1"), "iris.mlp");
  const { weights } = await simulate(model, { data: [IRIS], steps: 0 });
  for (const row of weights.layers[0].weights) row.fill(0);
  const { epochs } = await simulate(model, { data: [IRIS], init: file("zero.json", JSON.stringify(weights)) });
  expect(epochs[0].exits[0].loss).toBe(0.5);
});

test.each(["simulate", "simulate --mode exact", "simulate --mode slots", "run"])(
  "divergence stops %s with exit 1, the step, and a rate that works",
  async (command) => {
    const withRate = (rate) => iris("dense 8", `batch 30\nrate ${rate}\nsteps 60`);
    const { code, stdout, stderr } = await blindgrad([
      ...command.split(" "),
      file("fast.mlp", withRate(0.3)),
      "--data",
      IRIS,
    ]);
    expect([code, stdout]).toEqual([1, ""]);
    const [, rate] = stderr.match(/diverged at step \d+ .*Try `rate ([\d.e-]+)`/);
    const { epochs } = await simulate(parseModel(withRate(rate), "iris.mlp"), { data: [IRIS] });
    expect(epochs.at(-1).exits[0].train.accuracy).toBeGreaterThan(0.8);
  },
);

test("weights that are finite but too large for any bootstrap stop noisy mode, and not exact mode", async () => {
  const model = parseModel(iris("", "batch 150\nsteps 2\nrate 0.000001"), "iris.mlp");
  const { weights } = await simulate(model, { data: [IRIS], steps: 0 });
  for (const row of weights.layers[0].weights) row.fill(900);
  const options = { data: [IRIS], init: file("large.json", JSON.stringify(weights)) };
  await expect(simulate(model, options)).rejects.toThrow(/too large for a bootstrap.*initial weights/);
  expect((await simulate(model, { ...options, mode: "exact" })).steps).toBe(2);
});
