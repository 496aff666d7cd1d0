import { spawnSync } from "node:child_process";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { bootstrapRotations } from "../../src/ir/bootstrap.js";
import {
  auxiliaryBitsOf,
  type BootstrapShape,
  modulusBits,
  type Parameters,
  refreshedLevel,
} from "../../src/ir/parameters.js";
import { ciphertextBytes, switchingKeyBytes } from "../../src/planner/cost/memory.js";
import type { Backend } from "../../src/runtime/backend.js";
import { evaluationKeys, type Handle, type KeySpec, OpenFheBackend } from "../../src/runtime/openfhe/backend.js";
import { ensureAddon } from "../../src/runtime/openfhe/setup.js";
import { SlotBackend } from "../../src/runtime/slots.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 900_000 });

type Stages = [layers: number, babySteps: number][];

function shape(slots: number, toSlots: Stages, toCoefficients: Stages): BootstrapShape {
  const stages = (list: Stages) => list.map(([layers, babySteps]) => ({ layers, babySteps }));
  return { slots, toSlots: stages(toSlots), toCoefficients: stages(toCoefficients) };
}

// biome-ignore format: one shape a line
const SHAPES = {
  "the fewest slots": shape(4, [[1, 1], [1, 2]], [[1, 2], [1, 1]]),
  "an even trace": shape(32, [[3, 4], [2, 2]], [[2, 4], [3, 8]]),
  "an odd trace and three stages": shape(64, [[2, 1], [2, 4], [2, 2]], [[1, 1], [5, 4]]),
  "half the slots": shape(256, [[4, 4], [4, 8]], [[4, 4], [4, 4]]),
  "all slots": shape(512, [[5, 8], [4, 4]], [[3, 4], [3, 2], [3, 8]]),
};

const SLOTS = 512;
const VERSION_1: Parameters = {
  security: null,
  logRing: 10,
  depth: 14,
  scaleBits: 50,
  correction: 8,
  digits: 3,
  bootstrap: SHAPES["an even trace"],
};
const chain = (scaleBits: number, correction: number, depth = 14) => ({
  scaleBits,
  correction,
  depth,
  primeBits: [scaleBits + correction, ...Array(depth).fill(scaleBits).fill(50, 3)],
  auxiliaryBits: [50, 50, 50, 50, 50, 30],
});
const SMALL: Parameters = { ...VERSION_1, ...chain(43, 7) };
const ROTATIONS = [
  { by: 1, level: 14 },
  { by: 2, level: 5 },
  { by: 3, level: 4 },
  { by: 511, level: 0 },
];

const vector = (at: (slot: number) => number, slots = SLOTS) => Float64Array.from({ length: slots }, (_, i) => at(i));
const wave = (seed: number) => (slot: number) => 0.5 * Math.sin(seed * (slot + 1) ** 2);
const x = wave(1);
const y = wave(2);

async function open(parameters = SMALL): Promise<OpenFheBackend> {
  const backend = await OpenFheBackend.open(parameters);
  onTestFinished(() => backend.dispose());
  return backend;
}

async function expectSlots(backend: OpenFheBackend, value: Handle, expected: (slot: number) => number, bits = 28) {
  const errors = (await backend.decrypt(value)).map((actual, slot) => Math.abs(actual - expected(slot)));
  expect(Math.max(...errors)).toBeLessThan(2 ** -bits);
}

function expectClose(actual: Float64Array, expected: Float64Array, bits: number) {
  expect(actual).toHaveLength(expected.length);
  expect(Math.max(...actual.map((value, i) => Math.abs(value - expected[i])))).toBeLessThan(2 ** -bits);
}

const complex = (seed: number) => vector(wave(seed), 2 * SLOTS);

let ckks: OpenFheBackend;
const encrypt = (at: (slot: number) => number, level: number) => ckks.encrypt(vector(at), level);
const saveKey = (key: KeySpec) => ckks.saveKey(key, Buffer.alloc(ckks.keySize(key)));
const save = (value: Handle, from = ckks) => from.saveCiphertext(value, Buffer.alloc(from.ciphertextSize(value)));

