import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { compile, defineGraph, emit, InputError, run, simulate } from "../../src/index.js";
import { defineComputation } from "../../src/ir/define-graph.js";
import { fromRows, toRows } from "../../src/ir/matrix.js";
import { dimensions } from "../../src/ir/tensor.js";
import { DIAGONALS } from "../../src/packing/diagonals/diagonals.js";
import { UnpackableError } from "../../src/packing/refusal.js";
import { differentiate } from "../../src/passes/differentiate.js";
import { deriveGradients } from "../../src/passes/pipeline.js";
import { evaluate } from "../../src/runtime/tensors.js";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { anyRecipe, anyRecipeForDiagonals, buildFrom, lossFrom, valuesBelow } from "../support/any-graph.js";
import { randomMatrix } from "../support/models.js";
import { expectSlopes } from "../support/slopes.js";

const SETTINGS = { train: { batch: 3, steps: 6, rate: 0.01 }, crypto: { security: "none", ring: 2 ** 10 } };
const packedBy = (packing) => ({ ...SETTINGS, crypto: { ...SETTINGS.crypto, packing } });
const compiledFrom = (build, settings = SETTINGS) => compile(defineGraph("test", build), settings);
const opsOf = (compiled, stage) => new Set(compiled.stage(stage).nodes.map(({ op }) => op));
const descend = (g, loss, ...parameters) => {
  for (const p of parameters) g.update(p, g.subtract(p, g.timesRate(g.gradient(loss, p))));
};
const repeat = (times, start, step) => range(times).reduce(step, start);

/** Random rows for each input or parameter among `values`. */
function arraysFor(values, rows) {
  const random = seededRandom(5, "probe");
  const leaves = values.filter(({ op }) => op === "input" || op === "state");
  return Object.fromEntries(
    leaves.map(({ name, shape }) => [name, toRows(randomMatrix(...dimensions(shape, rows), random, 0.5))]),
  );
}

/** A loss, computed with none of the project's code. `stopped` keeps stopped values as the first call found them. */
function lossAt(root, arrays, stopped) {
  const known = new Map(stopped);
  const find = (value) => {
    if (!known.has(value)) known.set(value, compute(value, value.args.map(find)));
    if (value.op === "stopGradient") stopped.set(value, known.get(value));
    return known.get(value);
  };
  const compute = (value, args) => {
    const [x, y] = args;
    const rows = Math.max(...args.map((arg) => arg.rows));
    const spread = (arg) => arg.repeat({ rows: rows / arg.rows });
    return {
      input: () => new Matrix(arrays[value.name]),
      state: () => new Matrix(arrays[value.name]),
      matmul: () => x.mmul(value.transposed ? y.transpose() : y),
      outer: () => x.transpose().mmul(y),
      sumBatch: () => Matrix.rowVector(x.sum("column")),
      add: () => args.map((arg, i) => spread(arg).mul(value.weights[i])).reduce((a, b) => a.add(b)),
      multiply: () => spread(x).mul(spread(y)),
      polynomial: () => value.coefficients.map((c, i) => Matrix.pow(x, i).mul(c)).reduce((a, b) => a.add(b)),
      stopGradient: () => x,
      squaredError: () => new Matrix([[x.dot(x) / 2]]),
      dot: () => new Matrix([[x.dot(y)]]),
    }[value.op]();
  };
  return find(root).get(0, 0);
}

function dataFor(build, rows) {
  const inputs = defineComputation(build).graph.nodes.filter(({ op }) => op === "input");
  return arraysFor(inputs, rows);
}

/** The plan passes both halves of the verifier, and computes on slots what the graph says. */
async function expectSound(build, { rows = 5, settings = SETTINGS } = {}) {
  const compiled = compiledFrom(build, settings);
  await emit(compiled, "plan");
  const options = { data: dataFor(build, rows), steps: compiled.report.stepsPerBootstrap + 1 };
  const [exact, slots] = await Promise.all(["exact", "slots"].map((mode) => simulate(compiled, { ...options, mode })));
  const errors = Object.entries(exact.parameters).map(([name, wanted]) => Matrix.sub(wanted, slots.parameters[name]));
  expect(Math.max(...errors.map((error) => error.abs().max()))).toBeLessThan(1e-10);
  return compiled;
}

