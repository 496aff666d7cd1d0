// Several owners under encryption: of different rows, and of different columns.

import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import {
  decrypt,
  decryptScores,
  encrypt,
  exportOnnx,
  predictInTheClear,
  run,
  scoreInTheClear,
  simulate,
  summarizeTable,
} from "../../src/index.js";
import { blindgrad, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import { runOnnxOnCsv } from "../support/onnx.js";
import { distance, expectSameTraining, makeProject, withServer } from "../support/roles.js";
import { csvOf, patients } from "../support/tables/patients.js";

const at = scratchFolder();
const quiet = { onNote() {} };
const [ADULTS, CHILDREN] = [patients(203, [20, 85]), patients(45, [1, 12], 1)];
const NETWORK = "input auto; dense 4; output auto";

async function notesOf(work) {
  const notes = [];
  await work({ onNote: (line) => notes.push(line) });
  return notes.join("\n");
}

describe.each(["tiles", "diagonals"])("owners of different rows, in %s", (packing) => {
  const path = (name) => at(`${packing}-${name}`);
  const blocks = {
    model: NETWORK,
    data: "ignore id; rows 248",
    train: "batch 32; steps 9; rate 0.002",
    crypto: `ring 2^9; precision 20; packing ${packing}`,
  };
  let keys;
  let data;
  beforeAll(async () => {
    keys = await makeProject(path("keys"), blocks, { data: ADULTS });
    data = [await keys.upload(ADULTS, path("a.bg"), quiet), await keys.upload(CHILDREN, path("c.bg"), quiet)];
    await withServer(keys.server, (server) => server.train({ data, output: path("run") }));
  });

  test("train as a rehearsal with the keys' encoding does, short batches included", async () => {
    const rehearsed = (steps) => keys.exact([ADULTS, CHILDREN], steps, { schema: keys.public });
    expectSameTraining(await keys.weights(path("run")), await rehearsed(9), await rehearsed(0));
  });

  test("get an AUC from two ciphertexts a checkpoint, beside the figures of pairs", async () => {
    await withServer(keys.server, async (server) => {
      for (const pairs of [false, true])
        await server.score({ runs: [path("run/checkpoint-00000009.bg")], data, output: path(`${pairs}.bg`), pairs });
    });
    expect(takeApart(readFileSync(path("false.bg"))).records).toHaveLength(2);
    const [[blind], [open]] = await Promise.all(
      [false, true].map(async (pairs) => (await decryptScores(keys.secret, path(`${pairs}.bg`))).checkpoints),
    );
    expect(open.test.auc).toBeGreaterThan(0.65);
    expect(Math.abs(blind.auc - open.test.auc)).toBeLessThan(0.01);
    for (const figure of ["loss", "baselineLoss", "rmse", "r2"]) expect(blind[figure]).toBeCloseTo(open[figure], 3);
    expect(blind.classes.map(({ rows }) => rows)).toEqual(open.classes.map(({ rows }) => rows));
    expect(distance(...[blind, open].map(({ classes }) => classes.map(({ meanScores }) => meanScores)))).toBeLessThan(
      1e-3,
    );
  });
});

describe("slips", () => {
  const blocks = { model: NETWORK, data: "ignore id", train: "batch 32; owners mixed; steps 3; rate 0.002" };
  let keys;
  beforeAll(async () => {
    keys = await makeProject(at("keys"), blocks, { data: ADULTS });
    await keys.upload(ADULTS, at("a.bg"), { holdout: 0.25, ...quiet });
    await keys.upload(CHILDREN, at("c.bg"), quiet);
  });
  const train = (options) => withServer(keys.server, (server) => server.train(options));
  const all = [at("a.bg"), at("a.holdout.bg")];

  test("a holdout among the uploads is scored on and not trained on, unless that is asked for", async () => {
    const notes = await notesOf(async (observer) => {
      const handed = { scores: at("scores.bg"), extract: at("weights.bg") };
      expect((await train({ data: all, output: at("run"), ...handed, ...observer })).rows).toBe(152);
    });
    expect(notes).toMatch(/Not training on \S+a.holdout.bg/);
    expect((await decryptScores(keys.secret, at("scores.bg"))).best[0].rows).toBe(51);
    expect((await decrypt(keys.secret, at("weights.bg"))).steps).toBe(3);
    await expect(train({ data: all[1], output: at("only") })).rejects.toThrow(/--with-holdouts/);
    await expect(train({ data: all[0], output: at("only"), scores: at("none.bg") })).rejects.toThrow(
      /--scores needs rows/,
    );
    expect((await train({ data: all, output: at("whole"), steps: 1, withHoldouts: true })).rows).toBe(203);
    expect((await train({ data: all, output: at("whole"), steps: 2 })).rows).toBe(203);
  });

  test("the folder of another run is explained", async () => {
    expect(await notesOf((observer) => train({ data: at("c.bg"), output: at("run"), ...observer }))).toMatch(
      /Nothing is trained on these.*another folder with -o/,
    );
    const other = await makeProject(at("other"), blocks, { data: ADULTS });
    const data = await other.upload(CHILDREN, at("other.bg"), quiet);
    await expect(withServer(other.server, (server) => server.train({ data, output: at("run") }))).rejects.toThrow(
      /holds another run.*another folder with -o/,
    );
  });

  test("extract takes a step", async () => {
    const extract = (step) =>
      blindgrad(["extract", keys.server, "--run", at("run"), "--step", step, "-o", at("early.bg")]);
    expect((await extract("0")).code).toBe(0);
    expect((await decrypt(keys.secret, at("early.bg"))).steps).toBe(0);
    expect(await extract("7")).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/no checkpoint of step 7. Give one of 0, .*3\./),
    });
  });

  test("run draws its curves, and says what they are of", async () => {
    await run(keys.model, { data: [ADULTS, CHILDREN], holdout: 0.2, schema: keys.public, html: at("run.html") });
    expect(readFileSync(at("run.html"), "utf8")).toMatch(/trained under encryption[\s\S]*<svg/);
  });

  test("keys from a schema keep the model's class weights", async () => {
    const schema = {
      features: [{ name: "sugar", mean: 100, deviation: 20 }],
      label: { name: "ill", classes: ["no", "yes"] },
    };
    const own = await makeProject(at("balanced"), { ...blocks, data: 'balance "yes" 20' }, { schema });
    expect((await own.weights(`${own.server}/initial-state.bg`)).schema.label.weights).toEqual([1, 20]);
  });

  test("encrypt names empty and far columns, and says nothing of rows that suit", async () => {
    const said = (rows) => notesOf((observer) => encrypt(keys.public, { data: rows, output: at("x.bg"), ...observer }));
    expect((await said(patients(60, [20, 85], 4))).match(/^Warning.*/gm)).toEqual([
      expect.stringMatching(/security none/),
    ]);
    expect(await said(ADULTS.map((row) => ({ ...row, weight: "" })))).toMatch(/column "weight" is empty/);
    expect(await said(CHILDREN)).toMatch(/in column "age", these rows lie far/);
  });

  test("encrypt and a rehearsal both see that the rate is unsafe for another owner", async () => {
    const bold = {
      model: NETWORK,
      data: "ignore id; components 5; whiten 1; clip none",
      train: "batch 32; steps 30; rate 0.002",
    };
    const own = await makeProject(at("bold"), bold, { data: ADULTS });
    const said = (rows) => notesOf((observer) => encrypt(own.public, { data: rows, output: at("x.bg"), ...observer }));
    expect(await said(ADULTS)).not.toMatch(/unsafe/);
    expect(await said(CHILDREN)).toMatch(
      /rate of 0.002 is unsafe for these rows, which stand out in column "age", "height"/,
    );
    await simulate(own.model, { data: [ADULTS, CHILDREN], mode: "exact" });
    await expect(own.exact([ADULTS, CHILDREN], 30, { schema: own.public })).rejects.toThrow(/diverged/);
  });
});

