// Every role on a plan of diagonals, whose state is complex and whose uploads hold two batches in each ciphertext.

import { readdirSync, readFileSync } from "node:fs";
import { afterAll, describe, expect, test, vi } from "vitest";
import { emptyTotals } from "../../src/data/score-totals.js";
import {
  compile,
  decrypt,
  decryptScores,
  defineGraph,
  encrypt,
  keygen,
  parseModel,
  predictInTheClear,
  Server,
  simulate,
} from "../../src/index.js";
import { holdsVelocities } from "../../src/ir/plan.js";
import { zeroState } from "../../src/ir/tensor.js";
import * as assignment from "../../src/packing/diagonals/assign-blocks.js";
import { codecOf, scoreUnpackers } from "../../src/packing/packings.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { withKey } from "../../src/store/keys.js";
import { checkpointPath } from "../../src/store/run-folder.js";
import { largest, range } from "../../src/support/arrays.js";
import { DivergenceError } from "../../src/support/errors.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import {
  distance,
  expectSameTraining,
  failureOf,
  irisPart,
  makeProject,
  modelText,
  TOLERANCE,
  weightsDistance,
  withServer,
} from "../support/roles.js";

const at = scratchFolder();
const quiet = { onNote() {} };
// Three batches and two, each with a short last one. So one of those is alone in its ciphertexts, and one is imaginary.
const OWNERS = [at("a.csv", irisPart(8)), at("b.csv", irisPart(10, 1))];
const QUERIES = at("queries.csv", irisPart(7, 3));
const STEPS = 6;
const BASE = {
  model: "input 4; dense 7; dense 5; output 3",
  train: `batch 8; steps ${STEPS}; rate 0.004`,
  crypto: "ring 2^9; precision 20; packing diagonals",
};
const RUN = at("run");

const project = await makeProject(at("keys"), BASE, { data: OWNERS });
const { plan } = await KeyFolder.open(project.public, "public");
const uploads = [await project.upload(OWNERS[0], at("a.bg")), await project.upload(OWNERS[1], at("b.bg"))];
const queries = await project.upload(QUERIES, at("queries.bg"), { unlabelled: true });
const server = await Server.open(project.server);
afterAll(() => server.dispose());
await server.train({ data: uploads, output: RUN, steps: 3 });
await server.train({ data: uploads, output: RUN });
const weights = await project.weights(RUN);

const partsOf = (path) => takeApart(readFileSync(path));
const clearScores = async (file, data, exit) => (await predictInTheClear(file, { data, exit })).scores;
const sizeOf = (values) => largest(values.map(Math.abs));

/** The real and then the imaginary parts of all slots, for each ciphertext of a file. */
async function slotsIn({ secret }, path) {
  const all = [];
  await withKey(await KeyFolder.open(secret, "secret"), "secret", undefined, async (backend) => {
    for (const record of partsOf(path).records)
      all.push(await backend.decryptComplex(await backend.loadCiphertext(record)));
  });
  return all;
}

async function expectPredictions(keys, own, run, [data, rows], exit) {
  await own.predict({ run, data, output: at("result.bg"), exit });
  const { predictions } = await decrypt(keys.secret, at("result.bg"));
  const expected = await clearScores(await keys.weights(run), rows, exit);
  expect(distance(expected, expected.toReversed())).toBeGreaterThan(30 * TOLERANCE);
  expect(distance(predictions.scores, expected)).toBeLessThan(TOLERANCE);
}