beforeAll(async () => {
  ckks = await OpenFheBackend.open(SMALL);
  await ckks.generateKeyPair();
  await ckks.generateEvaluationKeys(ROTATIONS);
});
afterAll(() => ckks?.dispose());

describe("primitives", () => {
  // At this scale, the noise of a fresh ciphertext lies well under the tolerance.
  let ckks: OpenFheBackend;
  const encrypt = (at: (slot: number) => number, level: number) => ckks.encrypt(vector(at), level);
  beforeAll(async () => {
    ckks = await OpenFheBackend.open({ ...SMALL, ...chain(46, 4) });
    await ckks.generateKeyPair();
    await ckks.generateEvaluationKeys(ROTATIONS);
  });
  afterAll(() => ckks?.dispose());

  it.each([0, 1, 7, 14])("encrypts at level %i", async (level) => {
    const value = await encrypt(x, level);
    expect(ckks.level(value)).toBe(level);
    await expectSlots(ckks, value, x);
  });

  it("encrypts with fresh randomness", async () => {
    expect(Buffer.compare(await save(await encrypt(x, 1), ckks), await save(await encrypt(x, 1), ckks))).not.toBe(0);
  });

  it("adds whole multiples and a constant, and leaves its operands alone", async () => {
    const [a, b] = [await encrypt(x, 3), await encrypt(y, 3)];
    const total = await ckks.add([a, b, a, b], [-3, 1, 5, -1], -0.25);
    await expectSlots(ckks, total, (i) => 2 * x(i) - 0.25);
    await expectSlots(ckks, a, x);
  });

  it("sums raw products of two and three parts before relinearising", async () => {
    const [a, b] = [await encrypt(x, 6), await encrypt(y, 6)];
    const terms = [await ckks.multiplyScalar(a, -0.7, 6), await ckks.multiply(a, b), await ckks.multiply(b, b)];
    const raw = await ckks.relinearize(await ckks.add(terms, [1, 2, -1], -1.5));
    const expected = (i: number) => -0.7 * x(i) + 2 * x(i) * y(i) - y(i) ** 2 - 1.5;
    await expectSlots(ckks, await ckks.rescale(raw), expected);
    await expectSlots(ckks, raw, expected);
  });

  it("gives products at a lower level that level's scale", async () => {
    // Primes this small differ enough for a wrong scale to show.
    const coarse = await open({ ...SMALL, ...chain(36, 8) });
    await coarse.generateKeyPair();
    const high = await coarse.encrypt(vector(x), 14);
    const terms = [
      await coarse.multiplyScalar(high, 3, 1),
      await coarse.multiplyVector(high, () => vector(y), null, 1),
    ];
    const total = await coarse.rescale(await coarse.add(terms, [1, 1], 0));
    await expectSlots(coarse, total, (i) => x(i) * (3 + y(i)), 17);
  });

  it.each<[string, (slot: number) => number]>([
    ["zeros", () => 0],
    ["vanishing values", (i) => 1e-20 * y(i)],
    ["a constant", () => -2],
    ["a short period", (i) => y(i % 8)],
    ["one slot", (i) => Number(i === 300)],
  ])("multiplies by a vector of %s", async (_, factor) => {
    const product = await ckks.multiplyVector(await encrypt(x, 2), () => vector(factor), null, 2);
    await expectSlots(ckks, await ckks.rescale(product), (i) => x(i) * factor(i));
  });

  it("encodes a keyed vector once for each pair of levels", async () => {
    const values = vi.fn(() => vector(y));
    for (const level of [4, 4, 9, 9]) {
      const product = await ckks.multiplyVector(await encrypt(x, level), values, "y", 3);
      await expectSlots(ckks, await ckks.rescale(product), (i) => x(i) * y(i));
    }
    expect(values).toHaveBeenCalledTimes(2);
  });

  it.each([
    [[1], 14],
    [[0], 3],
    [[0, 2], 5],
    [[0, 1, 2, 3], 4],
    [[3, 0, 3, 0], 2],
    [[511, 1], 0],
  ])("sums the rotations by %j at level %i", async (by, level) => {
    const expected = (i: number) => by.reduce((sum, offset) => sum + x((i + offset) % SLOTS), 0);
    await expectSlots(ckks, await ckks.rotate(await encrypt(x, level), by), expected, 26);
  });

  it("separates real and imaginary parts", async () => {
    const packed = await ckks.add([await encrypt(x, 2), await ckks.timesI(await encrypt(y, 2))], [1, 1], 0);
    const both = [await ckks.conjugate(packed), packed];
    await expectSlots(ckks, await ckks.add(both, [1, 1], 0), (i) => 2 * x(i), 26);
    await expectSlots(ckks, await ckks.timesI(await ckks.add(both, [1, -1], 0)), (i) => 2 * y(i), 26);
    await expect(ckks.decrypt(await ckks.add([packed], [100], 0))).rejects.toThrow("approximation error is too high");
  });

  async function expectAsOnSlots(compute: <C>(backend: Backend<C>) => Promise<C>) {
    const slots = new SlotBackend(SMALL, ROTATIONS);
    expectClose(await ckks.decryptComplex(await compute(ckks)), await slots.decryptComplex(await compute(slots)), 25);
  }

  it.each<[string, Float64Array]>([
    ["any", complex(1)],
    ["periodic", vector((i) => (i < SLOTS ? x(i % 4) : y(i % 16)), 2 * SLOTS)],
    ["imaginary", complex(1).fill(0, 0, SLOTS)],
  ])("encrypts %s complex slots, also trivially", async (_, values) => {
    for (const level of [0, 3]) {
      const value = await ckks.encrypt(values, level);
      expectClose(await ckks.decryptComplex(value), values, 26);
      expectClose(await ckks.decryptComplex(await ckks.encryptTrivially(values, level)), values, 26);
      const real = await ckks.add([value, await ckks.conjugate(value)], [1, 1], 0);
      await expectSlots(ckks, real, (i) => 2 * values[i], 26);
    }
  });

  it.each([0, 1, 2, 4, 37, 512, 1024, 2040, 2047])("multiplies by X^%i as the slot back end does", async (power) => {
    // The kept table first serves a higher level than it was made for, and then a lower one.
    for (const level of [1, 6, 0]) {
      await expectAsOnSlots(async (backend) => backend.timesMonomial(await backend.encrypt(complex(1), level), power));
    }
  });

  it("multiplies real and complex slots as the slot back end does", async () => {
    await expectAsOnSlots(async (backend) => {
      const factors = [complex(1), complex(2), vector(x), complex(3), complex(4), vector(y), vector(x), vector(y)];
      const values = await Promise.all(factors.map((factor) => backend.encrypt(factor, 3)));
      const terms = [
        await backend.dot(values),
        await backend.multiply(values[0], values[3]),
        await backend.multiplyVector(values[1], () => complex(5), null, 3),
      ];
      return backend.rescale(await backend.relinearize(await backend.add(terms, [1, -1, 1], 0)));
    });
  });

  it("gives a sum of products the bytes of its products added up", async () => {
    const [a, b, c] = await Promise.all([1, 2, 3].map((seed) => ckks.encrypt(complex(seed), 5)));
    const added = await ckks.add([await ckks.multiply(a, b), await ckks.multiply(c, c)], [1, 1], 0);
    expect(await save(await ckks.dot([a, b, c, c]), ckks)).toEqual(await save(added, ckks));
  });

  it.each([0, 4, 14])("gives the same bytes from a decomposed value at level %i", async (level) => {
    const value = await encrypt(x, level);
    const decomposed = await ckks.decompose(value);
    const uses = [
      async (from: Handle) => from,
      (from: Handle) => ckks.rotate(from, [1]),
      (from: Handle) => ckks.rotate(from, [0, 1, 1]),
      (from: Handle) => ckks.conjugate(from),
      // The digits must not pass on to a value that they are not of.
      async (from: Handle) => ckks.rotate(await ckks.timesMonomial(from, 1), [1]),
      async (from: Handle) => ckks.rotate(await ckks.rotate(from, [0, 0]), [1]),
    ];
    const bytes = (from: Handle) => Promise.all(uses.map(async (use) => save(await use(from), ckks)));
    const expected = await bytes(value);
    ckks.free(value);
    for (const [i, found] of (await bytes(decomposed)).entries()) expect(Buffer.compare(found, expected[i])).toBe(0);
  });

  it("refuses operands that do not fit", async () => {
    const [bottom, low, high] = [await encrypt(x, 0), await encrypt(x, 2), await encrypt(x, 6)];
    const raw = await ckks.multiply(low, low);
    const refusals: [() => Promise<unknown>, string][] = [
      [() => ckks.encrypt(new Float64Array(3), 1), "expected 512 values"],
      [() => encrypt(() => Number.NaN, 1), "finite"],
      [() => encrypt(x, 15), "from 0 to 14"],
      [() => ckks.add([], [], 0), "one or more"],
      [() => ckks.add([low, high], [1, 1], 0), "one level"],
      [() => ckks.add([low, raw], [1, 1], 0), "other raw values"],
      [() => ckks.add([low], [0.5], 0), "whole"],
      [() => ckks.multiply(low, high), "one level"],
      [() => ckks.multiply(low, raw), "rescaled first"],
      [() => ckks.multiply(bottom, bottom), "from 1 to 14"],
      [() => ckks.dot([]), "one or more pairs"],
      [() => ckks.dot([low, low, low]), "one or more pairs"],
      [() => ckks.dot([low, low, high, high]), "one level"],
      [() => ckks.dot([low, low, low, raw]), "rescaled first"],
      [() => ckks.timesMonomial(low, -1), "from 0 to 2047"],
      [() => ckks.timesMonomial(low, 2048), "from 0 to 2047"],
      [() => ckks.decompose(raw), "relinearised first"],
      [() => ckks.decryptComplex(raw), "relinearised first"],
      [() => ckks.multiplyScalar(low, 1, 3), "from 1 to 2"],
      [() => ckks.relinearize(low), "product of two ciphertexts"],
      [() => ckks.rescale(low), "only a raw value"],
      [() => ckks.rescale(raw), "relinearised first"],
      [() => ckks.rotate(raw, [1]), "relinearised first"],
      [() => ckks.rotate(low, [512]), "from 0 to 511"],
      [() => ckks.rotate(low, [1, 7, 2]), "rotation by 7 is missing"],
      [() => ckks.rotate(high, [1, 2]), "reaches level 5, not level 6"],
      [() => ckks.bootstrap(bottom), "prepareBootstrap"],
      [() => ckks.generateKeyPair(), "already belongs"],
    ];
    for (const [operation, message] of refusals) await expect(operation()).rejects.toThrow(message);
  });
});

