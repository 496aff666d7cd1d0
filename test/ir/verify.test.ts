import { expect, test } from "vitest";
import { compileModel } from "../../src/planner/compile.js";
import { verify } from "../../src/runtime/verify.js";
import { mlp } from "../support/models.js";

const { plan: sound } = compileModel(mlp([4, 30, 3], { train: { batch: 60 } }));

function damaged(change) {
  const plan = JSON.parse(JSON.stringify(sound));
  change(plan);
  return verify(plan);
}

test("a compiled plan is accepted", async () => {
  await expect(damaged(() => {})).resolves.toBeUndefined();
});

test("every rotation key is needed, at its full level", async () => {
  for (const [i, { by }] of sound.rotationKeys.entries()) {
    await expect(damaged((plan) => plan.rotationKeys.splice(i, 1))).rejects.toThrow(`key to rotate by ${by} `);
    await expect(damaged((plan) => plan.rotationKeys[i].level--)).rejects.toThrow(`key to rotate by ${by} `);
  }
});

test.each([
  ["a shorter chain", ({ parameters }) => parameters.primeBits.splice(parameters.depth--)],
  ["a lower state", (plan) => plan.state[0].level--],
  ["a lower upload", (plan) => plan.inputs[0].level--],
])("too few levels are rejected: %s", async (_, change) => {
  await expect(damaged(change)).rejects.toThrow("too few levels");
});

test.each([
  ["empty lanes", ({ mask }) => delete mask?.firstSample],
  ["the gaps", (plain) => Object.assign(plain, { mask: null })],
  ["padding units", ({ mask }) => mask?.columns === 30 && Object.assign(mask, { columns: 32 })],
])("garbage from %s is rejected", async (_, weaken) => {
  const change = (plan) => {
    for (const { plain } of plan.steps[0].nodes) if (plain) weaken(plain);
  };
  await expect(damaged(change)).rejects.toThrow("garbage reaches");
});

test("an insecure modulus is rejected", async () => {
  await expect(damaged((plan) => plan.parameters.auxiliaryBits.push(...Array(30).fill(50)))).rejects.toThrow(
    "insecure",
  );
  await expect(damaged((plan) => Object.assign(plan.parameters, { logRing: 15 }))).rejects.toThrow("insecure");
});

test.each([
  ["a width is missing", (parameters) => parameters.primeBits.pop()],
  ["a width is negative", (parameters) => parameters.auxiliaryBits.push(60, -60)],
  ["P is absent", (parameters) => delete parameters.auxiliaryBits],
  ["P is smaller than a digit", (parameters) => Object.assign(parameters, { digits: 1 })],
])("primes are rejected if %s", async (_, change) => {
  await expect(damaged((plan) => change(plan.parameters))).rejects.toThrow("do not fit its chain");
});

test("a value used after it is freed, or never freed, is rejected", async () => {
  await expect(damaged((plan) => plan.steps[0].nodes[0].frees.push(0))).rejects.toThrow("not alive");
  await expect(damaged((plan) => plan.refresh.nodes.at(-1).frees.pop())).rejects.toThrow("unfreed");
});