describe("any graph", () => {
  test("has the gradients that finite differences give", () => {
    const holds = (recipe, rows) => {
      let made;
      const { graph } = defineComputation((g) => {
        made = lossFrom(g, recipe);
        for (const p of made.parameters) g.update(p, g.gradient(made.loss, p));
      });
      const arrays = arraysFor(valuesBelow(made.loss), rows);
      const stopped = new Map();
      // Differences of a huge loss lose the digits that are compared.
      fc.pre(Math.abs(lossAt(made.loss, arrays, stopped)) < 1000);
      const bindings = new Map(Object.entries(arrays).map(([name, each]) => [name, fromRows(each)]));
      const gradients = evaluate(differentiate(graph), bindings, 0);
      for (const { name } of made.parameters) {
        expectSlopes(toRows(gradients.get(name)), arrays[name], () => lossAt(made.loss, arrays, stopped));
      }
    };
    fc.assert(fc.property(anyRecipe, fc.integer({ min: 1, max: 4 }), holds), { seed: 7, numRuns: 150 });
  });

  test("gets a plan that verifies, and whose slots match the exact run", async () => {
    const sizes = fc.record({
      batch: fc.integer({ min: 1, max: 9 }),
      rows: fc.integer({ min: 1, max: 12 }),
      ring: fc.constantFrom(2 ** 8, 2 ** 9, 2 ** 10),
      packing: fc.constantFrom("tiles", "tiles", "paper"),
    });
    const seen = new Set();
    const holds = async (recipe, { batch, rows, ring, packing }) => {
      const settings = { train: { batch, steps: 6, rate: 0.002 }, crypto: { security: "none", ring, packing } };
      const compiled = await expectSound((g) => buildFrom(g, recipe), { rows, settings });
      for (const op of opsOf(compiled, "grid")) seen.add(`${packing} ${op}`);
      if (rows % batch !== 0) seen.add("short batch");
    };
    await fc.assert(fc.asyncProperty(anyRecipe, sizes, holds), {
      seed: Number(process.env.SEED ?? 7),
      numRuns: Number(process.env.RUNS ?? 60),
      endOnFailure: true,
    });
    expect([...seen]).toEqual(
      expect.arrayContaining(["tiles diagonal", "paper diagonal", "tiles refresh", "short batch"]),
    );
  });

  test("is lowered to diagonals or refused, and never crashes them", () => {
    const counts = { lowered: 0, refused: 0 };
    const holds = (recipe) => {
      const computation = deriveGradients(defineComputation((g) => buildFrom(g, recipe)));
      try {
        DIAGONALS.layouts(computation, 3, { logRing: 8 }).usual[0].lower({ hoist: true, errorBits: null });
        counts.lowered++;
      } catch (error) {
        if (!(error instanceof UnpackableError)) throw error;
        counts.refused++;
      }
    };
    fc.assert(fc.property(anyRecipe, holds), { seed: 7, numRuns: 150 });
    expect(Math.min(counts.lowered, counts.refused)).toBeGreaterThan(15);
  });

  test("that diagonals can express gets such a plan of diagonals", async () => {
    const seen = new Set();
    const holds = async (recipe, batch, rows) => {
      const crypto = { security: "none", ring: 2 ** 8, packing: "diagonals" };
      const settings = { train: { batch, steps: 6, rate: 0.002 }, crypto };
      const compiled = await expectSound((g) => buildFrom(g, recipe), { rows, settings });
      for (const each of [...recipe.rules, ...recipe.layers.map(({ kind }) => kind)]) seen.add(each);
      if (opsOf(compiled, "ckks").has("bootstrap")) seen.add("cut");
    };
    const count = fc.integer({ min: 1, max: 12 });
    await fc.assert(fc.asyncProperty(anyRecipeForDiagonals, count, count, holds), {
      seed: Number(process.env.SEED ?? 7),
      numRuns: Number(process.env.RUNS ?? 20),
      endOnFailure: true,
    });
    // Ten kinds of layer, six rules, and a cut.
    expect(seen.size).toBe(17);
  });
});

/** Linear regression, with parts that a case may replace. */
function regression({ features = (_, x) => x, rule = descend, more = () => {} } = {}) {
  return (g) => {
    const [x, w] = [g.input("x", 3), g.parameter("w", [3, 2])];
    const guess = g.matmul(features(g, x), w);
    const loss = g.squaredError(g.subtract(guess, g.input("y", 2)));
    rule(g, loss, w);
    more(g, { x, w, guess, loss });
  };
}

const CUBIC = [0, 1, 0.1, -0.2];
const cubics = (g, times, x) => repeat(times, x, (value) => g.polynomial(value, CUBIC));