describe("the bootstrap", () => {
  const cases = Object.entries(SHAPES).flatMap(([name, bootstrap]) => [
    [name, { ...SMALL, bootstrap }],
    [`${name}, in version 1`, { ...VERSION_1, bootstrap }],
  ]);
  it.each(cases)("halves complex values with %s", async (_, parameters) => {
    const { bootstrap } = parameters;
    const backend = await open(parameters);
    await backend.generateKeyPair();
    await backend.generateEvaluationKeys(bootstrapRotations(parameters));
    await backend.prepareBootstrap();
    const [real, imaginary] = [(i: number) => x(i % bootstrap.slots) / 8, (i: number) => y(i % bootstrap.slots) / 8];
    const parts = [await backend.encrypt(vector(real), 0), await backend.encrypt(vector(imaginary), 0)];
    const half = await backend.bootstrap(await backend.add([parts[0], await backend.timesI(parts[1])], [1, 1], 0));

    expect(backend.level(half)).toBe(refreshedLevel(parameters));
    const both = [await backend.conjugate(half), half];
    await expectSlots(backend, await backend.add(both, [1, 1], 0), real, 20);
    await expectSlots(backend, await backend.timesI(await backend.add(both, [1, -1], 0)), imaginary, 20);
    await expect(backend.bootstrap(half)).rejects.toThrow("starts at level 0");
  });

  it("needs every key that is planned for it, at the planned level", async () => {
    const backend = await open();
    const rotations = bootstrapRotations(SMALL);
    await backend.generateKeyPair();
    await backend.generateEvaluationKeys(rotations);
    await backend.prepareBootstrap();
    const value = await backend.encrypt(new Float64Array(SLOTS), 0);
    for (const { by, level } of rotations) {
      await backend.dropKey({ kind: "rotation", by, level });
      await backend.generateKeys([{ kind: "rotation", by, level: level - 1 }]);
      await expect(backend.bootstrap(value)).rejects.toThrow(`rotation by ${by} reaches level ${level - 1}`);
      await backend.generateKeys([{ kind: "rotation", by, level }]);
    }
  });

  it("refuses a shape that is not a whole transform, or is too deep", async () => {
    const partial = await open({ ...SMALL, bootstrap: { ...SMALL.bootstrap, slots: 64 } });
    await expect(partial.prepareBootstrap()).rejects.toThrow("add up");
    await expect((await open({ ...SMALL, ...chain(43, 7, 11) })).prepareBootstrap()).rejects.toThrow("at least 12");
  });
});

