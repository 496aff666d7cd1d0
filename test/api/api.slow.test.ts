import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { promisify } from "node:util";
import { alg } from "@dagrejs/graphlib";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import * as api from "../../src/index.js";
import { GB } from "../../src/model/model.js";
import { largest, range } from "../../src/support/arrays.js";
import { anyModel } from "../support/any-model.js";
import { IRIS, inProject, scratchFolder } from "../support/cli.js";

const { compile, decrypt, defineGraph, defineModel, emit, encrypt, keygen, run, Server, simulate } = api;
const { DivergenceError, InputError, ModelError, parseModel, predictInTheClear, printModel } = api;

const at = scratchFolder();
let names = 0;
const fresh = () => at(`${names++}`);
const TOLERANCE = 2 ** -14;
const crypto = { security: "none", ring: 2 ** 8 };

const DEFINITION = {
  name: "iris",
  input: 4,
  dense: [5],
  output: 3,
  data: { label: "species" },
  train: { batch: 8, steps: 5, rate: 0.01 },
  crypto,
};
const model = defineModel(DEFINITION);
const [header, ...lines] = readFileSync(IRIS, "utf8").trim().split("\n");
const someLines = lines.filter((_, i) => i % 7 === 0);
const table = at("some.csv", [header, ...someLines].join("\n"));
const rows = someLines.map((line) =>
  Object.fromEntries(line.split(",").map((cell, i) => [header.split(",")[i], i < 4 ? Number(cell) : cell])),
);

const graph = defineGraph("line", (g) => {
  const [w, b] = [g.parameter("w", [2, 1]), g.parameter("b", [1])];
  const guess = g.add(g.matmul(g.input("x", 2), w), b);
  g.output("guess", guess);
  g.output("squared", g.multiply(guess, guess));
  const loss = g.squaredError(g.subtract(guess, g.input("y", 1)));
  for (const p of [w, b]) g.update(p, g.subtract(p, g.timesRate(g.gradient(loss, p))));
});
const SETTINGS = { train: { batch: 4, steps: 9, rate: 0.1 }, crypto };
const line = compile(graph, SETTINGS);
const x = range(7).map((i) => [Math.sin(i), Math.cos(2 * i)]);
const arrays = { x, y: x.map(([a, b]) => [0.5 * a - 0.25 * b + 0.1]) };

const numbersOf = (weights) => weights.layers.flatMap((layer) => [layer.weights, layer.bias]).flat(2);
function distance(first, second) {
  const [a, b] = [first, second].map((each) => (each.layers ? numbersOf(each) : Object.values(each).flat(2)));
  expect(a).toHaveLength(b.length);
  return largest(a.map((value, i) => Math.abs(value - b[i])));
}

/** The error of a call, whether it throws or rejects. */
async function faultOf(call) {
  try {
    await call();
  } catch (error) {
    return error;
  }
}

async function expectRefusal(call, message, type = InputError) {
  const error = await faultOf(call);
  expect(error?.message).toMatch(message);
  expect(error).toBeInstanceOf(type);
}

async function withServer(keys, work) {
  const server = await Server.open(keys.server);
  return work(server).finally(() => server.dispose());
}

/** Keys, an upload and a finished run, with the exact run to compare them to. */
async function project(subject, data) {
  const keys = await keygen(subject, { output: fresh(), ...(subject.report ? {} : { data }) });
  const [upload, trained] = [fresh(), fresh()];
  await encrypt(keys.public, { data, output: upload });
  await withServer(keys, (server) => server.train({ data: upload, output: trained }));
  const [start, exact] = await Promise.all(
    [0, undefined].map(async (steps) => {
      const outcome = await simulate(subject, { data, steps, mode: "exact" });
      return outcome.weights ?? outcome.parameters;
    }),
  );
  const { report } = subject.report ? subject : compile(subject);
  expect(report.steps).toBeGreaterThan(report.stepsPerBootstrap);
  expect(distance(start, exact)).toBeGreaterThan(30 * TOLERANCE);
  async function expectExact(source) {
    const decrypted = await decrypt(keys.secret, source);
    expect(distance(decrypted.weights ?? decrypted.arrays, exact)).toBeLessThan(TOLERANCE);
  }
  return { keys, upload, trained, exact, expectExact };
}