/** The codec's unpackers say how far any real part is from what it should be. Rows that a short batch lacks count. */
async function expectOnlyOutputs(keys, path, batches, outputs = 1) {
  const { plan: held } = await KeyFolder.open(keys.public, "public");
  const unpackers = codecOf(held).outputUnpackers({ width: 3 });
  const all = await slotsIn(keys, path);
  expect(all).toHaveLength(batches.length * outputs * unpackers.length);
  for (const [i, slots] of all.entries()) {
    const rows = batches[Math.floor(i / unpackers.length / outputs)];
    const [into, half] = [{ rows, columns: 3, values: new Float64Array(3 * rows) }, slots.length / 2];
    expect(unpackers[i % unpackers.length](slots.subarray(0, half), into)).toBeLessThan(TOLERANCE);
    expect(sizeOf(slots.subarray(half))).toBeLessThan(2 ** -20);
  }
}

test("two owners' uploads train as the exact run does, through a stop", async () => {
  expect([plan.layout.packing, project.cycle < STEPS]).toEqual(["diagonals", true]);
  expect(uploads.map((path) => partsOf(path).records.length / plan.inputs.length)).toEqual([2, 1]);
  expectSameTraining(weights, await project.exact(OWNERS, STEPS), await project.exact(OWNERS, 0));
});

test.each([
  ["the last block", undefined, [queries, QUERIES]],
  ["an early exit", 1, [queries, QUERIES]],
  ["a shuffled upload", undefined, [uploads[1], OWNERS[1]]],
])("predictions of %s equal those in the clear", (_, exit, files) =>
  expectPredictions(project, server, RUN, files, exit),
);

test("each command finds the keys that it needs in a process of its own", async () => {
  const [run, result, scores] = ["cli-run", "cli-result.bg", "cli-scores.bg"].map((name) => at(name));
  const command = async (args) => expect(await blindgrad(args)).toMatchObject({ code: 0 });
  const fromRun = ["--from", RUN, "--rate", "0.002", "--steps", "2"];
  await command(["train", project.server, "--data", ...uploads, ...fromRun, "-o", run]);
  const slower = { ...project.model, train: { ...project.model.train, rate: 0.002 } };
  const exact = await simulate(slower, { mode: "exact", data: OWNERS, init: weights, steps: 2 });
  expectSameTraining(await project.weights(run), exact.weights, weights);

  await command(["predict", project.server, "--run", run, "--data", queries, "-o", result]);
  const { predictions } = await decrypt(project.secret, result);
  expect(distance(predictions.scores, await clearScores(exact.weights, QUERIES))).toBeLessThan(TOLERANCE);
  await command(["score", project.server, "--run", checkpointPath(run, 2), "--data", uploads[1], "-o", scores]);
  const { checkpoints } = await decryptScores(project.secret, scores);
  expect(checkpoints).toMatchObject([{ step: 2, rows: 15, diverged: false }]);
});

describe("the key holder gets nothing but the result", () => {
  test.each([1, 2])("in predictions from exit %i", async (exit) => {
    await server.predict({ run: RUN, data: queries, output: at("bare.bg"), exit });
    await expectOnlyOutputs(project, at("bare.bg"), [8, 8, 5]);
  });

  test("in pairs", async () => {
    await server.score({ runs: [checkpointPath(RUN, STEPS)], data: uploads, output: at("pairs.bg"), pairs: true });
    await expectOnlyOutputs(project, at("pairs.bg"), [8, 8, 3, 8, 7], 2);
  });

  test("in totals", async () => {
    await server.score({ runs: [checkpointPath(RUN, STEPS)], data: uploads, output: at("totals.bg") });
    const [all, unpackers] = [await slotsIn(project, at("totals.bg")), scoreUnpackers(plan, "totals", { width: 3 })];
    for (const [name, matrix] of emptyTotals(3, [...unpackers.keys()])) {
      for (const unpack of unpackers.get(name)) expect(unpack(all.shift(), matrix), name).toBeLessThan(TOLERANCE);
      expect(sizeOf(matrix.values), name).toBeGreaterThan(1);
    }
    expect(all).toEqual([]);
  });

  test("in extracted weights", async () => {
    await server.extract({ run: RUN, output: at("weights.bg") });
    expect(weightsDistance(await project.weights(at("weights.bg")), weights)).toBeLessThan(2 ** -20);
    const held = range(plan.state.length).filter((i) => !holdsVelocities(plan.state[i]));
    expect(JSON.stringify(held.map((i) => plan.state[i]))).not.toContain("velocity");
    const [all, codec, state] = [
      await slotsIn(project, at("weights.bg")),
      codecOf(plan),
      zeroState(plan.computation.states),
    ];
    expect(all).toHaveLength(held.length);
    for (const [i, index] of held.entries()) {
      codec.unpackState(index, all[i], state);
      expect(distance([...all[i]], [...codec.packState(index, state)])).toBeLessThan(TOLERANCE);
    }
  });
});

