// Files of version 3. If one of these tests fails, so would a user's files: mend the reader, not the fixture.

import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { readWeights } from "../../src/data/weights/weights.js";
import {
  assemble,
  audit,
  decrypt,
  decryptScores,
  draftModel,
  encrypt,
  join,
  predictInTheClear,
  readModel,
  simulate,
  unlock,
} from "../../src/index.js";
import { verify } from "../../src/runtime/verify.js";
import { KINDS, kindOf } from "../../src/store/header.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { parsePlan } from "../../src/store/plan-file.js";
import { inProject, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import { distance, weightsDistance, withServer } from "../support/roles.js";

const at = scratchFolder();
const OWNERS = ["north", "south"];
/** That of a model's default precision, with the noise of joint keys' shares. */
const TOLERANCE = 2 ** -11;
beforeAll(() => cpSync(inProject("test/fixtures/v3"), at("v3"), { recursive: true }));

test("there is a file of version 3 of every kind", async () => {
  const kinds = new Set();
  for (const name of readdirSync(at("v3"), { recursive: true })) {
    const kind = await kindOf(at(`v3/${name}`));
    if (kind && takeApart(readFileSync(at(`v3/${name}`))).version === 3) kinds.add(kind);
  }
  expect(kinds).toEqual(new Set(Object.keys(KINDS)));
});

test.each([[OWNERS], [["ages", "wards"]]])("the summaries %s draft a model", async (names) => {
  const text = await draftModel({ summary: names.map((name) => at(`v3/${name}.json`)) });
  expect(text).toMatch(/label "?ill/);
});

test("imported weights keep their source's probabilities", async () => {
  const { probabilities } = await predictInTheClear(at("v3/imported.json"), {
    data: [{ x0: 1, x1: 0.5 }],
    probabilities: true,
  });
  expect(probabilities[0][1]).toBeCloseTo(1 / (1 + Math.exp(-1.5)), 6);
});

describe.each([
  ["tiles", OWNERS, OWNERS],
  ["diagonals", OWNERS, OWNERS],
  ["columns", ["ages", "wards"], ["north"]],
  ["joint", OWNERS, OWNERS],
])("%s", (project, owners, tables) => {
  const stored = (name) => at(`v3/${project}/${name}`);
  const expected = JSON.parse(readFileSync(inProject(`test/fixtures/v3/${project}/expected.json`), "utf8"));
  const [data, isJoint] = [owners.map((owner) => stored(`${owner}.bg`)), project === "joint"];
  const [secret, publicFolder] = ["secret", "public"].map((role) => stored(isJoint ? `north/${role}` : role));

  function expectWeights(weights, when) {
    expect(weightsDistance({ layers: expected.start }, { layers: expected[when] })).toBeGreaterThan(30 * TOLERANCE);
    expect(weightsDistance(weights, { layers: expected[when] })).toBeLessThan(TOLERANCE);
  }

  const storedShares = (file) => (isJoint ? { shares: OWNERS.map((owner) => stored(`${file}.${owner}.share`)) } : {});

  async function opened(file, homes = "") {
    if (!isJoint) return decrypt(secret, file);
    const secrets = OWNERS.map((owner) => stored(`${homes}${owner}/secret`));
    const shares = OWNERS.map((owner) => `${file}.${owner}`);
    for (const [i, output] of shares.entries()) await unlock(secrets[i], file, { output, trustServer: true });
    return decrypt(secrets[0], file, { shares });
  }

  test("the plan verifies", async () => {
    const { plan } = await KeyFolder.open(stored("server"), "server");
    await verify(plan);
    if (project === "tiles" || project === "diagonals")
      expect(parsePlan(readFileSync(stored("plan.json")), "plan.json")).toEqual(plan);
  });

  test("the checkpoint, the weights, the result and the scores decrypt", async () => {
    expectWeights((await opened(stored("run"))).weights, "stop");
    expectWeights((await decrypt(secret, stored("weights.bg"), storedShares("weights"))).weights, "stop");
    const { predictions } = await decrypt(secret, stored("result.bg"), storedShares("result"));
    expect(distance(predictions.scores, expected.scores)).toBeLessThan(0.01);
    const { checkpoints } = await decryptScores(secret, stored("scores.bg"), storedShares("scores"));
    expect(checkpoints[0].loss).toBeCloseTo(expected.loss, 2);
  });

  test("the run resumes on the uploads, through a bootstrap, and the upload without labels is predicted", async () => {
    cpSync(stored("run"), stored("resumed"), { recursive: true });
    await withServer(stored("server"), async (server) => {
      expect(await server.train({ data, output: stored("resumed") })).toMatchObject({ resumedFrom: 2, steps: 8 });
      await server.predict({ run: stored("run"), data: stored("unlabelled.bg"), output: stored("again.bg") });
    });
    expect((await KeyFolder.open(stored("server"), "server")).plan.steps.length).toBeLessThan(8);
    expectWeights((await opened(stored("resumed"))).weights, "end");
    expect(distance((await opened(stored("again.bg"))).predictions.scores, expected.scores)).toBeLessThan(0.01);
  });

  async function expectNewRowsToTrain(server, key, homes) {
    const uploads = tables.map((name) => stored(`${homes}new-${name}.bg`));
    for (const [i, output] of uploads.entries())
      await encrypt(key, { data: at(`v3/${tables[i]}.csv`), output, onNote() {} });
    await withServer(server, (open) => open.train({ data: uploads, output: stored(`${homes}new-run`), steps: 2 }));
    expectWeights((await opened(stored(`${homes}new-run`), homes)).weights, "stop");
  }

  test("the public folder encrypts rows that train from the initial state", () =>
    expectNewRowsToTrain(stored("server"), publicFolder, ""));

  test("the weights file is read, and the model file trains to the same weights in the clear", async () => {
    expectWeights(await readWeights(stored("weights.json")), "stop");
    const options = { mode: "exact", data: tables.map((name) => at(`v3/${name}.csv`)), schema: publicFolder };
    expect(
      weightsDistance((await simulate(readModel(stored("model.mlp")), options)).weights, { layers: expected.end }),
    ).toBeLessThan(1e-12);
  });

  if (!isJoint) return;

  test("an audit replays the run to the stored bytes, and the ledger gives the stored share", async () => {
    const options = { exchange: stored("exchange"), data, stops: [2] };
    await audit(stored("south/secret"), stored("weights.bg"), options);
    for (const owner of OWNERS) {
      await unlock(stored(`${owner}/secret`), stored("weights.bg"), { output: stored("repeat.share") });
      const [first, second] = [`weights.${owner}.share`, "repeat.share"].map(
        (name) => takeApart(readFileSync(stored(name))).records,
      );
      expect(second).toEqual(first);
      rmSync(stored("repeat.share"));
    }
  });

  test("an exchange in its first round is joined to the end", async () => {
    const exchange = stored("joining/exchange");
    for (const as of ["south", "north", "south"])
      await join(exchange, { as, output: stored(`joining/${as}`), trustPlan: true });
    await assemble(exchange, { output: stored("joining/server") });
    await expectNewRowsToTrain(stored("joining/server"), stored("joining/north/public"), "joining/");
  });
});
