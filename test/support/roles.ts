import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { keygen, simulate } from "../../src/api/training.js";
import { parseModel } from "../../src/dsl/index.js";
import { decrypt } from "../../src/roles/key-holder/decrypt.js";
import { encrypt } from "../../src/roles/owner/encrypt.js";
import { Server } from "../../src/roles/server/server.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { largest } from "../../src/support/arrays.js";
import { IRIS } from "./cli.js";

export const TOLERANCE = 2 ** -14;
export const STACK_TRACE = /^\s+at /m;

const [IRIS_HEADER, ...IRIS_ROWS] = readFileSync(IRIS, "utf8").trim().split("\n");

/** Every `nth` row of Iris, as CSV. */
export function irisPart(nth, first = 0) {
  return `${[IRIS_HEADER, ...IRIS_ROWS.filter((_, i) => i % nth === first)].join("\n")}\n`;
}

/** Each block's settings are separated by semicolons. */
export function modelText({ model, data = "", train, crypto = "ring 2^8; precision 20" }) {
  return Object.entries({ "model small": model, data, train, crypto: `security none; ${crypto}` })
    .map(([block, settings]) => `${block} {\n${settings.replaceAll("; ", "\n")}\n}\n`)
    .join("");
}

/** Keys for a model, and short ways to use them. `cycle` is the number of steps between checkpoints. */
export async function makeProject(output, blocks, options) {
  const model = parseModel(modelText(blocks), "small.mlp");
  const keys = await keygen(model, { ...options, output });
  const { plan } = await KeyFolder.open(keys.public, "public");
  return {
    ...keys,
    model,
    cycle: plan.steps.length,
    async upload(data, path, more = {}) {
      await encrypt(keys.public, { data, output: path, ...more });
      return path;
    },
    weights: async (run) => (await decrypt(keys.secret, run)).weights,
    exact: async (data, steps, more = {}) => (await simulate(model, { mode: "exact", data, steps, ...more })).weights,
  };
}

export async function withServer(folder, use) {
  const server = await Server.open(folder);
  return use(server).finally(() => server.dispose());
}

export function distance(a, b) {
  const [left, right] = [a, b].map((numbers) => numbers.flat(2));
  expect(left.length).toBeGreaterThan(0);
  expect(left).toHaveLength(right.length);
  expect([...left, ...right].every(Number.isFinite)).toBe(true);
  return largest(left.map((value, i) => Math.abs(value - right[i])));
}

export function weightsDistance(a, b) {
  return distance(...[a, b].map(({ layers }) => layers.map(({ weights, bias }) => [...weights, bias ?? []])));
}

/** Agreement means something only if the weights went far from their `start`. */
export function expectSameTraining(found, expected, start) {
  expect(weightsDistance(expected, start)).toBeGreaterThan(30 * TOLERANCE);
  expect(weightsDistance(found, expected)).toBeLessThan(TOLERANCE);
}

/** The bytes of each file in a folder, by name. */
export function contentsOf(folder) {
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}

export function flipLastBit(path) {
  const bytes = readFileSync(path);
  bytes[bytes.length - 1] ^= 1;
  writeFileSync(path, bytes);
}

/** The error that a call must end in. */
export function failureOf(promise) {
  return promise.then(
    () => expect.unreachable("the call succeeded"),
    (error) => error,
  );
}