test("every file has version 3", async () => {
  const { holdout } = await encrypt(project.public, { data: OWNERS[0], holdout: 0.3, output: at("kept.bg"), ...quiet });
  await server.score({ runs: [RUN], data: holdout.path, output: at("scores.bg") });
  expect((await decryptScores(project.secret, at("scores.bg"))).checkpoints.at(-1).rows).toBe(holdout.rows);
  await server.predict({ run: RUN, data: queries, output: at("result.bg") });
  const folders = [project.public, project.server, project.secret, RUN];
  const paths = folders.flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));
  const files = [...paths.filter((path) => path.endsWith(".bg")), holdout.path, at("scores.bg"), at("result.bg")];
  expect(new Set(files.map((path) => partsOf(path).version))).toEqual(new Set([3]));
});

describe("new settings on old uploads", () => {
  const modelOf = (train, model = BASE.model) =>
    parseModel(modelText({ model, train: `batch 8; steps 4; ${train}`, crypto: "ring 2^9" }));
  const exact = async (model, more) => (await simulate(model, { mode: "exact", data: OWNERS, ...more })).weights;
  let runs = 0;
  async function trained(options) {
    const output = at(`run-${runs++}`);
    await server.train({ data: uploads, output, ...options });
    return output;
  }

  test.each([
    ["rate 0.008; momentum 0.5; decay 0.3; loss weighted 1.5", BASE.model],
    ["rate 0.01", "input 4; dense 11 square; output 3"],
    ["rate 0.01", "input 4; dense 2; dense 9; output 3"],
  ])("%s on %s trains, predicts and scores", async (...settings) => {
    const model = modelOf(...settings);
    const run = await trained({ model });
    expectSameTraining(await project.weights(run), await exact(model), await exact(model, { steps: 0 }));
    await expectPredictions(project, server, run, [uploads[1], OWNERS[1]]);
    const losses = [];
    for (const pairs of [false, true]) {
      await server.score({ runs: [checkpointPath(run, 4)], data: uploads[1], output: at("scores.bg"), pairs });
      losses.push((await decryptScores(project.secret, at("scores.bg"))).checkpoints[0].loss);
    }
    expect(losses[0] / losses[1]).toBeCloseTo(1, 2);
  });

  test("another seed, and from there to no momentum and back", async () => {
    let [from, init] = [undefined, await exact(modelOf("rate 0.01; seed 7"), { steps: 0 })];
    for (const momentum of [0.9, 0, 0.7]) {
      const settings = `rate 0.01; momentum ${momentum}`;
      from = await trained({ model: modelOf(`${settings}; seed 7`), from });
      const found = await project.weights(from);
      expectSameTraining(found, await exact(modelOf(settings), { init }), init);
      init = found;
    }
  });

  test("weights that no refresh bootstraps are raised, where a run that needs more levels starts from them", async () => {
    const [shallow, deep] = ["square", "polynomial 0, 1, 0.5, 0.2"].map((activation) =>
      modelOf("rate 0.01", `input 4; dense 11 ${activation}; output 3`),
    );
    const from = await trained({ model: shallow });
    const [run, held] = [await trained({ model: deep, from }), await project.weights(from)];
    const blank = await exact(deep, { steps: 0 });
    const layers = blank.layers.map((layer, i) => ({
      ...layer,
      weights: held.layers[i].weights,
      bias: held.layers[i].bias,
    }));
    const init = { ...blank, layers };
    const [before, after] = [from, run].map((each) => partsOf(checkpointPath(each, 4)).records[0].length);
    expect(after).toBeGreaterThan(before);
    expectSameTraining(await project.weights(run), await exact(deep, { init }), init);
  });

  test("weights are not lent to other widths, even where those have as many diagonals", async () => {
    const withUnits = (units) => modelOf("rate 0.01", `input 4; dense ${units}; output 3`);
    const from = await trained({ model: withUnits(9), steps: 0 });
    await expect(trained({ model: withUnits(10), from, steps: 0 })).rejects.toThrow(/does not hold .* as this model/);
  });
});

