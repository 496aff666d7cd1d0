// Measures the engine for the planner, into bench/measurements.json. `fit.mjs` turns that into src/planner/cost/fitted.ts.
// It needs an idle machine with 20 GB free. `operations` or `bootstraps` as an argument repeats only that part.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { levelBudgets } from "../dist/planner/bootstrap-shapes.js";
import { Probe } from "../dist/runtime/openfhe/probe.js";
import { secondsOfUnit } from "../dist/runtime/openfhe/unit.js";
import { measureBootstrap, openWithKeys, randomSlots, Timing, usual } from "./engine.mjs";
import { parametersOf } from "./sizes.mjs";

const FILE = new URL("measurements.json", import.meta.url);
const ROUNDS = 24;
const ROUNDS_A_UNIT = 4;

const REAL = { logRing: 16, scaleBits: 40, correction: 4, sineBits: 50, toSlotsBits: 42, magnitude: 0.15 };

async function operationRows(sizes) {
  const parameters = parametersOf(sizes);
  const keys = [1, 2, 3, 4].map((by) => ({ by, level: parameters.depth }));
  const backend = await openWithKeys(parameters, keys);
  const mask = () => new Float64Array(2 ** 15).fill(0.5, 0, 3 * 2 ** 13);
  const rows = [];
  for (const level of [1, 3, 5, 8, 13, 20]) {
    const fresh = () => backend.encrypt(randomSlots(parameters, 2 ** 15, 0.2, 0), level);
    const [x, y] = [await fresh(), await fresh()];
    const [product, raw] = [await backend.multiply(x, y), await backend.multiplyScalar(x, 0.5, level)];
    // In the order of a step, so that each finds as much of its operands in the cache as it would there.
    const operations = {
      multiply: () => backend.multiply(x, y),
      add: () => backend.add([x, y], [1, 1], 0),
      scalar: () => backend.multiplyScalar(x, 0.5, level),
      vector: () => backend.multiplyVector(x, mask, "kept", level),
      freshVector: () => backend.multiplyVector(x, mask, null, level),
      rotate: () => backend.rotate(x, [0, 4]),
      rotateThree: () => backend.rotate(x, [0, 1, 2, 3]),
      rescale: () => backend.rescale(raw),
      async relinearizeAndRescale() {
        const linear = await backend.relinearize(product);
        return backend.rescale(linear).finally(() => backend.free(linear));
      },
    };
    const timings = Object.entries(operations).map(([name, operation]) => [
      name,
      new Timing(async () => backend.free(await operation())),
    ]);
    rows.push({ ...sizes, level, seconds: Object.fromEntries(timings) });
  }
  return rows;
}

async function bootstrapRow(sizes) {
  const { rmsBits, worstBits, backend, timing } = await measureBootstrap(parametersOf(sizes), sizes.magnitude);
  const row = { ...sizes, rmsBits, worstBits };
  console.error(JSON.stringify(row));
  return { row, backend, timing };
}

/** In each group one source of noise outweighs the others. */
function* bootstrapCases() {
  const common = { scaleBits: 42, sineBits: 50, toSlotsBits: 50, refreshedLevel: 0, digits: 3, magnitude: 0.15 };
  for (let layers = 2; layers <= 15; layers++) {
    const slots = 2 ** layers;
    const logRing = Math.min(16, Math.max(10, layers + 2));
    const sine = { ...common, source: "sine", slots, sineBits: 46, correction: 8, babySteps: 8 };
    for (const [i, budget] of levelBudgets(slots).entries())
      yield { ...sine, logRing, budget, babySteps: [8, 4, 16][i % 3] };
    // A bootstrap of all the slots takes another path.
    if (layers >= 9 && layers <= 13) yield { ...sine, logRing: layers + 1, budget: levelBudgets(slots)[0] };
    const budget = levelBudgets(slots).at(layers % 2 === 0 ? 0 : -1);
    yield { ...sine, source: "matrix", logRing, budget, sineBits: 50, toSlotsBits: 36 };
  }
  for (const slots of [16, 128, 1024]) {
    for (const [correction, magnitude] of [
      [2, 0.2],
      [4, 0.6],
    ]) {
      yield { ...common, source: "curvature", slots, budget: [2, 2], babySteps: 8, logRing: 12, correction, magnitude };
    }
  }
}

const PARTS = {
  async operations() {
    const operations = [];
    for (const [refreshedLevel, digits] of [
      [11, 2],
      [14, 3],
      [12, 5],
    ]) {
      operations.push(
        ...(await operationRows({ ...REAL, slots: 4, budget: [2, 2], babySteps: 2, refreshedLevel, digits })),
      );
    }
    const timedBootstraps = [];
    for (const sizes of [
      { slots: 512, budget: [3, 2], babySteps: 8, refreshedLevel: 10, digits: 2 },
      { slots: 8192, budget: [3, 3], babySteps: 16, refreshedLevel: 7, digits: 3 },
      { slots: 32768, budget: [5, 4], babySteps: 4, refreshedLevel: 9, digits: 3 },
      { slots: 512, budget: [3, 2], babySteps: 4, refreshedLevel: 7, digits: 3, scaleBits: 48, sineBits: 58 },
    ]) {
      const { row, timing } = await bootstrapRow({ ...REAL, ...sizes });
      timedBootstraps.push({ ...row, seconds: timing });
    }
    const probe = await Probe.open();
    const [probeSeconds, units] = [new Timing(() => probe.round()), []];

    // A shared machine changes its speed from one minute to the next, so everything is timed in turn, many times over.
    for (let i = 0; i < ROUNDS; i++) {
      if (i % ROUNDS_A_UNIT === 0) units.push(await secondsOfUnit());
      for (const { seconds: bootstrap } of timedBootstraps) {
        await bootstrap.take();
        await probeSeconds.take();
      }
      for (const timing of operations.flatMap(({ seconds }) => Object.values(seconds))) await timing.take();
    }
    const machine = `${cpus().length} cores of ${cpus()[0].model}`;
    const { kernels } = probe.backend.describe();
    return { machine, kernels, unitSeconds: usual(units), probeSeconds, operations, timedBootstraps };
  },

  async bootstraps() {
    const bootstraps = [];
    for (const each of bootstrapCases()) {
      const { row, backend } = await bootstrapRow(each);
      bootstraps.push(row);
      await backend.dispose();
    }
    return { bootstraps };
  },
};

for (const part of process.argv[2] ? [process.argv[2]] : ["bootstraps", "operations"]) {
  const measured = await PARTS[part]();
  const all = { ...(existsSync(FILE) ? JSON.parse(readFileSync(FILE, "utf8")) : {}), ...measured };
  const lines = (value) =>
    Array.isArray(value)
      ? `[\n    ${value.map((row) => JSON.stringify(row)).join(",\n    ")}\n  ]`
      : JSON.stringify(value);
  writeFileSync(
    FILE,
    `{\n${Object.entries(all)
      .map(([key, value]) => `  "${key}": ${lines(value)}`)
      .join(",\n")}\n}\n`,
  );
}