describe("parameters and keys", () => {
  it.each([
    [14, 50, 8, 3],
    [22, 53, 5, 3],
    [25, 53, 1, 5],
    [20, 54, 6, 2],
    [15, 40, 10, 16],
  ])(
    "version 1 stays within the verifier's bounds at depth %i, scale %i+%i, %i digits",
    async (depth, scaleBits, correction, digits) => {
      const parameters = { ...VERSION_1, logRing: 12, depth, scaleBits, correction, digits };
      const real = (await open(parameters)).describe();
      expect(real.chainPrimes).toHaveLength(depth + 1);
      // A digit that is within a bit of filling its last auxiliary prime may need one fewer than planned.
      const spare = auxiliaryBitsOf(parameters).length - real.auxiliaryPrimes.length;
      expect((Math.ceil((depth + 1) / digits) * scaleBits + correction) % 60 === 0 ? [0, 1] : [0]).toContain(spare);
      expect(real.modulusBits).toBeLessThanOrEqual(modulusBits(parameters));
      expect(real.modulusBits).toBeGreaterThan(modulusBits(parameters) - 60 * spare - 2);
    },
  );

  it("refuses a modulus that is insecure or a prime that is too wide", async () => {
    await expect(open({ ...VERSION_1, security: 128 })).rejects.toThrow(/ring dimension/i);
    await expect(open({ ...SMALL, logRing: 15, security: 128 })).rejects.toThrow("too large for 128-bit security");
    await expect(open({ ...SMALL, auxiliaryBits: [61] })).rejects.toThrow("from 20 to 60");
    await expect(open({ ...SMALL, depth: 13 })).rejects.toThrow("a width for each level");
    await expect(open({ ...VERSION_1, correction: 11 })).rejects.toThrow("correction must be from 1 to 10");
  });

  it("has a secret with two thirds of its coefficients non-zero", async () => {
    expect(Math.abs((await ckks.secretWeight()) / 1024 - 2 / 3)).toBeLessThan(0.1);
  });

  it("keeps only the digits and primes that a rotation key's level needs", () => {
    const bits = (level: number) => switchingKeyBytes(SMALL, level) / (1024 / 8);
    expect([0, 4, 5].map(bits)).toEqual([50 + 100, 229 + 250, 2 * (279 + 250)]);
  });

  it("has distinct primes of the planned widths, and records of the planned sizes", async () => {
    const { chainPrimes, auxiliaryPrimes } = ckks.describe();
    const primes = [...chainPrimes, ...auxiliaryPrimes];
    expect(primes.map((prime) => prime.toString(2).length)).toEqual([...SMALL.primeBits, ...SMALL.auxiliaryBits]);
    expect(new Set(primes).size).toBe(primes.length);
    for (let level = 0; level <= SMALL.depth; level++) {
      const heading = ckks.keySize({ kind: "rotation", by: 1, level }) - switchingKeyBytes(SMALL, level);
      expect(heading).toBeGreaterThan(0);
      expect(heading).toBeLessThan(700);
      expect((await save(await encrypt(x, level))).length).toBe(8 * (11 + 2 * level) + ciphertextBytes(SMALL, level));
    }
  });

  it("reports progress, and stops when aborted", async () => {
    const backend = await open();
    await backend.generateKeyPair();
    const progress = vi.fn();
    await backend.generateEvaluationKeys(ROTATIONS, progress);
    expect(progress).toHaveBeenLastCalledWith(7, 7);
    const aborted = AbortSignal.abort(new Error("stopped"));
    await expect(backend.generateEvaluationKeys(ROTATIONS, progress, aborted)).rejects.toThrow("stopped");
  });
});

