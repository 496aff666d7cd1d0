// Measures OpenFHE for the planner, into bench/measurements.json. `fit.mjs` turns that into src/planner/fitted.ts.
// It needs an idle machine with 20 GB free. `operations`, `unit` or `bootstraps` as an argument repeats only that part.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { bootstrapRotations } from "../dist/ir/bootstrap.js";
import { SINE_LEVELS } from "../dist/ir/parameters.js";
import { bootstrapShape, levelBudgets } from "../dist/passes/bootstrap-shapes.js";
import { seededRandom } from "../dist/random.js";
import { OpenFheBackend } from "../dist/runtime/openfhe/backend.js";
import { secondsOfUnit } from "../dist/runtime/openfhe/unit.js";

const FILE = new URL("measurements.json", import.meta.url);
const round = (value) => Number(value.toPrecision(4));

const ROUNDS = 4;

async function openWithKeys(parameters, rotations) {
  const backend = await OpenFheBackend.open(parameters, console.error);
  await backend.generateKeyPair();
  await backend.generateEvaluationKeys(rotations);
  return backend;
}

function randomSlots({ logRing }, period, magnitude, seed) {
  const random = seededRandom(seed, "probe");
  const values = Float64Array.from({ length: period }, () => (2 * random.uniform() - 1) * Math.sqrt(3) * magnitude);
  return Float64Array.from({ length: 2 ** (logRing - 1) }, (_, i) => values[i % period]);
}

/** Times one operation again and again. As JSON, it is the mean of its seconds without the worst. */
class Timing {
  taken = [];

  constructor(backend, operation) {
    this.take = async () => {
      const start = performance.now();
      backend.free(await operation());
      this.taken.push((performance.now() - start) / 1000);
    };
  }

  toJSON() {
    return usual(this.taken);
  }
}

function usual(times) {
  const kept = times.toSorted((a, b) => a - b).slice(0, -1);
  return round(kept.reduce((a, b) => a + b) / kept.length);
}

async function operationRows(chain) {
  const parameters = { security: null, logRing: 16, correction: 4, ...chain, bootstrap: bootstrapShape(4, [2, 2], 2) };
  const keys = [1, 2, 3].map((by) => ({ by, level: chain.depth }));
  const backend = await openWithKeys(parameters, keys);
  const values = randomSlots(parameters, 2 ** 15, 0.2, 0);
  const rows = [];
  for (const level of [1, 4, 8, 13, 20]) {
    const x = await backend.encrypt(values, level);
    const [product, raw] = [await backend.multiply(x, x), await backend.multiplyScalar(x, 0.5, level)];
    const operations = {
      rotate: () => backend.rotate(x, [0, 1]),
      rotateThree: () => backend.rotate(x, [0, 1, 2, 3]),
      relinearize: () => backend.relinearize(product),
      add: () => backend.add([x, x], [1, 1], 0),
      multiply: () => backend.multiply(x, x),
      scalar: () => backend.multiplyScalar(x, 0.5, level),
      vector: () => backend.multiplyVector(x, () => values, "kept", level),
      freshVector: () => backend.multiplyVector(x, () => values, null, level),
      rescale: () => backend.rescale(raw),
    };
    const timings = Object.entries(operations).map(([name, operation]) => [name, new Timing(backend, operation)]);
    rows.push({ ...chain, level, seconds: Object.fromEntries(timings) });
  }
  return rows;
}

/** A pair of real vectors through one bootstrap, as the state goes. The caller disposes of the back end. */
async function measureBootstrap({ slots, budget, babySteps, magnitude, spareLevels = 0, ...rest }) {
  const depth = budget[0] + SINE_LEVELS + budget[1] + spareLevels;
  const parameters = { security: null, depth, digits: 3, ...rest, bootstrap: bootstrapShape(slots, budget, babySteps) };
  const backend = await openWithKeys(parameters, bootstrapRotations(parameters));
  await backend.prepareBootstrap();
  const [real, imaginary] = [1, 2].map((seed) => randomSlots(parameters, slots, magnitude, seed));
  const turned = await backend.timesI(await backend.encrypt(imaginary, 0));
  const input = await backend.add([await backend.encrypt(real, 0), turned], [1, 1], 0);
  const half = await backend.bootstrap(input);
  const found = await backend.decrypt(await backend.add([half, await backend.conjugate(half)], [1, 1], 0));
  const errors = found.map((value, i) => Math.abs(value - real[i]));
  const rms = Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);
  const [rmsBits, worstBits] = [rms, errors.reduce((a, b) => Math.max(a, b))].map((error) => round(-Math.log2(error)));
  const { logRing, scaleBits, correction, digits } = parameters;
  const row = {
    logRing,
    slots,
    budget,
    babySteps,
    depth,
    scaleBits,
    correction,
    digits,
    magnitude,
    rmsBits,
    worstBits,
  };
  console.error(JSON.stringify(row));
  return { row, backend, timing: new Timing(backend, () => backend.bootstrap(input)) };
}

