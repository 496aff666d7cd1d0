import { existsSync, linkSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { alternativesOf } from "../../src/codegen/report/alternatives.js";
import { reportHtml } from "../../src/codegen/report/html.js";
import { reportOf } from "../../src/codegen/report/report.js";
import { reportText } from "../../src/codegen/report/text.js";
import { readModel } from "../../src/index.js";
import { TensorBuilder } from "../../src/ir/tensor-builder.js";
import { DEFAULT_CRYPTO, GB } from "../../src/model/model.js";
import { compile, compileModel } from "../../src/planner/compile.js";
import { FITTED } from "../../src/planner/cost/fitted.js";
import { calibrate, timeScale } from "../../src/roles/calibrate.js";
import { sum } from "../../src/support/arrays.js";
import { blindgrad, blindgradJson, scratchFolder } from "../support/cli.js";
import { mlp, smallRing } from "../support/models.js";

vi.mock("../../src/runtime/openfhe/unit.js", () => ({ secondsOfUnit: async () => 2 * FITTED.unitSeconds }));
vi.mock("../../src/runtime/openfhe/probe.js", () => ({
  timeProbe: async () => ({ probeSeconds: 3 * FITTED.probeSeconds, kernels: "avx2" }),
}));

const CHAIN = { auxiliaryBits: [50] };
const file = scratchFolder();
const SOURCE = "model iris {\ninput 4\ndense 8\noutput 3\n}\n";
const iris = file("iris.mlp", SOURCE);
const cacheIn = (name) => ({ env: { BLINDGRAD_CACHE: file(name) } });
const reportFor = (model) => reportOf(compileModel(model), { model });
const prose = (report) => reportText(report).replace(/\s+/g, " ");

function keysOf(value, path = "") {
  if (Array.isArray(value)) return keysOf(value[0], `${path}[]`);
  if (value === null || typeof value !== "object") return [];
  const inner = Object.entries(value).flatMap(([key, each]) => keysOf(each, `${path}.${key}`));
  return [`${path || "."}: ${Object.keys(value).join(" ")}`, ...inner];
}

test("the JSON has the promised keys and no others", async () => {
  expect(keysOf(await blindgradJson(["plan", iris], cacheIn("empty")))).toMatchInlineSnapshot(`
    [
      ".: name steps batch rate packing layout layoutNote upload memoryLimitBytes ringDimension logQP securityBits levelsPerStep stepsPerBootstrap bootstrapsPerStep keySwitchesPerStep keyProductsPerStep rotationKeys predicted security parameters tile layers blocks bootstrap operationsPerStep alternatives distributed",
      ".predicted: secondsPerStep totalSeconds secondsPerStepByKind peakBytes keyBytes rotationKeyBytes uploadBytesPerRow uploadBytes precisionBits basis timeScale kernels",
      ".predicted.secondsPerStepByKind: bootstraps rotations products rescales additions",
      ".security: secret sparseEncapsulation logQPLimit explanation",
      ".parameters: levels scaleBits digits",
      ".tile: lanes rows columns rowSum columnSum",
      ".layers[]: name inputs units format tiles",
      ".blocks[]: name levels paperLevels backpropLevels",
      ".bootstrap: slots levelBudget iterations correctionBits insideStep packingLevels predictedBits wantedBits",
      ".bootstrap.levelBudget: toSlots toCoefficients",
      ".operationsPerStep: additions ciphertextProducts plaintextProducts relinearizations rescales rotations conjugations",
      ".alternatives[]: setting stepsPerBootstrap predicted",
      ".alternatives[].predicted: secondsPerStep totalSeconds peakBytes",
      ".distributed: shares pays tasksPerStep trafficBytesPerStep criticalPathSecondsPerStep byWorkers",
      ".distributed.byWorkers[]: workers secondsPerStep speedUp trafficBytesPerSecond",
    ]
  `);
});

test.each([
  [[4, 32, 3], [5], 8],
  [[16, 64, 32, 26], [5, 7], 11],
  [[16, 128, 64, 32, 26], [5, 7, 9], 13],
])("%j in tiles takes %j levels by block, where the paper takes %i", (widths, levels, paper) => {
  const { blocks, levelsPerStep } = reportFor(mlp(widths, { crypto: { memoryBytes: 20 * GB, packing: "tiles" } }));
  expect(blocks.map((block) => block.levels)).toEqual(levels);
  expect(blocks.at(-1)).toMatchObject({ levels: levelsPerStep, paperLevels: paper });
});

test("the comparisons are the depths that those plans really have", () => {
  const crypto = smallRing(12, { packing: "tiles" });
  const model = (more) => mlp([4, 8, 4, 3], { crypto, train: { batch: 2 }, ...more });
  const deepest = (key) => Math.max(...reportFor(model()).blocks.map((block) => block[key]));
  const levels = (more) => compileModel(model(more)).plan.levelsPerStep;
  expect(deepest("paperLevels")).toBe(levels({ crypto: { ...crypto, packing: "paper" } }));
  expect(deepest("backpropLevels")).toBe(levels({ train: { batch: 2, learning: "backprop" } }));
});

test("formats alternate, and tiles cover each matrix", () => {
  const crypto = smallRing(10, { packing: "tiles" });
  const { layers, tile } = reportFor(mlp([70, 40, 9, 3], { crypto, train: { batch: 4 } }));
  expect(layers.map(({ name, format }) => `${name} ${format}`)).toEqual([
    "dense1 RE",
    "dense1.exit CE",
    "dense2 CE",
    "output RE",
  ]);
  for (const { inputs, units, format, tiles } of layers) {
    const [rows, columns] = format === "RE" ? [inputs, units] : [units, inputs];
    expect(tiles).toBe(Math.ceil(rows / tile.rows) * Math.ceil(columns / tile.columns));
  }
});

test("a report on diagonals counts them, and offers no other upload", async () => {
  const model = mlp([70, 40, 3], { crypto: smallRing(10, { packing: "diagonals" }), train: { batch: 4 } });
  const compilation = compileModel({ ...model, data: { ...model.data, rows: 9 } });
  const report = reportOf(compilation, { model });
  expect(report).toMatchObject({ packing: "diagonals", layout: "diagonals", layoutNote: null });
  for (const { inputs, units, format, tiles } of report.layers)
    expect([format, 2 * tiles * report.tile.columns >= inputs * units]).toEqual(["diagonals", true]);
  // Three batches take the ciphertexts of four.
  expect(report.predicted.uploadBytes).toBe(16 * report.predicted.uploadBytesPerRow);
  expect(prose(report)).not.toMatch(/tile|upload fast/i);
  expect(await reportHtml(report, compilation.plan)).not.toMatch(/NaN|undefined|Infinity|\btiles?\b/i);
});

test.each(["tiles", "diagonals"])(
  "the counts of %s are the plan's, and the parts of the time make the whole",
  (packing) => {
    const compilation = compileModel(mlp([4, 32, 3], { crypto: { packing } }));
    const { steps, refresh } = compilation.plan;
    const { predicted, operationsPerStep: counts, ...report } = reportOf(compilation);
    const switches = [...steps, refresh]
      .flatMap(({ nodes }) => nodes)
      .filter(({ op }) => /rotate|relin|conjugate/.test(op));
    expect(report.keySwitchesPerStep).toBe(switches.length / steps.length);
    expect(report.keyProductsPerStep).toBeCloseTo(counts.rotations + counts.relinearizations + counts.conjugations);
    expect(sum(Object.values(predicted.secondsPerStepByKind)) / predicted.secondsPerStep).toBeCloseTo(1, 2);
    expect(predicted.totalSeconds / predicted.secondsPerStep).toBeCloseTo(report.steps, 0);
    expect(report.bootstrap.packingLevels).toBe(compilation.plan.noise.turns > 1 ? 2 : 0);
  },
);

test("a run waits once for its working memory, so a short one's steps take longer", () => {
  const beyondSteps = (widths, count) => {
    const compilation = compileModel(mlp(widths, { train: { length: { unit: "steps", count } } }));
    return reportOf(compilation).predicted.totalSeconds - count * compilation.plan.predicted.secondsPerStep;
  };
  const once = beyondSteps([4, 32, 3], 2);
  expect(once).toBeGreaterThan(0.1);
  expect(beyondSteps([4, 32, 3], 20)).toBeCloseTo(once, 1);
  expect(beyondSteps([16, 128, 64, 32, 26], 2)).toBeGreaterThan(1.5 * once);
  expect(reportFor(mlp([4, 32, 3], { train: { length: { unit: "steps", count: 0 } } })).predicted.totalSeconds).toBe(0);
});

test.each([[[4, 32, 3]], [[196, 32, 10]], [[16, 64, 32, 26]]])(
  "each setting offered for %j gives its plan",
  (widths) => {
    const { alternatives } = reportFor(mlp(widths));
    expect(alternatives.length).toBeGreaterThan(0);
    for (const { setting, predicted } of alternatives) {
      const memoryBytes = Math.round(Number(/^memory ([\d.]+)GB$/.exec(setting)[1]) * GB);
      const { secondsPerStep, peakBytes } = reportFor(mlp(widths, { crypto: { memoryBytes } })).predicted;
      expect(predicted).toMatchObject({ secondsPerStep, peakBytes });
    }
  },
);

test("a graph built by hand gets a report, in which its names cannot steer a terminal", () => {
  const tensors = new TensorBuilder();
  const [name, shape] = ["w\x1b[2J", { kind: "matrix", inputs: 5, units: 2 }];
  const weights = tensors.state(name, shape);
  const error = tensors.add([tensors.matmul(tensors.input("x", 5), weights), tensors.input("y", 2)], [1, -1]);
  const step = tensors.timesRate(tensors.gradient(tensors.squaredError(error), weights));
  const graph = { results: [{ name, value: tensors.add([weights, step], [1, -1]) }], nodes: tensors.out.nodes };
  const training = { batch: 4, steps: 3, rate: 0.1, schedule: { kind: "constant" }, seed: 0 };
  const source = { graph, states: [{ name, shape, initialBound: 0.1 }], outputs: [] };
  const report = reportOf(compile("line\x07", source, training, DEFAULT_CRYPTO));
  expect(report.layers).toMatchObject([{ name, inputs: 5, units: 2 }]);
  expect(report.blocks).toMatchObject([{ levels: report.levelsPerStep, backpropLevels: null }]);
  expect(reportText(report).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
});

test("the text gives the answer first, on about a screen, and says how far it holds", () => {
  const secure = reportFor(mlp([4, 8, 3]));
  const lines = reportText(secure).split("\n");
  expect(lines.slice(2, 5).join()).toMatch(/Predicted time.*Predicted memory.*Security +128 bits/);
  expect(lines.length).toBeLessThan(50);
  expect(prose(secure)).toContain(`of 1747 bits; this plan uses ${secure.logQP}`);
  expect(prose(secure)).not.toMatch(/extrapolated|scaled down/);
  expect(prose(reportFor(mlp([4, 8, 3], { crypto: smallRing(11) })))).toMatch(/Security NONE.*2\^11 are scaled down/);
  const large = mlp([4, 8, 3], { crypto: { logRing: 17, memoryBytes: 64 * GB } });
  expect(prose(reportFor(large))).toContain("2^17 are extrapolated");
});

test("no output overwrites the model file, under any of its names", async () => {
  symlinkSync(iris, file("soft"));
  linkSync(iris, file("hard"));
  for (const [command, flag, output] of [
    ["compile", "-o", iris],
    ["compile", "-o", file("soft")],
    ["plan", "--html", file("hard")],
  ]) {
    const { code, stderr } = await blindgrad([command, iris, flag, output], cacheIn("empty"));
    expect([code, stderr]).toEqual([2, expect.stringContaining("overwrite the input")]);
  }
  expect(readFileSync(iris, "utf8")).toBe(SOURCE);
});

describe("calibration", () => {
  afterEach(() => vi.unstubAllEnvs());

  test("scales the predicted times, says so, and leaves the plan alone", async () => {
    vi.stubEnv("BLINDGRAD_CACHE", file("slow"));
    expect([timeScale(CHAIN), existsSync(file("slow"))]).toEqual([1, false]);
    await calibrate();
    expect(timeScale(CHAIN)).toBeCloseTo(3);
    expect(timeScale({ auxiliaryBits: [60] })).toBeCloseTo(2);

    const both = (args) => Promise.all(["empty", "slow"].map((cache) => blindgrad(args, cacheIn(cache))));
    const [before, after] = (await both(["plan", iris, "--json"])).map(({ stdout }) => JSON.parse(stdout));
    // A run's wait for fresh memory is the same on any kernels, so each time is taken without its share of that.
    const compilation = compileModel(readModel(iris));
    const prices = [compilation.chosen, ...alternativesOf(compilation).map(({ candidate }) => candidate)];
    const times = ({ predicted, alternatives }) =>
      [predicted, ...alternatives.map((each) => each.predicted)].flatMap((each, i) => {
        const working = 1 - prices[i].startSeconds / each.totalSeconds;
        const all = [...Object.values(each.secondsPerStepByKind ?? {}), each.secondsPerStep, each.totalSeconds];
        return all.map((seconds) => seconds * working);
      });
    for (const [i, seconds] of times(after).entries()) expect(seconds / times(before)[i]).toBeCloseTo(3, 2);
    expect(prose(after)).toContain("with the processor's AVX2 instructions: this machine takes 3 times as long");
    const [plain, calibrated] = await both(["compile", iris]);
    expect(calibrated).toEqual({ ...plain, code: 0 });
  });

  const stored = (unitSeconds) => JSON.stringify({ format: "blindgrad-calibration", version: 1, unitSeconds });

  test("goes by the unit if the file has nothing else", () => {
    vi.stubEnv("BLINDGRAD_CACHE", file("earlier"));
    mkdirSync(file("earlier"));
    writeFileSync(join(file("earlier"), "calibration.json"), stored(4 * FITTED.unitSeconds));
    expect(timeScale(CHAIN)).toBeCloseTo(4);
  });

  test.each(["", "{", "null", '{"unitSeconds":1}', stored(0), stored("1"), stored(1e300)])(
    "ignores %j with a note",
    (text) => {
      vi.stubEnv("BLINDGRAD_CACHE", file("damaged"));
      mkdirSync(file("damaged"), { recursive: true });
      writeFileSync(join(file("damaged"), "calibration.json"), text);
      const onNote = vi.fn();
      expect(timeScale(CHAIN, { onNote })).toBe(1);
      expect(onNote).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("blindgrad calibrate"));
    },
  );
});