let ofModel;
let ofGraph;
beforeAll(async () => {
  [ofModel, ofGraph] = [await project(model, rows), await project(line, arrays)];
});

describe("the package root", () => {
  const words = (text) => text.trim().split(/\s+/).sort();

  test("exports these values", () => {
    expect(Object.keys(api).sort()).toEqual(
      words(`DivergenceError InputError ModelError Server SetupError calibrate compile decrypt decryptScores defineGraph defineModel
        draftModel emit emitCpp encrypt exportOnnx keygen parseModel predictInTheClear printModel readModel run
        scoreInTheClear setup simulate summarizeTable tuneModel assemble audit invite join unlock importOnnx`),
    );
  });

  test("and these types", () => {
    const source = readFileSync(inProject("src/index.ts"), "utf8");
    const lists = Array.from(source.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list]) => list.split(","));
    expect(lists).toHaveLength(source.match(/^export /gm).length);
    const exported = lists.flat().map((item) => item.trim().split(" ").at(-1));
    expect(exported.filter((name) => name && !(name in api)).sort()).toEqual(
      words(`Arrays Assessment CompileOptions Compiled Data DecryptOptions DecryptScoresOptions Decrypted Diagnostic DraftOptions EncryptOptions
        EncryptOutcome ExtractOptions GraphBuilder GraphKeygenOptions GraphOptions GraphOutcome GraphSettings KeyFolders KeygenOptions
        Model ModelDefinition Observer Operations Pass PredictOptions PredictOutcome Predictions Progress Report Row
        RunOptions RunOutcome Schema Score ScoreOptions ScoreOutcome Scores SimulateOptions SimulationOutcome Stage StageGraph StageNode SummaryOptions TrainOptions
        TrainOutcome TrainingGraph TuneOptions Value WeightsFile WeightsOptions WorkOptions WorkOutcome
        AssembleOptions AuditOptions AuditOutcome InviteOptions InviteOutcome JoinOptions JoinOutcome UnlockOptions ImportOptions`),
    );
  });

  test("has all the work that the command loads, beside a file's kind, a default path and the kernels' name", () => {
    const sources = readdirSync(inProject("src/cli"), { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => readFileSync(inProject(`src/cli/${name}`), "utf8"));
    const loaded = Array.from(sources.join().matchAll(/const \{([^}]*)\} = await import/g), ([, names]) =>
      names.match(/\w+/g),
    );
    expect(loaded.length).toBeGreaterThan(10);
    expect(loaded.flat().filter((name) => !(name in api))).toEqual(["kindOf", "holdoutPath", "kernelsInUse"]);
  });
});

describe("defineModel", () => {
  test("gives the model of the same file, with the same defaults", () => {
    const text = `model iris { input 4; dense 5; output 3 } data { label species }
      train { batch 8; steps 5; rate 0.01 } crypto { security none; ring 2^8 }`;
    expect(model).toEqual(parseModel(text.replace(/;|(?<=\})/g, "\n")));
  });

  test("can describe any model, which prints as a file that parses back", () => {
    const holds = (wanted) => {
      const { name, network } = wanted;
      const { labels, clip, rows, image, ...data } = wanted.data;
      const { length, schedule, ...train } = wanted.train;
      const { security, logRing, packing, upload, precision, memoryBytes } = wanted.crypto;
      const defined = defineModel({
        name,
        input: network.inputs,
        dense: network.hidden,
        output: network.outputs,
        bias: network.bias,
        data: { ...data, label: labels, clip: clip ?? "none", rows: rows ?? undefined, image: image ?? undefined },
        train: {
          ...train,
          [length.unit]: length.count,
          schedule: schedule.every ? { restarts: schedule.every } : schedule.kind,
        },
        crypto: {
          security: security ?? "none",
          ring: logRing ? 2 ** logRing : undefined,
          packing,
          upload,
          precision: precision ?? undefined,
          memory: memoryBytes / GB,
        },
      });
      expect(defined).toEqual(wanted);
      expect(parseModel(printModel(defined), "printed")).toEqual(wanted);
    };
    fc.assert(fc.property(anyModel, holds), { seed: 2, numRuns: 200 });
  });

  test.each([
    [{ input: 0 }, /input/],
    [{ input: "4\n dense 9" }, /input/],
    [{ output: undefined }, /output/],
    [{ layers: [4] }, /layers/],
    [{ dense: [2.5] }, /2\.5/],
    [{ dense: [{ units: 4, activation: "relu" }] }, /relu/],
    [{ dense: [{ units: 4, activaton: "square" }] }, /activaton/],
    [{ train: { rat: 0.1 } }, /`rate`/],
    [{ train: { rate: Number.NaN } }, /NaN/],
    [{ train: { steps: 1, epochs: 1 } }, /epochs/],
    [{ crypto: { ring: 1000 } }, /ring/],
    [{ crypto: { ring: 1024 } }, /security/],
  ])("refuses %j with a ModelError", (change, message) =>
    expectRefusal(() => defineModel({ ...DEFINITION, ...change }), message, ModelError),
  );

  test("lists every fault", async () => {
    const { diagnostics } = await faultOf(() => defineModel({ ...DEFINITION, input: 0, train: { batch: -1 } }));
    expect(diagnostics).toHaveLength(2);
  });

  test("does not spare a changed model the checks", () =>
    expectRefusal(() => compile({ ...model, crypto: { ...model.crypto, security: 128 } }), /security/, ModelError));
});