function* bootstrapCases() {
  const noisy = { scaleBits: 48, correction: 8, magnitude: 0.15 };
  for (let layers = 2; layers <= 15; layers++) {
    const slots = 2 ** layers;
    for (const [i, budget] of levelBudgets(slots).entries()) {
      yield { slots, budget, babySteps: [8, 4, 16][i % 3], logRing: Math.min(16, Math.max(10, layers + 2)), ...noisy };
    }
    // A bootstrap of all the slots takes another path.
    if (layers >= 9 && layers <= 13)
      yield { slots, budget: levelBudgets(slots)[0], babySteps: 8, logRing: layers + 1, ...noisy };
  }
  // Where the sine's curvature outweighs its noise.
  for (const slots of [16, 128, 1024]) {
    for (const [correction, magnitude] of [
      [2, 0.2],
      [4, 0.6],
    ]) {
      yield { slots, budget: [2, 2], babySteps: 8, logRing: 12, scaleBits: 55, correction, magnitude };
    }
  }
}

const PARTS = {
  async operations() {
    const operations = [];
    for (const [depth, scaleBits, digits] of [
      [22, 53, 3],
      [27, 49, 4],
      [25, 53, 6],
    ]) {
      operations.push(...(await operationRows({ depth, scaleBits, digits })));
    }
    const timedBootstraps = [];
    const real = { logRing: 16, scaleBits: 50, correction: 4, magnitude: 0.15, spareLevels: 9, digits: 4 };
    for (const [slots, budget, babySteps] of [
      [512, [2, 2], 8],
      [8192, [3, 3], 16],
      [32768, [4, 3], 8],
    ]) {
      const { row, timing } = await measureBootstrap({ slots, budget, babySteps, ...real });
      timedBootstraps.push({ ...row, seconds: timing });
    }

    // A shared machine changes its speed from one minute to the next, so everything is timed in turn, many times over.
    for (let i = 0; i < ROUNDS; i++) {
      for (const { seconds: bootstrap } of timedBootstraps) {
        await bootstrap.take();
        for (const timing of operations.flatMap(({ seconds }) => Object.values(seconds))) await timing.take();
      }
    }
    return { machine: `${cpus().length} cores of ${cpus()[0].model}`, operations, timedBootstraps };
  },

  /** The unit at the speed that the machine had for the table: each is timed beside one of the table's rotations. */
  async unit() {
    const { operations } = JSON.parse(readFileSync(FILE, "utf8"));
    const { depth, scaleBits, digits } = operations[0];
    const inTable = operations.filter((row) => row.depth === depth).map(({ seconds }) => seconds.rotate);
    const rotations = (await operationRows({ depth, scaleBits, digits })).map(({ seconds }) => seconds.rotate);
    const units = [];
    for (let i = 0; i < 2 * ROUNDS; i++) {
      units.push(await secondsOfUnit());
      for (let j = 0; j < ROUNDS; j++) for (const timing of rotations) await timing.take();
    }
    const total = (times) => times.reduce((a, b) => a + b);
    return { unitSeconds: round((usual(units) * total(inTable)) / total(rotations.map(({ taken }) => usual(taken)))) };
  },

  async bootstraps() {
    const bootstraps = [];
    for (const each of bootstrapCases()) {
      const { row, backend } = await measureBootstrap(each);
      bootstraps.push(row);
      await backend.dispose();
    }
    return { bootstraps };
  },
};

for (const part of process.argv[2] ? [process.argv[2]] : Object.keys(PARTS)) {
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