describe.each([
  ["columns of capped length", "tiles", "length 1.2"],
  ["components of capped length", "diagonals", "missing flag; pieces 3; components 8; damping 0.1; length 1.2"],
])("owners of different columns, with %s", (_, packing, data) => {
  const path = (file) => at(`columns-${packing}-${file}`);
  const COLUMNS = { bank: ["age", "id", "smoker", "ill"], insurer: ["id", "sugar", "weight", "height"] };
  const table = (owner, rows = ADULTS) => at(`columns-${owner}.csv`, csvOf(rows, COLUMNS[owner]));
  const upload = (owner, file, more = {}, rows = ADULTS) =>
    keys.upload(table(owner, rows), path(file), { id: "id", ...more, ...quiet });
  const train = (...uploads) =>
    withServer(keys.server, (server) => server.train({ data: uploads, output: path("refused") }));
  let keys;
  let parts;
  beforeAll(async () => {
    await summarizeTable(table("bank"), { id: "id", label: ["ill"], output: path("bank.json") });
    await summarizeTable(table("insurer"), { id: "id", output: path("insurer.json") });
    const blocks = {
      model: NETWORK,
      data,
      train: "batch 32; steps 8; rate 0.004",
      crypto: `ring 2^9; precision 20; packing ${packing}`,
    };
    keys = await makeProject(path("keys"), blocks, { summary: [path("bank.json"), path("insurer.json")] });
    parts = [await upload("bank", "bank.bg"), await upload("insurer", "insurer.bg")];
  });

  test("train, score, predict and export as whole rows do", async () => {
    const questions = [
      await upload("bank", "q1.bg", { unlabelled: true }),
      await upload("insurer", "q2.bg", { unlabelled: true }),
    ];
    await withServer(keys.server, async (server) => {
      expect((await server.train({ data: parts, output: path("run") })).rows).toBe(203);
      await server.score({ runs: [path("run/checkpoint-00000008.bg")], data: parts, output: path("scores.bg") });
      await server.predict({ run: path("run"), data: questions, output: path("answers.bg") });
    });
    const [weights, whole] = [
      await keys.weights(path("run")),
      (steps) => keys.exact(ADULTS, steps, { schema: keys.public }),
    ];
    expectSameTraining(weights, await whole(8), await whole(0));
    const { scores } = await predictInTheClear(weights, { data: ADULTS });
    expect(distance((await decrypt(keys.secret, path("answers.bg"))).predictions.scores, scores)).toBeLessThan(1e-3);
    expect(
      distance((await runOnnxOnCsv(await exportOnnx(weights), at("whole.csv", csvOf(ADULTS)))).scores, scores),
    ).toBeLessThan(1e-2);
    const [{ auc }] = (await decryptScores(keys.secret, path("scores.bg"))).checkpoints;
    expect(Math.abs(auc - (await scoreInTheClear(weights, { data: ADULTS })).auc)).toBeLessThan(0.01);
  });

  test("a mismatch is refused, and no id is shown or stored", async () => {
    const refusals = [
      [/same ids in different orders/, await upload("insurer", "reversed.bg", {}, ADULTS.toReversed())],
      [
        /not of the same people: their ids differ\./,
        await upload("insurer", "stranger.bg", {}, ADULTS.with(5, { ...ADULTS[5], id: "P9" })),
      ],
      [/they have 203 and 152 rows/, await upload("insurer", "fewer.bg", { holdout: 0.25 })],
      [/share the label/, await upload("bank", "twice.bg")],
    ];
    for (const [message, other] of refusals) await expect(train(parts[0], other)).rejects.toThrow(message);
    await expect(train(parts[0])).rejects.toThrow(/lack 3 columns/);
    expect(JSON.stringify(takeApart(readFileSync(parts[0])).header)).not.toMatch(/P01|smoker/);
    await expect(upload("bank", "gap.bg", {}, ADULTS.with(2, { ...ADULTS[2], ill: "" }))).rejects.toThrow(
      /row 4, column "ill": the cell is missing/,
    );
  });

  test("keys that need whole rows are refused", async () => {
    const pooled = await makeProject(
      path("pooled"),
      { model: NETWORK, data: `ignore id; ${data}`, train: "batch 32" },
      { data: ADULTS },
    );
    await expect(pooled.upload(table("bank"), path("x.bg"), { id: "id", ...quiet })).rejects.toThrow(
      /`length` needs whole rows.*summary --id/,
    );
  });
});