describe("saving and loading", () => {
  it("lets an engine without the secret compute and bootstrap on streamed keys", async () => {
    const [owner, server, reader] = [await open(), await open(), await open()];
    await owner.generateKeyPair();
    const buffer = Buffer.alloc(owner.keySize({ kind: "encapsulation" }));
    await reader.loadKey({ kind: "secret" }, await owner.saveKey({ kind: "secret" }, buffer));
    await server.loadKey({ kind: "public" }, await owner.saveKey({ kind: "public" }, buffer));
    for (const key of evaluationKeys(bootstrapRotations(SMALL))) {
      await owner.generateKeys([key]);
      await server.loadKey(key, await owner.saveKey(key, buffer));
      await owner.dropKey(key);
      await expect(owner.saveKey(key, buffer)).rejects.toThrow("is missing");
    }
    await server.prepareBootstrap();

    const periodic = (i: number) => x(i % 32) / 4;
    const input = await server.encrypt(vector(periodic), 1);
    const raw = await server.loadCiphertext(await save(await server.multiply(input, input), server));
    const result = await server.bootstrap(await server.rescale(await server.relinearize(raw)));
    await expect(server.decrypt(result)).rejects.toThrow("the secret key is missing");
    await expectSlots(reader, await reader.loadCiphertext(await save(result, server)), (i) => periodic(i) ** 2 / 2, 20);
  });

  it("decrypts complex slots with only a loaded secret, by a conjugation key that can be dropped", async () => {
    const [reader, conjugation] = [await open(), { kind: "conjugation" } as const];
    const value = await reader.loadCiphertext(await save(await ckks.encrypt(complex(1), 1)));
    await expect(reader.decryptComplex(value)).rejects.toThrow("the secret key is missing");
    await reader.loadKey({ kind: "secret" }, await saveKey({ kind: "secret" }));
    const held = () => reader.saveKey(conjugation, Buffer.alloc(reader.keySize(conjugation)));
    for (let round = 0; round < 2; round++) {
      await expect(held()).rejects.toThrow("is missing");
      expectClose(await reader.decryptComplex(value), complex(1), 24);
      const made = await held();
      await reader.decryptComplex(value);
      expect(Buffer.compare(await held(), made)).toBe(0);
      await reader.dropKey(conjugation);
    }
    expect(reader.describe().liveCiphertexts).toBe(1);
  });

  it("refuses damage to any word of the header, a count, a prime or a residue", async () => {
    const key: KeySpec = { kind: "rotation", by: 2, level: 5 };
    // Any four words are a seed.
    const loaders: [Uint8Array, number, (bytes: Uint8Array) => Promise<unknown>][] = [
      [await save(await encrypt(x, 2)), 7, (bytes) => ckks.loadCiphertext(bytes)],
      [await saveKey(key), 11, (bytes) => ckks.loadKey(key, bytes)],
    ];
    for (const [saved, count, load] of loaders) {
      for (const word of [0, 1, 2, 3, 4, 5, 6, count, count + 1]) {
        const damaged = Buffer.from(saved);
        damaged[8 * word + 7] ^= 0x80;
        await expect(load(damaged)).rejects.toThrow("saved");
      }
      for (const word of [count + 2, saved.length / 8 - 1]) {
        await expect(load(Buffer.from(saved).fill(255, 8 * word, 8 * word + 8))).rejects.toThrow("exceeds its prime");
      }
      for (const size of [0, 55, 56, saved.length - 1]) await expect(load(saved.subarray(0, size))).rejects.toThrow();
      await expect(load(Buffer.concat([saved, Buffer.alloc(8)]))).rejects.toThrow("bytes, not");
      await load(saved);
    }
  });

  it("refuses another key, other parameters, another key pair and a short buffer", async () => {
    const saved = await saveKey({ kind: "rotation", by: 2, level: 4 });
    await expect(ckks.loadKey({ kind: "rotation", by: 3, level: 4 }, saved)).rejects.toThrow("not the key for");
    await expect(ckks.loadCiphertext(saved)).rejects.toThrow("not a ciphertext");
    await expect(ckks.saveKey({ kind: "public" }, Buffer.alloc(100))).rejects.toThrow("has 100 bytes but needs");

    const ciphertext = await save(await encrypt(x, 2));
    const sameSize = { ...SMALL, primeBits: SMALL.primeBits.with(1, 42).with(2, 44) };
    await expect((await open(sameSize)).loadCiphertext(ciphertext)).rejects.toThrow("other primes");
    await expect((await open(VERSION_1)).loadCiphertext(ciphertext)).rejects.toThrow("this plan's version");
    const stranger = await open();
    await stranger.generateKeyPair();
    await expect(stranger.loadCiphertext(ciphertext)).rejects.toThrow("another key pair");
  });
});