describe("on arrays", () => {
  test("rows train as the same table does, for one owner and for two", async () => {
    const weightsFrom = async (data) => (await simulate(model, { data, mode: "exact" })).weights;
    expect(await weightsFrom(rows)).toEqual(await weightsFrom(table));
    expect(await weightsFrom([rows, table])).toEqual(await weightsFrom([table, rows]));
  });

  test("the roles train a model on rows, and on files", async () => {
    await ofModel.expectExact(ofModel.trained);
    const { trained, expectExact, exact } = await project(model, table);
    await expectExact(trained);
    expect(exact).toEqual(ofModel.exact);
  });

  test("they predict rows as the weights do in the clear, given as an object or a path", async () => {
    const { keys, trained } = ofModel;
    const [questions, answers, file] = [fresh(), fresh(), fresh()];
    const data = rows.map(({ species: _, ...row }) => row);
    const { fingerprints } = await encrypt(keys.public, { data, unlabelled: true, output: questions });
    expect(fingerprints).toEqual(keys.fingerprints);
    await withServer(keys, (server) => server.predict({ run: trained, data: questions, output: answers }));
    const { weights } = await decrypt(keys.secret, trained, { output: file });
    const clear = await predictInTheClear(weights, { data });
    const { predictions } = await decrypt(keys.secret, answers);
    expect(distance(predictions.scores, clear.scores)).toBeLessThan(TOLERANCE);
    expect(await predictInTheClear(file, { data: table })).toEqual(clear);
    expect(await api.exportOnnx(file)).toEqual(await api.exportOnnx(weights));
  });

  test("they train a graph, and predict each of its outputs from the inputs that it reads", async () => {
    const { keys, trained, expectExact, exact } = ofGraph;
    await expectExact(trained);
    const [questions, file] = [fresh(), fresh()];
    await encrypt(keys.public, {
      data: { x: x.map((row) => Float32Array.from(row)) },
      unlabelled: true,
      output: questions,
    });
    for (const [i, [name, wanted]] of Object.entries(line.evaluate(exact, { x })).entries()) {
      const output = fresh();
      await withServer(keys, (server) => server.predict({ run: trained, data: questions, output, exit: i + 1 }));
      const { arrays } = await decrypt(keys.secret, output, { output: file });
      expect(distance(arrays[name], wanted)).toBeLessThan(TOLERANCE);
      expect(JSON.parse(readFileSync(file, "utf8"))).toEqual({ format: "blindgrad-arrays", version: 1, arrays });
    }
  });

  test("a graph starts from the parameters that it is given", async () => {
    const init = { w: [[0.25], [-0.5]] };
    const keys = await keygen(line, { output: fresh(), init });
    const output = fresh();
    await encrypt(keys.public, { data: arrays, output });
    const { checkpoint } = await withServer(keys, (server) =>
      server.train({ data: output, output: fresh(), steps: 0 }),
    );
    expect(distance((await decrypt(keys.secret, checkpoint)).arrays, { ...init, b: [[0]] })).toBeLessThan(TOLERANCE);
  });

  test("keys without security come with a warning, also for a compiled graph", async () => {
    const notes = [];
    const onNote = (note) => notes.push(note);
    await keygen(line, { output: fresh(), onNote });
    await run(line, { data: arrays, steps: 0, onNote });
    expect(notes.filter((note) => note.includes("protects nothing"))).toHaveLength(2);
  });

  test("a graph that diverges gets a DivergenceError", () => {
    const hasty = compile(graph, { train: { batch: 4, steps: 50, rate: 5 }, crypto });
    return expectRefusal(() => run(hasty, { data: arrays }), /diverged at step/, DivergenceError);
  });
});