const UNUSUAL = {
  "parameters that are overwritten and never read": regression({
    more(g, { w, loss }) {
      for (const i of range(9)) g.update(g.parameter(`log${i}`, [3, 2]), g.scale(g.gradient(loss, w), 0.01 * (i + 1)));
    },
  }),
  "two parameters that take turns": regression({
    rule(g, loss, w) {
      const other = g.parameter("other", [3, 2]);
      g.update(other, g.subtract(w, g.timesRate(g.gradient(loss, w))));
      g.update(w, other);
    },
  }),
  "an update that takes no level from its parameter": (g) => {
    const [x, w] = [g.input("x", 3), g.parameter("w", [3, 3])];
    g.update(w, g.add(w, g.timesRate(g.outer(x, x))));
  },
  "a step that takes no level at all": (g) => {
    g.update(g.parameter("total", [1]), g.sumBatch(g.input("x", 1)));
  },
  "inputs that need more levels than any parameter": regression({ features: (g, x) => cubics(g, 5, x) }),
  "an output far deeper than the step": regression({ more: (g, { guess }) => g.output("deep", cubics(g, 40, guess)) }),
  "a quadratic in an update, which is lowered with a constant inside": regression({
    rule: (g, loss, w) => descend(g, g.add(loss, g.squaredError(g.polynomial(w, [0, 1, 1]))), w),
  }),
  "a skip connection over one layer": regression({
    features: (g, x) => {
      const hidden = g.matmul(x, g.parameter("first", [3, 3]));
      return g.add(hidden, g.matmul(hidden, g.parameter("second", [3, 3])));
    },
  }),
  "a bias shared by two layers in a row": regression({
    features: (g, x) => {
      const [w, b] = [g.parameter("shared", [3, 3]), g.parameter("bias", [3])];
      return repeat(2, x, (value) => g.add(g.matmul(value, w), b));
    },
  }),
};

/** Each by the reason that it is refused for. */
const BEYOND_DIAGONALS = {
  'the update of "w" is more than a weighted sum':
    UNUSUAL["a quadratic in an update, which is lowered with a constant inside"],
  "a batch depends on a sum over the batch": regression({
    features: (g, x) => g.weightedSum([x, g.sumBatch(x)], [1, -1 / 3]),
  }),
  "a batch depends on the rate": regression({ features: (g, x) => g.add(x, g.timesRate(x)) }),
  "a product takes a matrix that is computed": regression({
    features: (g, x) => g.matmul(x, g.scale(g.parameter("halved", [3, 3]), 0.5)),
  }),
};

test.each(Object.entries(BEYOND_DIAGONALS))("diagonals leave a graph to tiles, and say why: %s", (reason, build) => {
  const { layout, layoutNote } = compiledFrom(build).report;
  expect(layout).toBe("tiles");
  expect(layoutNote).toContain(`Packing by diagonals was not tried, because ${reason}`);
  const forced = () => compiledFrom(build, packedBy("diagonals"));
  expect(forced).toThrow(InputError);
  expect(forced).toThrow(new RegExp(`cannot be packed by diagonals, because ${reason}.*Use \`packing tiles\``));
});

describe("unusual graphs", () => {
  const cases = Object.entries(UNUSUAL).flatMap(([name, build]) =>
    (Object.values(BEYOND_DIAGONALS).includes(build) ? ["tiles"] : ["tiles", "diagonals"]).map((packing) => [
      name,
      packing,
      build,
    ]),
  );

  test.each(cases)("%s, by %s", async (_, packing, build) => {
    const compiled = await expectSound(build, { settings: packedBy(packing) });
    const steps = compiled.report.stepsPerBootstrap + 1;
    const { precisionBits, largestMove } = await run(compiled, { data: dataFor(build, 5), steps });
    expect(largestMove).toBeGreaterThan(30 * 2 ** -14);
    expect(precisionBits).toBeGreaterThan(14);
  });

  test("one that needs small inputs is verified on small inputs", async () => {
    const features = (g, x) => repeat(4, x, (value) => g.polynomial(value, [0, 0, 0, 0, 30]));
    expect(await emit(compiledFrom(regression({ features })), "plan")).toContain("blindgrad-plan");
  });

  test("a sum over the batch may be in a loss if no gradient that is asked for passes through it", () =>
    expectSound(regression({ features: (g, x) => g.weightedSum([x, g.sumBatch(x)], [1, -1 / 3]) })));

  test("names are only text", async () => {
    const names = ["__proto__", "constructor", 'a "b"\n', "state0"];
    const build = (g) => {
      const [x, w, b] = [g.input(names[0], 2), g.parameter(names[1], [2, 2]), g.parameter(names[2], [2])];
      const guess = g.add(g.matmul(x, w), b);
      g.output(names[3], guess);
      descend(g, g.squaredError(guess), w, b);
    };
    const [compiled, data] = [await expectSound(build), dataFor(build, 2)];
    const { parameters } = await simulate(compiled, { data });
    expect(Object.keys({ ...parameters, ...compiled.evaluate(parameters, data) })).toEqual(names.slice(1));
  });
});