describe("what has overflowed never passes for numbers", () => {
  test.each([0.3, 30])("in a run at rate %f", async (rate) => {
    const output = at(`wild-${rate}`);
    await server.train({ data: uploads, output, rate });
    expect(await failureOf(decrypt(project.secret, output))).toBeInstanceOf(DivergenceError);
    await server.extract({ run: output, output: at("noise.bg") });
    expect(await failureOf(decrypt(project.secret, at("noise.bg")))).toBeInstanceOf(DivergenceError);
    for (const pairs of [false, true]) {
      await server.score({ runs: [checkpointPath(output, STEPS)], data: uploads[1], output: at("scores.bg"), pairs });
      expect((await decryptScores(project.secret, at("scores.bg"))).checkpoints[0].diverged).toBe(true);
    }
  });

  test("in a single weight, of which one in ten wraps to a likely size", async () => {
    const rows = range(16).map((x) => ({ x, y: 2 * x + (x % 3) }));
    const blocks = {
      model: "input 1; output 1; bias off",
      data: "task regress",
      train: "batch 8; steps 8; rate 0.01; momentum 0",
      crypto: "ring 2^8; packing diagonals",
    };
    const single = await makeProject(at("single"), blocks, { data: rows });
    const data = await single.upload(rows, at("single/rows.bg"), quiet);
    await withServer(single.server, async (own) => {
      for (const rate of range(25).map((i) => 3 + i)) {
        await own.train({ data, output: at(`single/run-${rate}`), rate });
        expect(await failureOf(decrypt(single.secret, at(`single/run-${rate}`)))).toBeInstanceOf(DivergenceError);
      }
    });
  });
});

describe("a first layer that is bootstrapped at once", () => {
  const random = seededRandom(5, "probe");
  const rows = range(75).map((i) => ({
    ...Object.fromEntries(range(60).map((j) => [`x${j}`, random.normal()])),
    y: "pqr"[i % 3],
  }));
  const blocks = {
    model: "input 60; dense 4; output 3",
    data: "clip none",
    train: "batch 32; steps 2; rate 0.001",
    crypto: "ring 2^8; precision 20; packing diagonals",
  };

  test("trains, predicts and scores", async () => {
    // It pays only at sizes that are too slow for a test, so the planner is offered nothing else.
    const { assignBlocks } = assignment;
    const spy = vi
      .spyOn(assignment, "assignBlocks")
      .mockImplementation((problem, ...rest) => (problem.refreshesFirstLayer ? assignBlocks(problem, ...rest) : null));
    const narrow = await makeProject(at("narrow"), blocks, { data: rows }).finally(() => spy.mockRestore());
    expect((await KeyFolder.open(narrow.public, "public")).plan.layout.refreshesFirstLayer).toBe(true);
    const [data, run, few] = [await narrow.upload(rows, at("narrow/rows.bg")), at("narrow/run"), rows.slice(0, 38)];
    const unlabelled = await narrow.upload(few, at("narrow/few.bg"), { unlabelled: true });
    await withServer(narrow.server, (own) => own.train({ data, output: run }));
    expectSameTraining(await narrow.weights(run), await narrow.exact(rows, 2), await narrow.exact(rows, 0));
    // A server that has not trained must find out for itself that it needs the bootstrap's keys.
    await withServer(narrow.server, async (own) => {
      await expectPredictions(narrow, own, run, [unlabelled, few]);
      await expectOnlyOutputs(narrow, at("result.bg"), [32, 6]);
      await own.score({ runs: [checkpointPath(run, 2)], data, output: at("narrow/scores.bg") });
      const [{ classes }] = (await decryptScores(narrow.secret, at("narrow/scores.bg"))).checkpoints;
      expect(classes.map((each) => each.rows)).toEqual([25, 25, 25]);

      const far = await narrow.upload([{ ...rows[0], x0: 1e4 }, rows[1]], at("narrow/far.bg"), { unlabelled: true });
      await own.predict({ run, data: far, output: at("narrow/far-result.bg") });
      expect(await failureOf(decrypt(narrow.secret, at("narrow/far-result.bg")))).toBeInstanceOf(DivergenceError);
    });
  });
});

