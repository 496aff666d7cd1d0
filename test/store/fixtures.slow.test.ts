// Files that each released version wrote. If one of these tests fails, so would a user's files: mend the reader, not the fixture.

import { cpSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { simulate } from "../../src/api/training.js";
import { readSchema } from "../../src/data/schema-file.js";
import { readWeights } from "../../src/data/weights/weights.js";
import { readModel } from "../../src/dsl/index.js";
import { toRows } from "../../src/ir/matrix.js";
import { decrypt } from "../../src/roles/key-holder/decrypt.js";
import { decryptScores } from "../../src/roles/key-holder/decrypt-scores.js";
import { predictInTheClear } from "../../src/roles/local/predict-clear.js";
import { encrypt } from "../../src/roles/owner/encrypt.js";
import { Server } from "../../src/roles/server/server.js";
import { verify } from "../../src/runtime/verify.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { parsePlan } from "../../src/store/plan-file.js";
import { checkpointPath } from "../../src/store/run-folder.js";
import { inProject, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import { distance, expectSameTraining, TOLERANCE } from "../support/roles.js";

describe.each(["v1", "v2"])("%s", (version) => {
  const at = scratchFolder();
  const stored = (name) => inProject(`test/fixtures/${version}/${name}`);
  const { weightAtStep, scoresAtStep1, otherAtStep1, lossesAtStep1 } = JSON.parse(
    readFileSync(stored("expected.json"), "utf8"),
  );

  let server;
  beforeAll(async () => {
    server = await Server.open(stored("server"));
  });
  afterAll(() => server.dispose());

  function expectWeightAt(step, { layers }) {
    expect(Math.abs(weightAtStep[step] - weightAtStep[step - 1])).toBeGreaterThan(30 * TOLERANCE);
    expect(distance(layers[0].weights, [weightAtStep[step]])).toBeLessThan(TOLERANCE);
  }

  async function expectScores(result) {
    const { predictions } = await decrypt(stored("secret"), result);
    expect(distance(predictions.scores, scoresAtStep1)).toBeLessThan(TOLERANCE);
    expect(predictions.labels).toEqual(scoresAtStep1.map(([score]) => (score > 0.5 ? "yes" : "no")));
  }

  test("the plan file verifies, and is the plan of the key folders", async () => {
    const plan = parsePlan(readFileSync(stored("plan.json")), "plan.json");
    await verify(plan);
    for (const role of ["secret", "public", "server"])
      expect((await KeyFolder.open(stored(role), role)).plan).toEqual(plan);
  });

  test("the checkpoint and the result decrypt", async () => {
    expectWeightAt(1, (await decrypt(stored("secret"), stored("run"))).weights);
    await expectScores(stored("result.bg"));
  });

  test("the run resumes on the upload", async () => {
    cpSync(stored("run"), at("resumed"), { recursive: true });
    const outcome = await server.train({ data: [stored("labelled.bg")], output: at("resumed") });
    expect(outcome).toMatchObject({ resumedFrom: 1, steps: 3 });
    expectWeightAt(3, (await decrypt(stored("secret"), at("resumed"))).weights);
  });

  test("the public folder encrypts rows that train from the initial state", async () => {
    await encrypt(stored("public"), { data: stored("rows.csv"), output: at("new.bg") });
    await server.train({ data: [at("new.bg")], output: at("new-run"), steps: 2 });
    expectWeightAt(2, (await decrypt(stored("secret"), at("new-run"))).weights);
  });

  test.each(["labelled.bg", "unlabelled.bg"])("%s is predicted", async (upload) => {
    await server.predict({ run: stored("run"), data: stored(upload), output: at("result.bg") });
    await expectScores(at("result.bg"));
  });

  test("the weights predict in the clear, and train on under the model file", async () => {
    const weights = await readWeights(stored("weights.json"));
    expect(distance(toRows(await predictInTheClear(weights, stored("rows.csv"), {})), scoresAtStep1)).toBeLessThan(
      TOLERANCE,
    );
    const options = { mode: "exact", data: [stored("rows.csv")], init: stored("weights.json"), steps: 2 };
    expectWeightAt(3, (await simulate(readModel(stored("model.mlp")), options)).weights);
  });

  test("the schema file gives the encoding that was made from it", async () => {
    expect(await readSchema(stored("schema.json"))).toEqual((await readWeights(stored("weights.json"))).schema);
  });

  test("new files have the version of the keys, or 2 where version 1 had nothing like them", async () => {
    const [data, run, own] = ["rows.bg", "run", "own-run"].map((name) => at(`versions-${name}`));
    const [result, ownResult, weights, scores] = [1, 2, 3, 4].map((i) => at(`versions-${i}.bg`));
    await encrypt(stored("public"), { data: stored("rows.csv"), output: data });
    await server.train({ data, output: run, steps: 0 });
    await server.train({ data, output: own, steps: 0, model: stored("model.mlp"), rate: 0.001 });
    await server.predict({ run, data, output: result });
    await server.predict({ run: own, data, output: ownResult });
    await server.extract({ run, output: weights });
    if (version !== "v1") await server.score({ runs: [run], data, output: scores });
    const versionsOf = (...paths) => new Set(paths.map((path) => `v${takeApart(readFileSync(path)).version}`));
    expect(versionsOf(data, checkpointPath(run, 0), result)).toEqual(new Set([version]));
    const later = [checkpointPath(own, 0), ownResult, weights, ...(version === "v1" ? [] : [scores])];
    expect(versionsOf(...later)).toEqual(new Set(["v2"]));
  });

  if (version === "v1") return;

  test("a run with a plan of its own decrypts, whole or extracted, and resumes", async () => {
    for (const source of ["other-run", "weights.bg"]) {
      const { weights } = await decrypt(stored("secret"), stored(source));
      expect(distance(weights.layers[0].weights, [otherAtStep1])).toBeLessThan(TOLERANCE);
    }
    cpSync(stored("other-run"), at("other"), { recursive: true });
    await server.train({ data: stored("labelled.bg"), output: at("other") });
    const { weights: init } = await decrypt(stored("secret"), stored("server/initial-state.bg"));
    const exact = await simulate(readModel(stored("other.mlp")), { mode: "exact", data: stored("rows.csv"), init });
    expectSameTraining((await decrypt(stored("secret"), at("other"))).weights, exact.weights, init);
  });

  test.each([
    ["scores.bg", 2],
    ["pairs.bg", 1],
  ])("%s decrypts", async (file, runs) => {
    const { checkpoints } = await decryptScores(stored("secret"), stored(file));
    expect(
      distance(
        checkpoints.map(({ loss }) => loss),
        lossesAtStep1.slice(0, runs),
      ),
    ).toBeLessThan(1e-3);
  });
});