test.each([
  [/needs a `name`/, () => defineModel()],
  [/`train` must be an object/, () => defineModel({ ...DEFINITION, train: 5 })],
  [/`train` must be an object/, () => compile(graph, { train: null })],
  [/takes a name/, () => defineGraph(() => {})],
  [/not a model/, () => compile(DEFINITION)],
  [/not a model/, () => printModel(DEFINITION)],
  [/text of a model/, () => parseModel(undefined)],
  [/not a path/, () => api.readModel()],
  [/not a path/, () => api.draftModel(3)],
  [/needs `compile` first/, () => simulate(graph, { data: arrays })],
  [/settings of its own/, () => compile(model, SETTINGS)],
  [/no setting `momentum`/, () => compile(graph, { train: { rate: 1, momentum: 0.9 } })],
  [/`train.rate`/, () => compile(graph)],
  [/options must be an object/, () => compile(model, null)],
  [/options must be an object/, () => decrypt(ofModel.keys.secret, ofModel.trained, "weights.json")],
  [/`data` is missing/, () => run(model)],
  [/`steps` is -1/, () => simulate(model, { data: rows, steps: -1 })],
  [/`onProgress` is not a function/, () => simulate(model, { data: rows, onProgress: true })],
  [/`signal` is not an AbortSignal/, () => simulate(model, { data: rows, signal: new AbortController() })],
  [/no mode fast/, () => simulate(line, { data: arrays, mode: "fast" })],
  [/holdout/, () => simulate(model, { data: rows, holdout: 20 })],
  [/no training data|no data|one or more rows/i, () => simulate(model, { data: [] })],
  [/one or more rows/, () => simulate(model, { data: x })],
  [/one or more rows/, () => simulate(model, { data: arrays })],
  [/cell is an object/, () => simulate(model, { data: [{ ...rows[0], species: {} }] })],
  [/weights/, () => simulate(model, { data: rows, init: {} })],
  [/schema|encoding/, () => keygen(model, { output: fresh(), schema: {} })],
  [/weights/, () => predictInTheClear(undefined, { data: rows })],
  [/lacks the input .y./, () => simulate(line, { data: { x } })],
  [/lacks the input/, () => simulate(line, { data: table })],
  [/has 6 rows/, () => simulate(line, { data: { x, y: arrays.y.slice(1) } })],
  [/has 0 rows/, () => simulate(line, { data: { x: [], y: [] } })],
  [/bad row at index 0/, () => simulate(line, { data: { x, y: arrays.y.flat() } })],
  [/bad row at index 1/, () => simulate(line, { data: { x: x.with(1, [0, Number.NaN]), y: arrays.y } })],
  [/no parameter .v./, () => run(line, { data: arrays, init: { v: [[0]] } })],
  [/is missing/, () => line.evaluate({ w: [[0], [0]] }, { x })],
  [/takes no `output`/, () => run(line, { data: arrays, output: fresh() })],
  [/takes no `holdout`/, () => simulate(line, { data: arrays, holdout: 0.2 })],
  [/reads no files/, () => encrypt(ofGraph.keys.public, { data: table, output: fresh() })],
  [/not a path/, () => encrypt(ofModel.keys, { data: rows, output: fresh() })],
  [/not a path/, () => Server.open()],
  [/not a path/, () => decrypt(ofModel.keys.secret)],
  [/not a path/, () => withServer(ofModel.keys, (server) => server.train({ data: rows, output: fresh() }))],
  [
    /not a path/,
    () => withServer(ofModel.keys, (s) => s.predict({ run: ofModel.trained, data: rows, output: fresh() })),
  ],
  [/no stage "ir"/, () => line.stage("ir")],
  [/cannot be emitted/, () => emit(line, "toString")],
  [/Only a plan/, () => emit(model, "ir")],
  [/not a path/, () => line.reportHtml({ output: 1 })],
])("a wrong call gets an InputError: %s", (message, call) => expectRefusal(call, message));