test("a graph goes through every role", async () => {
  const graph = defineGraph("line", (g) => {
    const slope = g.parameter("slope", [3, 2], { initialBound: 0.5 });
    const guess = g.matmul(g.input("x", 3), slope);
    g.output("guess", guess);
    g.update(
      slope,
      g.subtract(slope, g.timesRate(g.gradient(g.squaredError(g.subtract(guess, g.input("y", 2))), slope))),
    );
  });
  const crypto = { security: "none", ring: 2 ** 8, precision: 20, packing: "diagonals" };
  const compiled = compile(graph, { train: { batch: 2, steps: 20, rate: 0.05 }, crypto });
  expect(compiled.report.stepsPerBootstrap).toBeLessThan(20);
  const x = range(5).map((i) => [Math.sin(i), Math.cos(2 * i), i / 5]);
  const data = { x, y: x.map(([a, b, c]) => [a - b, c]) };
  const keys = await keygen(compiled, { output: at("graph") });
  await encrypt(keys.public, { data, output: at("graph/rows.bg"), ...quiet });
  await encrypt(keys.public, { data: { x }, output: at("graph/x.bg"), unlabelled: true, ...quiet });
  await withServer(keys.server, async (own) => {
    await own.train({ data: at("graph/rows.bg"), output: at("graph/run") });
    await own.predict({ run: at("graph/run"), data: at("graph/x.bg"), output: at("graph/result.bg") });
  });
  const { slope } = (await decrypt(keys.secret, at("graph/run"))).arrays;
  const exact = async (steps) => (await simulate(compiled, { mode: "exact", data, steps })).parameters.slope;
  expect(distance(await exact(20), await exact(0))).toBeGreaterThan(30 * TOLERANCE);
  expect(distance(slope, await exact(20))).toBeLessThan(TOLERANCE);
  const guesses = x.map((row) => [0, 1].map((j) => row.reduce((total, value, i) => total + value * slope[i][j], 0)));
  expect(distance((await decrypt(keys.secret, at("graph/result.bg"))).arrays.guess, guesses)).toBeLessThan(TOLERANCE);
});

test("encrypt sets whole groups aside, and warns without them", async () => {
  const [header, ...lines] = irisPart(3).trim().split("\n");
  const data = at("visits.csv", `${header},patient\n${lines.map((line, i) => `${line},P${i % 5}`).join("\n")}\n`);
  const told = [];
  const options = { data, holdout: 0.25, output: at("visits.bg"), onNote: (line) => told.push(line) };
  expect((await encrypt(project.public, { ...options, group: "patient" })).holdout.rows).toBe(10);
  expect(told.join()).not.toContain("--group");
  expect((await encrypt(project.public, options)).holdout.rows).toBe(13);
  expect(told.join()).toContain("--group patient");
});