describe("the addon", () => {
  it("finishes work on a handle that is freed meanwhile, and refuses it afterwards", async () => {
    const value = await encrypt(x, 14);
    const live = ckks.describe().liveCiphertexts;
    const rotated = ckks.rotate(value, [1]);
    ckks.free(value);
    expect(ckks.describe().liveCiphertexts).toBe(live - 1);
    await expectSlots(ckks, await rotated, (i) => x((i + 1) % SLOTS), 26);
    await expect(ckks.decrypt(value)).rejects.toThrow("has been freed");
    expect(() => ckks.free(value)).toThrow("has been freed");
  });

  it("refuses arguments of the wrong type", async () => {
    const value = await encrypt(x, 2);
    await expect(ckks.encrypt(new Float32Array(SLOTS) as never, 1)).rejects.toThrow(TypeError);
    await expect(ckks.decrypt("1" as never)).rejects.toThrow(TypeError);
    await expect(ckks.rotate(value, [1.5])).rejects.toThrow(TypeError);
    await expect(ckks.multiplyVector(value, () => [] as never, null, 1)).rejects.toThrow(TypeError);
    await expect(ckks.loadKey({ kind: "skeleton" } as never, Buffer.alloc(8))).rejects.toThrow(TypeError);
    await expect(open({} as never)).rejects.toThrow(TypeError);
  });

  it.each([10, 11])("keeps apart a second engine, with ring 2^%i", async (logRing) => {
    const other = await open({ ...SMALL, logRing });
    const slots = 2 ** (logRing - 1);
    await other.generateKeyPair();
    const [mine, theirs] = [await encrypt(x, 5), await other.encrypt(vector(y, slots), 5)];
    await expect(other.rotate(theirs, [1])).rejects.toThrow("is missing");
    await expect(other.decrypt(mine)).rejects.toThrow("another engine");

    await other.generateEvaluationKeys([{ by: 1, level: 5 }]);
    const [myResult, theirResult] = await Promise.all([ckks.rotate(mine, [1]), other.rotate(theirs, [1])]);
    await expectSlots(other, theirResult, (i) => y((i + 1) % slots), 24);
    await other.dispose();
    await expectSlots(ckks, await ckks.rotate(myResult, [1]), (i) => x((i + 2) % SLOTS), 24);
  });

  it("refuses work after disposal, and results that arrive after it", async () => {
    const backend = await open();
    await backend.generateKeyPair();
    const pending = expect(backend.encrypt(vector(x), 3)).rejects.toThrow("disposed");
    await Promise.all([backend.dispose(), pending]);
    await expect(backend.secretWeight()).rejects.toThrow("disposed");
  });

  const busy = `const keys = Array.from({ length: 500 }, (_, i) => ({ kind: "rotation", by: i + 1, level: 0 }));
    for (let i = 0; i < 1000; i++) engine.generateEvaluationKeys(keys);`;
  it.each([
    ["when the engine is idle", "", 0],
    ["by process.exit in the midst of work", `${busy} setTimeout(() => process.exit(7), 50);`, 7],
  ])("lets the process end %s", async (_, ending, status) => {
    const script = `require(process.argv[1]).open(${JSON.stringify(SMALL)}).then(async (engine) => {
      await engine.generateKeyPair(); ${ending} });`;
    const child = spawnSync(process.execPath, ["-e", script, await ensureAddon()], { timeout: 50_000 });
    expect({ status: child.status, stderr: String(child.stderr) }).toEqual({ status, stderr: "" });
  });
});