describe("a graph that cannot be compiled gets an InputError that says why", () => {
  const adding = (more) => regression({ more });
  const updating = (next) => regression({ rule: (g, loss, w) => g.update(w, next(g, w, g.gradient(loss, w))) });
  let foreign;
  defineGraph(
    "other",
    adding((_, { x }) => {
      foreign = x;
    }),
  );

  test.each([
    [/trains nothing/, () => {}],
    [/must not be async/, async (g) => regression()(g)],
    [/nothing to learn/, updating((g, w) => g.scale(w, 0.5))],
    [/used twice/, adding((g) => g.input("w", 1))],
    [/need a name/, adding((g) => g.input("", 1))],
    [/size of 0/, adding((g) => g.input("z", 0))],
    [/size of 1.5/, adding((g) => g.parameter("z", [1.5]))],
    [/size of undefined/, adding((g) => g.parameter("z", Array(2)))],
    [/\[width\] or \[inputs, units\]/, adding((g) => g.parameter("z", 3))],
    [/initial bound/, adding((g) => g.parameter("z", [1], { initialBound: -1 }))],
    [/updated twice/, adding((g, { w }) => g.update(w, w))],
    [/Only a parameter/, adding((g, { x }) => g.update(x, x))],
    [/its update is a batch\[3\]/, adding((g, { x }) => g.update(g.parameter("z", [3]), x))],
    [/Give a batch/, adding((g, { w }) => g.output("z", w))],
    [/matmul was given batch\[2\] and matrix\[3×2\]/, adding((g, { guess, w }) => g.matmul(guess, w))],
    [/add was given batch\[3\] and batch\[2\]/, adding((g, { x, guess }) => g.add(x, guess))],
    [/multiply was given loss/, adding((g, { loss }) => g.multiply(loss, loss))],
    [/It takes a loss/, adding((g, { x, w }) => g.gradient(x, w))],
    [/not a value of its graph/, adding((g, { x }) => g.add(x, foreign))],
    [/not a value of its graph/, adding((g, { x }) => g.add(x, 1))],
    [/not a value of its graph/, adding((g) => g.weightedSum(Array(1), [1]))],
    [/one or more values/, adding((g) => g.add())],
    [/one or more values/, adding((g, { x }) => g.weightedSum(x))],
    [/finite numbers/, adding((g, { x }) => g.scale(x, Number.NaN))],
    [/degree must be from 1 to 16/, adding((g, { x }) => g.polynomial(x, [1, 0]))],
    [/degree must be from 1 to 16/, adding((g, { x }) => g.polynomial(x, Array(18).fill(1)))],
    [/does not depend on "z"/, adding((g, { loss }) => descend(g, loss, g.parameter("z", [1])))],
    [/only through stopGradient/, updating((g, w) => g.gradient(g.squaredError(g.stopGradient(w)), w))],
    [/through outer/, updating((g, w, slope) => g.gradient(g.squaredError(slope), w))],
    [/depends on the rate/, adding((g, { x }) => g.output("z", g.timesRate(x)))],
    [/depends on a sum over the batch/, adding((g, { x }) => g.output("z", g.add(x, g.sumBatch(x))))],
    [/update of "w" adds a constant/, updating((g, w, slope) => g.subtract(g.polynomial(w, [0.1, 1]), slope))],
    [/levels deep/, updating((g, w, slope) => cubics(g, 40, g.subtract(w, slope)))],
    [/levels deep/, regression({ features: (g, x) => cubics(g, 40, g.timesRate(x)) })],
    [/operations, and the limit/, adding((g) => g.parameter("z", [65_536, 65_536]))],
  ])("%s", (message, build) => {
    expect(() => compiledFrom(build)).toThrow(message);
    expect(() => compiledFrom(build)).toThrow(InputError);
  });

  test("and so does one that overflows on any data, when it is verified", async () => {
    const features = (g, x) => repeat(3, x, (value) => g.polynomial(value, [1e9, 0, 0, 0, 1]));
    const refusal = await emit(compiledFrom(regression({ features })), "plan").catch((error) => error);
    expect(refusal).toBeInstanceOf(InputError);
    expect(refusal.message).toMatch(/overflows/);
  });
});