describe("long work", () => {
  const predict = (options) =>
    withServer(ofModel.keys, (server) => server.predict({ run: ofModel.trained, data: ofModel.upload, ...options }));
  const WORK = {
    simulate: (options) => simulate(model, { data: rows, ...options }),
    run: (options) => run(model, { data: rows, ...options }),
    keygen: (options) => keygen(model, { data: rows, ...options }),
    encrypt: (options) => encrypt(ofModel.keys.public, { data: rows, ...options }),
    predict,
    async decrypt(options) {
      const result = fresh();
      await predict({ output: result });
      return decrypt(ofModel.keys.secret, result, options);
    },
  };
  const reason = new Error("Enough.");
  const abortingWhen = (isTime) => {
    const controller = new AbortController();
    return { signal: controller.signal, onProgress: (progress) => isTime(progress) && controller.abort(reason) };
  };

  test.each(Object.keys(WORK))(
    "%s reports progress, and leaves nothing if stopped before or in any task",
    async (name) => {
      const reports = [];
      await WORK[name]({ output: fresh(), onProgress: (progress) => reports.push(progress) });
      const last = new Map(reports.map((progress) => [progress.task, progress]));
      expect(last.size).toBeGreaterThan(0);
      for (const { done, total } of last.values()) expect(done).toBe(total);
      expect(reports.filter(({ done, total, secondsLeft }) => done > total || !(secondsLeft >= 0))).toEqual([]);

      const during = Array.from(last.keys(), (wanted) => abortingWhen(({ task }) => task === wanted));
      for (const observer of [{ signal: AbortSignal.abort(reason) }, ...during]) {
        const output = fresh();
        await expect(WORK[name]({ output, ...observer })).rejects.toBe(reason);
        expect(existsSync(output) ? readdirSync(output) : []).toEqual([]);
      }
      expect(readdirSync(at(".")).filter((file) => !/^\d+$|\.csv$/.test(file))).toEqual([]);
    },
  );

  test("a timer can stop a simulation, which never waits", async () => {
    const signal = AbortSignal.timeout(100);
    expect(await faultOf(() => simulate(line, { data: arrays, steps: 1e9, signal }))).toBe(signal.reason);
  });

  test("a server that is stopped at each stage, or whose callback throws, goes on to the right weights", async () => {
    const options = { data: ofModel.upload, output: fresh() };
    const { resumedFrom } = await withServer(ofModel.keys, async (server) => {
      const observers = [
        { signal: AbortSignal.abort(reason) },
        abortingWhen(({ task }) => task === "Checking uploads"),
        abortingWhen(({ task, done }) => task === "Loading keys" && done > 3),
        { onProgress: ({ task }) => task.startsWith("Training") && AbortSignal.abort(reason).throwIfAborted() },
        abortingWhen(({ task, done, total }) => task.startsWith("Training") && done === total - 1),
      ];
      for (const observer of observers) await expect(server.train({ ...options, ...observer })).rejects.toBe(reason);
      return server.train(options);
    });
    expect(resumedFrom).toBeGreaterThan(0);
    await ofModel.expectExact(options.output);
  });
});

test("a server's disposal waits for its calls, may be repeated, and refuses later calls", async () => {
  const server = await Server.open(ofGraph.keys.server);
  const options = { data: ofGraph.upload, output: fresh() };
  const training = server.train(options);
  const disposal = server.dispose();
  await expectRefusal(() => server.train(options), /disposed/);
  await Promise.all([disposal, server.dispose()]);
  await ofGraph.expectExact(options.output);
  expect((await training).steps).toBe(SETTINGS.train.steps);
  await server.dispose();
  await expectRefusal(() => server.predict({ ...options, run: options.output }), /disposed/);
});

