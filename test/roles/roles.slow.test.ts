import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { afterAll, describe, expect, test } from "vitest";
import { keygen } from "../../src/api/training.js";
import { toRows } from "../../src/ir/matrix.js";
import { OUTPUT_RANGE } from "../../src/ir/plan.js";
import { decrypt } from "../../src/roles/key-holder/decrypt.js";
import { predictInTheClear } from "../../src/roles/local/predict-clear.js";
import { encrypt } from "../../src/roles/owner/encrypt.js";
import { Server } from "../../src/roles/server/server.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { withKey } from "../../src/store/keys.js";
import { checkpointPath } from "../../src/store/run-folder.js";
import { writeWeights } from "../../src/store/weights-file.js";
import { DivergenceError, InputError } from "../../src/support/errors.js";
import { blindgrad, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import {
  contentsOf,
  distance,
  expectSameTraining,
  failureOf,
  irisPart,
  makeProject,
  modelText,
  STACK_TRACE,
  TOLERANCE,
  weightsDistance,
  withServer,
} from "../support/roles.js";

const at = scratchFolder();
const table = (name, nth, first) => at(name, irisPart(nth, first).replaceAll("setosa", "=1+1"));
// Of 19, 15 and 11 rows, so that each ends with a short batch.
const OWNERS = [table("a.csv", 8, 0), table("b.csv", 10, 1)];
const QUERIES = table("queries.csv", 14, 3);
const TWO_BLOCKS = { model: "input 4; dense 4; dense 3; output 3", train: "batch 4; steps 20; rate 0.004" };
const RUN = at("run");

const project = await makeProject(at("keys"), TWO_BLOCKS, { data: OWNERS });
const uploads = [await project.upload(OWNERS[0], at("a.bg")), await project.upload(OWNERS[1], at("b.bg"))];
const queries = await project.upload(QUERIES, at("queries.bg"), { unlabelled: true });
const server = await Server.open(project.server);
// More than an epoch, and a step after a bootstrap.
const steps = Math.max(13, project.cycle + 1);
await server.train({ data: uploads, output: RUN, steps });
await server.predict({ run: RUN, data: queries, output: at("result.bg") });
const weights = await project.weights(RUN);
afterAll(() => server.dispose());

const clearScores = async (file, data, exit) => toRows(await predictInTheClear(file, data, { exit }));
const readCsv = (path) => parse(readFileSync(path));
const numbersOf = (lines, first) => lines.slice(1).map((cells) => cells.slice(first).map(Number));

async function expectRefusal(promise, ...parts) {
  const error = await failureOf(promise);
  expect(error).toBeInstanceOf(InputError);
  for (const part of parts) expect(error.message).toContain(part);
}

/** Rows whose scores are all alike would agree in any order. */
function expectSameScores(found, expected) {
  expect(distance(expected, expected.toReversed())).toBeGreaterThan(30 * TOLERANCE);
  expect(distance(found, expected)).toBeLessThan(TOLERANCE);
}

describe("training", () => {
  test("on two owners' uploads gives the weights of the exact simulation", async () => {
    const exact = await project.exact(OWNERS, steps);
    expectSameTraining(weights, exact, await project.exact(OWNERS, 0));
    expect(weights.schema).toEqual(exact.schema);
  });

  test("refuses an upload given twice, and one with no labels", async () => {
    cpSync(uploads[0], at("a-again.bg"));
    const output = at("never");
    await expectRefusal(server.train({ data: [uploads[0], at("a-again.bg")], output }), "is the same upload as");
    await expectRefusal(server.train({ data: [queries], output }), queries, "has no labels");
    expect(existsSync(output)).toBe(false);
  });
});

describe("encrypted predictions", () => {
  test.each([
    ["from the last block", undefined, () => [queries, QUERIES]],
    ["from an early exit", 1, () => [queries, QUERIES]],
    ["of a shuffled upload, in input order", undefined, () => [uploads[0], OWNERS[0]]],
  ])("equal those in the clear: %s", async (_, exit, files) => {
    const [[data, rows], output] = [files(), at("scores.bg")];
    await server.predict({ run: RUN, data, output, exit });
    const { predictions } = await decrypt(project.secret, output);
    expectSameScores(predictions.scores, await clearScores(weights, rows, exit));
    expect(distance(predictions.scores, await clearScores(weights, rows, exit ? 2 : 1))).toBeGreaterThan(
      30 * TOLERANCE,
    );
  });

  test("give the CSV of predict --weights, in which =1+1 stays text", async () => {
    await writeWeights(at("weights.json"), weights);
    await decrypt(project.secret, at("result.bg"), { output: at("encrypted.csv") });
    const args = ["predict", "--weights", at("weights.json"), "--data", QUERIES, "-o", at("clear.csv")];
    expect((await blindgrad(args)).code).toBe(0);
    const [encrypted, clear] = [readCsv(at("encrypted.csv")), readCsv(at("clear.csv"))];
    expect(encrypted[0]).toEqual(["species", "score_=1+1", "score_versicolor", "score_virginica"]);
    expect(encrypted.map(([label]) => label)).toEqual(clear.map(([label]) => label));
    expect(encrypted.map(([label]) => label)).toContain("'=1+1");
    expectSameScores(numbersOf(encrypted, 1), numbersOf(clear, 1));
  });

  test.each([1, 2])("from exit %i hold the outputs, and zero in every other slot", async (exit) => {
    await server.predict({ run: RUN, data: queries, output: at("masked.bg"), exit });
    const { records } = takeApart(readFileSync(at("masked.bg")));
    const slots = [];
    await withKey(await KeyFolder.open(project.secret, "secret"), "secret", undefined, async (backend) => {
      for (const record of records) slots.push(...(await backend.decrypt(await backend.loadCiphertext(record))));
    });
    const values = slots.map((slot) => slot * OUTPUT_RANGE);
    const outputs = (await clearScores(weights, QUERIES, exit)).flat();
    const absent = (from) => (value) => !from.some((other) => Math.abs(value - other) < TOLERANCE);
    expect(outputs.filter(absent(values))).toEqual([]);
    expect(values.filter(absent([0, ...outputs]))).toEqual([]);
    expect(values.filter(absent(outputs)).length).toBeGreaterThan(0);
  });

  test("refuse an exit that the model lacks", async () => {
    await expectRefusal(
      server.predict({ run: RUN, data: queries, output: at("never"), exit: 3 }),
      "no output number 3",
    );
  });

  test("are right for a model so deep that it bootstraps inside its forward pass", async () => {
    const model = `input 4; ${"dense 4; ".repeat(7)}output 3`;
    const blocks = {
      model,
      train: "learning backprop; batch 4; steps 2; rate 0.004",
      crypto: "ring 2^8; precision 24",
    };
    const deep = await makeProject(at("deep"), blocks, { data: OWNERS });
    const { plan } = await KeyFolder.open(deep.public, "public");
    expect(plan.inference.program.nodes.map(({ op }) => op)).toContain("bootstrap");

    const [run, output] = [at("deep/run"), at("deep/result.bg")];
    const labelled = await deep.upload(OWNERS[0], at("deep/a.bg"));
    const data = await deep.upload(QUERIES, at("deep/queries.bg"), { unlabelled: true });
    await withServer(deep.server, (own) => own.train({ data: [labelled], output: run }));
    // A server that has not trained must find out for itself that it needs the bootstrap's keys.
    await withServer(deep.server, (own) => own.predict({ run, data, output }));
    const trained = await deep.weights(run);
    await writeWeights(at("deep/start.json"), await deep.exact(OWNERS, 0));
    const exact = (count) => deep.exact([OWNERS[0]], count, { init: at("deep/start.json") });
    expectSameTraining(trained, await exact(2), await exact(0));
    expectSameScores((await decrypt(deep.secret, output)).predictions.scores, await clearScores(trained, QUERIES));
  });
});

describe("the server", () => {
  test("holds no column name, class name or statistic", () => {
    const { features, label } = weights.schema;
    const statistics = features.flatMap(({ mean, deviation }) => [mean, deviation]);
    // Megabytes of ciphertext would hold shorter text by chance.
    const texts = [...features.map(({ name }) => name), label.name, ...label.classes, ...statistics]
      .map((each) => (each === "=1+1" ? '"=1+1"' : String(each).slice(0, 8)))
      .filter(({ length }) => length >= 6);
    expect(texts.length).toBeGreaterThan(12);
    const encoding = readFileSync(join(project.public, "encoding.bg"));
    expect(texts.filter((text) => !encoding.includes(text))).toEqual([]);

    const needles = [...texts, ...statistics.map((value) => Buffer.from(Float64Array.of(value).buffer))];
    const inFolders = [project.server, RUN].flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
    for (const path of [...inFolders, ...uploads, queries, at("result.bg")]) {
      const bytes = readFileSync(path);
      expect(
        needles.filter((needle) => bytes.includes(needle)),
        path,
      ).toEqual([]);
    }
  });

  test.each([
    ["a copy", "notes.txt", cpSync],
    ["a copy in a hidden folder", ".old/backup/key", cpSync],
    ["a link", "link", symlinkSync],
  ])("refuses %s of the secret in its folder or the run's", async (_, name, put) => {
    const secret = join(project.secret, "secret-key.bg");
    const predicting = { data: queries, output: at("never") };
    const calls = [
      [project.server, () => Server.open(project.server)],
      [RUN, () => server.train({ data: uploads, output: RUN, steps })],
      [RUN, () => server.predict({ run: RUN, ...predicting })],
    ];
    for (const [folder, call] of calls) {
      put(secret, join(folder, name));
      await expectRefusal(call(), `${join(folder, name)} is a secret key`).finally(() =>
        rmSync(join(folder, name.split("/")[0]), { recursive: true }),
      );
    }
  });

  test("names the right folder when given another", async () => {
    await expectRefusal(Server.open(at("keys")), `Give ${project.server}.`);
    await expectRefusal(Server.open(project.secret), "is the secret folder");
    await expectRefusal(decrypt(project.public, RUN), "is the public folder");
  });
});

describe("the secret", () => {
  const secret = () => join(project.secret, "secret-key.bg");

  test("is for its owner's eyes alone", () => {
    expect(statSync(secret()).mode & 0o777).toBe(0o600);
    expect(statSync(project.secret).mode & 0o777).toBe(0o700);
  });

  test("is overwritten neither by keygen nor by any output", async () => {
    const before = contentsOf(project.secret);
    await expectRefusal(keygen(project.model, { data: OWNERS, output: at("keys") }), "keys are never overwritten");
    symlinkSync(secret(), at("link-to-secret"));
    for (const output of [secret(), at("link-to-secret")]) {
      const refusal = `${output} is a secret key, and will not be overwritten`;
      await expectRefusal(encrypt(project.public, { data: QUERIES, output }), refusal);
      await expectRefusal(server.predict({ run: RUN, data: queries, output }), refusal);
      await expectRefusal(decrypt(project.secret, RUN, { output }), refusal);
      await expectRefusal(writeWeights(output, weights), refusal);
      await expectRefusal(server.train({ data: uploads, output }), "is a file");
    }
    const { code, stderr } = await blindgrad(["compile", at("model.mlp", modelText(TWO_BLOCKS)), "-o", secret()]);
    expect(stderr).toContain("will not be overwritten");
    expect(code).toBe(2);
    expect(contentsOf(project.secret)).toEqual(before);
  });
});

test("each role works with its own folder alone", async () => {
  async function alone(role, use) {
    const folder = at(`only-${role}`);
    cpSync(project[role], folder, { recursive: true });
    renameSync(at("keys"), at("away"));
    return use(folder).finally(() => {
      renameSync(at("away"), at("keys"));
      rmSync(folder, { recursive: true });
    });
  }
  const [data, output] = [at("alone.bg"), at("alone-result.bg")];
  await alone("public", (folder) => encrypt(folder, { data: QUERIES, output: data, unlabelled: true }));
  await alone("server", (folder) => withServer(folder, (own) => own.predict({ run: RUN, data, output })));
  const { predictions } = await alone("secret", (folder) => decrypt(folder, output));
  expectSameScores(predictions.scores, await clearScores(weights, QUERIES));
});

test("keygen --init starts from the given weights and their encoding", async () => {
  const init = at("init.json");
  await writeWeights(init, weights);
  const tuned = await makeProject(at("tuned"), TWO_BLOCKS, { init });
  const [data, output] = [[await tuned.upload(QUERIES, at("tuned/rows.bg"))], at("tuned/run")];
  await withServer(tuned.server, (own) => own.train({ data, output, steps: tuned.cycle + 1 }));
  const first = await tuned.weights(checkpointPath(output, 0));
  expect(first.schema).toEqual(weights.schema);
  expectSameTraining(first, weights, await project.exact(OWNERS, 0));
  expectSameTraining(await tuned.weights(output), await tuned.exact([QUERIES], tuned.cycle + 1, { init }), weights);
});

test("keygen with no encoding says how to give one, and leaves nothing", async () => {
  mkdirSync(at("no-keys"));
  await expectRefusal(keygen(project.model, { output: at("no-keys") }), "--data", "--schema");
  expect(readdirSync(at("no-keys"))).toEqual([]);
});

describe("a regression under a schema written by hand", async () => {
  const schema = {
    clip: null,
    features: [
      { name: "sepal_length", mean: 6, deviation: 1 },
      { name: "petal_length", mean: 4, deviation: 2 },
    ],
    targets: [{ name: "petal_width", mean: 1.2, deviation: 0.8 }],
  };
  const run = at("regression/run");

  const blocks = { model: "input 2; output 1", data: "task regress", train: "batch 4; rate 0.01" };
  const regression = await makeProject(at("regression"), blocks, { schema: at("schema.json", JSON.stringify(schema)) });
  const rows = await regression.upload(OWNERS[0], at("regression/rows.bg"));
  const own = await Server.open(regression.server);
  const sound = 3 * regression.cycle;
  await own.train({ data: [rows], output: run, steps: sound });
  afterAll(() => own.dispose());

  test("trains as the simulation does, and predicts in the target's units", async () => {
    const [init, trained] = [at("regression/start.json"), await regression.weights(run)];
    expect(trained.schema).toMatchObject(schema);
    const start = await regression.weights(checkpointPath(run, 0));
    await writeWeights(init, start);
    expectSameTraining(trained, await regression.exact([OWNERS[0]], sound, { init }), start);

    await own.predict({ run, data: rows, output: at("regression/result.bg") });
    await decrypt(regression.secret, at("regression/result.bg"), { output: at("regression/found.csv") });
    const found = readCsv(at("regression/found.csv"));
    expect(found[0]).toEqual(["petal_width"]);
    const expected = (await clearScores(trained, OWNERS[0])).map(([value]) => [1.2 + 0.8 * value]);
    expectSameScores(numbersOf(found, 0), expected);
  });

  test("that diverges is explained, and its last readable checkpoint is named but not advised", async () => {
    // The rate suits rows near the schema's means, and is thousands of times too high for these.
    const far = at("far.csv", `sepal_length,petal_length,petal_width\n${"90,200,1\n-80,150,2\n".repeat(2)}`);
    const [data, output] = [[await regression.upload(far, at("regression/far.bg"))], at("regression/diverged")];
    cpSync(run, output, { recursive: true });
    await own.train({ data, output, steps: sound + 2 * regression.cycle });

    const { code, stderr } = await blindgrad(["decrypt", regression.secret, output, "-o", at("never")]);
    expect(stderr).toContain("Training diverged");
    expect(stderr).toMatch(new RegExp(`Train again, at a lower --rate[^]*step ${sound}, but weights are ruined`));
    expect(stderr).toContain(`better than the baseline: ${checkpointPath(output, sound)}`);
    expect(stderr).not.toMatch(STACK_TRACE);
    expect(code).toBe(1);
    expect(existsSync(at("never"))).toBe(false);

    const { soundCheckpoint } = await failureOf(decrypt(regression.secret, output));
    const [offered, before] = [await regression.weights(soundCheckpoint), await regression.weights(run)];
    expect(weightsDistance(offered, before)).toBeLessThan(TOLERANCE);
    await own.predict({ run: output, data: rows, output: at("regression/noise.bg") });
    // Noise may or may not overflow a prediction, so the answer is an error or a warning.
    const said = [];
    await decrypt(regression.secret, at("regression/noise.bg"), { onNote: (line) => said.push(line) }).catch(
      (error) => {
        expect(error).toBeInstanceOf(DivergenceError);
        said.push(error.message);
      },
    );
    expect(said.join()).toContain("diverged");
  });
});
