// Files that version 1 wrote. If one of these tests fails, so would a user's files: mend the reader, not the fixture.

import { cpSync, readFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { simulate } from "../../src/api/training.js";
import { readSchema } from "../../src/data/schema-file.js";
import { readWeights } from "../../src/data/weights/weights.js";
import { readModel } from "../../src/dsl/index.js";
import { toRows } from "../../src/ir/matrix.js";
import { decrypt } from "../../src/roles/key-holder/decrypt.js";
import { predictInTheClear } from "../../src/roles/local/predict-clear.js";
import { encrypt } from "../../src/roles/owner/encrypt.js";
import { Server } from "../../src/roles/server/server.js";
import { verify } from "../../src/runtime/verify.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { parsePlan } from "../../src/store/plan-file.js";
import { inProject, scratchFolder } from "../support/cli.js";
import { distance, TOLERANCE } from "../support/roles.js";

const at = scratchFolder();
const v1 = (name) => inProject(`test/fixtures/v1/${name}`);
const { weightAtStep, scoresAtStep1 } = JSON.parse(readFileSync(v1("expected.json"), "utf8"));

const server = await Server.open(v1("server"));
afterAll(() => server.dispose());

function expectWeightAt(step, { layers }) {
  expect(Math.abs(weightAtStep[step] - weightAtStep[step - 1])).toBeGreaterThan(30 * TOLERANCE);
  expect(distance(layers[0].weights, [weightAtStep[step]])).toBeLessThan(TOLERANCE);
}

async function expectScores(result) {
  const { predictions } = await decrypt(v1("secret"), result);
  expect(distance(predictions.scores, scoresAtStep1)).toBeLessThan(TOLERANCE);
  expect(predictions.labels).toEqual(scoresAtStep1.map(([score]) => (score > 0.5 ? "yes" : "no")));
}

test("the plan file verifies, and is the plan of the key folders", async () => {
  const plan = parsePlan(readFileSync(v1("plan.json")), "plan.json");
  await verify(plan);
  for (const role of ["secret", "public", "server"]) expect((await KeyFolder.open(v1(role), role)).plan).toEqual(plan);
});

test("the checkpoint and the result decrypt", async () => {
  expectWeightAt(1, (await decrypt(v1("secret"), v1("run"))).weights);
  await expectScores(v1("result.bg"));
});

test("the run resumes on the upload", async () => {
  cpSync(v1("run"), at("resumed"), { recursive: true });
  const outcome = await server.train({ data: [v1("labelled.bg")], output: at("resumed") });
  expect(outcome).toMatchObject({ resumedFrom: 1, steps: 3 });
  expectWeightAt(3, (await decrypt(v1("secret"), at("resumed"))).weights);
});

test("the public folder encrypts rows that train from the initial state", async () => {
  await encrypt(v1("public"), { data: v1("rows.csv"), output: at("new.bg") });
  await server.train({ data: [at("new.bg")], output: at("new-run"), steps: 2 });
  expectWeightAt(2, (await decrypt(v1("secret"), at("new-run"))).weights);
});

test.each(["labelled.bg", "unlabelled.bg"])("%s is predicted", async (upload) => {
  await server.predict({ run: v1("run"), data: v1(upload), output: at("result.bg") });
  await expectScores(at("result.bg"));
});

test("the weights predict in the clear, and train on under the model file", async () => {
  const weights = await readWeights(v1("weights.json"));
  expect(distance(toRows(await predictInTheClear(weights, v1("rows.csv"), {})), scoresAtStep1)).toBeLessThan(TOLERANCE);
  const options = { mode: "exact", data: [v1("rows.csv")], init: v1("weights.json"), steps: 2 };
  expectWeightAt(3, (await simulate(readModel(v1("model.mlp")), options)).weights);
});

test("the schema file gives the encoding that was made from it", async () => {
  expect(await readSchema(v1("schema.json"))).toEqual((await readWeights(v1("weights.json"))).schema);
});