describe("stages", () => {
  test.each([
    ["source", "gradient", "outer"],
    ["tensor", "outer", "gradient"],
    ["grid", "reduce", "matmul"],
    ["ckks", "rotate", "rescale"],
    ["schedule", "rescale", "reduce"],
  ])("%s has %s but no %s, and is the same in graphlib", (stage, present, absent) => {
    const { nodes, results } = line.stage(stage);
    const ops = nodes.map(({ op }) => op);
    expect([ops.includes(present), ops.includes(absent)]).toEqual([true, false]);
    const drawn = line.graphlib(stage);
    expect(alg.isAcyclic(drawn)).toBe(true);
    expect(drawn.nodes().map((id) => drawn.node(id))).toEqual(nodes);
    for (const [id, { args }] of nodes.entries()) {
      expect(new Set(drawn.predecessors(`${id}`).map(Number))).toEqual(new Set(args));
    }
    expect(results.map(({ value }) => value)).toEqual(expect.arrayContaining(drawn.sinks().map(Number)));
  });

  test("are copies", () => {
    const before = structuredClone(line.stage("schedule"));
    const { nodes, results } = line.stage("schedule");
    nodes.at(-1).args.fill(0);
    results[0].value = 0;
    expect(line.stage("schedule")).toEqual(before);
  });
});

describe("a user's pass", () => {
  const replacing = (stage, op, replace) => ({
    stage,
    rewrite: (value, g) => (value.op === op ? replace(value, g) : value),
  });
  const trainedWith = async (passes, settings = SETTINGS) =>
    (await simulate(compile(graph, { ...settings, passes }), { data: arrays, mode: "slots" })).parameters;

  test("that changes nothing gives the same plan", async () => {
    const passes = ["source", "tensor"].map((stage) => ({ stage, rewrite: (value) => value }));
    expect(await emit(compile(model, { passes }), "plan")).toBe(await emit(compile(model), "plan"));
  });

  test("on the source changes the gradients too", async () => {
    const square = replacing("source", "polynomial", ({ args }, g) => g.polynomial(args[0], [0, 0, 1]));
    const squared = defineModel({ ...DEFINITION, dense: [{ units: 5, activation: "square" }] });
    expect(await emit(compile(model, { passes: [square] }), "plan")).toBe(await emit(compile(squared), "plan"));
  });

  test("on the tensors sees the gradients' operations, and follows the passes before it", async () => {
    const halving = ["outer", "sumBatch"].map((op) => replacing("tensor", op, (value, g) => g.scale(value, 0.5)));
    const slower = await trainedWith([], { ...SETTINGS, train: { ...SETTINGS.train, rate: SETTINGS.train.rate / 4 } });
    expect(distance(await trainedWith([...halving, ...halving]), slower)).toBeLessThan(1e-12);
    expect(distance(ofGraph.exact, slower)).toBeGreaterThan(0.01);
  });

  test("cannot change a value in place", async () => {
    const meddling = replacing("source", "add", (value) => value.weights.fill(0) && value);
    expect(() => compile(graph, { ...SETTINGS, passes: [meddling] })).toThrow(/read.only/);
    expect(await emit(compile(graph, SETTINGS), "plan")).toBe(await emit(line, "plan"));
  });

  let kept;
  const keeping = replacing("source", "matmul", (value) => {
    kept = value;
    return value;
  });
  test.each([
    [/list of passes/, keeping],
    [/needs a `stage`/, [{ stage: "grid", rewrite: (value) => value }]],
    [/needs a `stage`/, [(value) => value]],
    [/returned no value/, [replacing("source", "matmul", () => {})]],
    [/returned no value/, [replacing("source", "matmul", async (value) => value)]],
    [/given a batch\[1\] and returned batch\[2\]/, [replacing("source", "matmul", ({ args }) => args[0])]],
    [/not a value of its graph/, [replacing("tensor", "matmul", (value) => ({ ...value }))]],
    [/not a value of its graph/, [keeping, replacing("tensor", "matmul", () => kept)]],
    [/depends on the rate/, [replacing("tensor", "matmul", (value, g) => g.timesRate(value))]],
    [/only through stopGradient/, [replacing("source", "matmul", (value, g) => g.stopGradient(value))]],
  ])("is refused: %s", (message, passes) => expectRefusal(() => compile(graph, { ...SETTINGS, passes }), message));

  test("that brings in the rate needs one", () => {
    const counting = defineGraph("count", (g) => g.update(g.parameter("total", [1]), g.sumBatch(g.input("x", 1))));
    const passes = [replacing("tensor", "sumBatch", (value, g) => g.timesRate(value))];
    return expectRefusal(() => compile(counting, { crypto, passes }), /`train.rate`/);
  });
});

