// Keys and uploads outlive the training settings.

import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { decrypt, parseModel, predictInTheClear, Server, simulate } from "../../src/index.js";
import { blindgrad, inProject, scratchFolder } from "../support/cli.js";
import { putTogether, takeApart } from "../support/container.mjs";
import {
  distance,
  expectSameTraining,
  irisPart,
  makeProject,
  modelText,
  weightsDistance,
  withServer,
} from "../support/roles.js";

const at = scratchFolder();
const ROWS = at("rows.csv", irisPart(7));
const BASE = {
  model: "input 4; dense 4; output 3",
  train: "batch 8; steps 5; rate 0.01",
  crypto: "ring 2^10; precision 20",
};
const blocks = (train, model = BASE.model) => ({ model, train: `batch 8; ${train}`, crypto: "ring 2^10" });
const modelOf = (...settings) => parseModel(modelText(blocks(...settings)));
const exact = async (model, more) => (await simulate(model, { mode: "exact", data: ROWS, ...more })).weights;

let [project, server, data, runs] = [null, null, null, 0];
beforeAll(async () => {
  project = await makeProject(at("keys"), BASE, { data: ROWS });
  data = await project.upload(ROWS, at("rows.bg"), { onNote() {} });
  server = await Server.open(project.server);
});
afterAll(() => server.dispose());

async function trained(options) {
  const output = options.output ?? at(`run-${runs++}`);
  await server.train({ data, output, ...options });
  return output;
}

test.each([0.003, 0.006, 0.02])("the rate %f trains as its exact run does", async (rate) => {
  const model = modelOf(`steps 5; rate ${rate}`);
  expectSameTraining(
    await project.weights(await trained({ rate })),
    await exact(model),
    await exact(model, { steps: 0 }),
  );
});

test.each([
  ["steps 5; rate 0.01; momentum 0.5"],
  ["steps 5; rate 0.01; momentum 0"],
  ["epochs 2; rate 0.01; decay 0.3; schedule cosine; boost 1.5"],
  ["steps 4; rate 0.005; loss weighted 1.5"],
  ["steps 4; rate 0.01; initial 0.5, 2", "input auto; dense 3 square; output auto"],
])("%s trains as its exact run does", async (...settings) => {
  const model = modelOf(...settings);
  const run = await trained({ model });
  expectSameTraining(await project.weights(run), await exact(model), await exact(model, { steps: 0 }));

  await server.predict({ run, data, output: at("result.bg") });
  const options = { data: ROWS, probabilities: true };
  const [found, wanted] = [
    await decrypt(project.secret, at("result.bg"), options),
    await predictInTheClear(await exact(model), options),
  ];
  expect(distance(found.predictions.probabilities, wanted.probabilities)).toBeLessThan(2 ** -9);
});

test("another seed gives other first weights, and keeps the order of the rows", async () => {
  const init = await exact(modelOf("steps 5; rate 0.01; seed 7"), { steps: 0 });
  const run = await trained({ model: modelOf("steps 5; rate 0.01; seed 7") });
  expectSameTraining(await project.weights(run), await exact(project.model, { init }), init);
});

test("a run resumes with no flag, refuses other flags, and lends its weights to another", async () => {
  const output = await trained({ rate: 0.02, steps: 2 });
  await trained({ output });
  const init = await exact(modelOf("steps 5; rate 0.02"));
  await expect(trained({ output, rate: 0.01 })).rejects.toThrow(/started with another model or rate.*--from/);

  const model = modelOf("steps 4; rate 0.004; momentum 0.7");
  expectSameTraining(await project.weights(await trained({ model, from: output })), await exact(model, { init }), init);
});

test("extracted weights decrypt alike, and hold no velocity", async () => {
  const run = await trained({ rate: 0.005 });
  const { stdout } = await blindgrad(["extract", project.server, "--run", run, "-o", at("weights.bg")]);
  expect(stdout).toContain("step 5");
  expect(weightsDistance(await project.weights(at("weights.bg")), await project.weights(run))).toBeLessThan(2 ** -20);
  const [part, whole] = [at("weights.bg"), `${run}/checkpoint-00000005.bg`].map(
    (path) => takeApart(readFileSync(path)).records,
  );
  const { state } = JSON.parse(JSON.parse(whole.at(-1)).plan);
  const kept = whole.slice(0, -1).map((record) => part.some((each) => each.equals(record)));
  expect(kept).toEqual(state.map(({ pieces }) => !pieces[0].name.endsWith("velocity")));
});

test.each([
  [{ ...blocks("steps 2"), train: "batch 4" }, /`batch 4`, and the uploads have `batch 8`/],
  [blocks("steps 2", "input 5; dense 4; output 3"), /`input 5`/],
  [
    blocks("steps 2; learning backprop", "input 4; dense 4; dense 4; dense 4; dense 4; dense 4; output 3"),
    /lack \d+ level/,
  ],
  [{ ...blocks("steps 2"), crypto: "ring 2^10; precision 35" }, /lack precision/],
  [{ ...blocks("steps 2"), data: "balance on" }, /lack class weights/],
])("what the keys lack is named (%#)", async (other, lack) => {
  await expect(trained({ model: parseModel(modelText(other)) })).rejects.toThrow(lack);
});

test("the key holder trusts neither a plan's programs nor its noise", async () => {
  const path = `${await trained({ rate: 0.005 })}/checkpoint-00000005.bg`;
  const honest = await project.weights(path);
  const forged = (change) => {
    const parts = takeApart(readFileSync(path));
    const own = JSON.parse(parts.records.pop());
    const plan = JSON.parse(own.plan);
    change(plan);
    parts.records.push(Buffer.from(JSON.stringify({ ...own, plan: JSON.stringify(plan) })));
    parts.header.lengths = parts.records.map(({ length }) => length);
    writeFileSync(at("forged.bg"), putTogether(parts));
    return project.weights(at("forged.bg"));
  };
  const flattered = await forged((plan) =>
    Object.assign(plan, { noise: { ...plan.noise, bits: 50 }, predicted: { precisionBits: 50 } }),
  );
  expect(flattered.noiseBits).toBe(honest.noiseBits);
  await expect(forged(({ steps }) => steps[0].nodes.find(({ op }) => op === "add").times[0]++)).rejects.toThrow(
    /does not compute/,
  );
  await expect(forged((plan) => plan.training.seed++)).rejects.toThrow(/does not fit the keys/);
});

test("version 1 keys take another rate, schedule and length", async () => {
  const old = (name) => inProject(`test/fixtures/v1/${name}`);
  const text = readFileSync(old("model.mlp"), "utf8").replace(
    /steps 3\s+rate 0.05/,
    "steps 6\nrate 0.1\nschedule cosine",
  );
  const model = parseModel(text);
  cpSync(old("server"), at("old-server"), { recursive: true });
  await withServer(at("old-server"), (own) => own.train({ data: old("labelled.bg"), model, output: at("old-run") }));
  const more = { data: old("rows.csv"), init: (await decrypt(old("secret"), old("server/initial-state.bg"))).weights };
  const { weights } = await decrypt(old("secret"), at("old-run"));
  expectSameTraining(weights, await exact(model, more), await exact(model, { ...more, steps: 0 }));
});