test.each([
  ["plan", /^\{"format":"blindgrad-plan"/],
  ["ir", /rescale/],
  ["dot", /^digraph/],
])("emit gives the same %s from a compiled graph, its plan file and its keys", async (kind, start) => {
  const [planFile, output] = [fresh(), fresh()];
  await emit(line, "plan", { output: planFile });
  const text = await emit(line, kind, { output });
  expect(text).toMatch(start);
  expect(readFileSync(output, "utf8")).toBe(text);
  for (const source of [planFile, ofGraph.keys.public]) expect(await emit(source, kind)).toBe(text);
});

describe("two models with different keys", () => {
  test("train at once, on the same parameters or not, and never mix keys", async () => {
    const twin = await project(model, rows.toReversed());
    expect(twin.keys.fingerprints.plan).toBe(ofModel.keys.fingerprints.plan);
    const trainings = [ofModel, twin, ofGraph].map(({ keys, upload, expectExact }) =>
      withServer(keys, async (server) => {
        const outputs = [fresh(), fresh()];
        await Promise.all(outputs.map((output) => server.train({ data: upload, output })));
        for (const output of outputs) await expectExact(output);
      }),
    );
    const [{ weights }] = await Promise.all([run(model, { data: rows }), ...trainings]);
    expect(distance(weights, ofModel.exact)).toBeLessThan(TOLERANCE);

    await expectRefusal(() => decrypt(twin.keys.secret, ofModel.trained), /key/);
    await expectRefusal(() => withServer(twin.keys, (s) => s.train({ data: ofModel.upload, output: fresh() })), /key/);
  });

  test("train in turns ten times over with flat memory, where a server left open would show", async () => {
    const larger = { ...crypto, ring: 2 ** 9 };
    const [first, second] = [[3], [5]].map((dense) => defineModel({ ...DEFINITION, dense, crypto: larger }));
    const { keys, upload, exact } = await project(second, table);
    async function peaks(rounds, leak) {
      const job = JSON.stringify({
        model: printModel(first),
        data: table,
        keys,
        upload,
        folder: fresh(),
        rounds,
        leak,
      });
      // A process starts with its parent's peak as its own, so a small shell stands between it and this large one.
      const node = [process.execPath, "--expose-gc", "--max-semi-space-size=1"];
      const command = ["-c", '"$@"; exit $?', "sh", ...node, inProject("test/support/train-in-turns.mjs"), job];
      const figures = JSON.parse((await promisify(execFile)("sh", command)).stdout);
      for (const { precisionBits, weights } of figures) {
        expect(Math.max(2 ** -precisionBits, distance(weights, exact))).toBeLessThan(TOLERANCE);
      }
      return figures.map(({ peakBytes }) => peakBytes);
    }
    const [sound, leaking] = [await peaks(10, false), await peaks(6, true)];

    // What is retained grows in every round, where the allocator's own pages come in a few. So the median round counts,
    // and two of them may not add what one model's keys take.
    const growth = (all) => {
      const added = all.slice(3).map((peak, i) => peak - all[i + 2]);
      return 2 * added.sort((a, b) => a - b)[added.length >> 1];
    };
    const limit = Math.min(...[first, second].map((each) => compile(each).report.predicted.keyBytes));
    expect(growth(sound)).toBeLessThan(limit);
    expect(growth(leaking)).toBeGreaterThan(limit);
  });
});
