import { expect, test } from "vitest";
import { InvalidPlanError } from "../../src/ir/verify.js";
import { verifyRules } from "../../src/packing/verify-layout.js";
import { compileModel } from "../../src/planner/compile.js";
import { planScoring } from "../../src/planner/scoring.js";
import { probeOf } from "../../src/runtime/verification/probe.js";
import { verify, verifyScoring } from "../../src/runtime/verify.js";
import { mlp, smallRing } from "../support/models.js";

const { plan: sound } = compileModel(mlp([4, 30, 3], { train: { batch: 60 }, crypto: { packing: "tiles" } }));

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

const first = (program, op) => program.nodes.find((node) => node.op === op);
const inStep = (op, change) => (plan) => Object.assign(first(plan.steps[0], op), change);
const inPlain = (change) => (plan) => Object.assign(first(plan.steps[0], "multiplyPlain").plain, change);
const rowMask = (plan) => plan.steps[0].nodes.find(({ plain }) => plain?.mask?.firstSample === 0).plain.mask;

test.each([
  ['unknown operation "negate"', inStep("rotate", { op: "negate" })],
  ['unknown operation "constructor"', inStep("rotate", { op: "constructor" })],
  ["of the inference has the unknown", (plan) => delete first(plan.inference.program, "rotate").op],
  ["of the tensor graph has the unknown", (plan) => delete first(plan.computation.graph, "matmul").op],
  ["wrong number of arguments", (plan) => first(plan.steps[0], "multiply").args.pop()],
  ["wrong number of arguments", inStep("add", { args: [], times: [] })],
  ["out of range", (plan) => first(plan.steps[0], "add").times.pop()],
  ["out of range", (plan) => first(plan.steps[0], "add").times.fill(0.5)],
  ["out of range", inStep("add", { constant: null })],
  ["out of range", inPlain({ factor: Infinity })],
  ["out of range", inPlain({ rate: -1 })],
  ["out of range", inPlain({ mask: { rows: 1e12, columns: 1 } })],
  ["out of range", inStep("rotate", { by: [] })],
  ["out of range", inStep("rotate", { by: [sound.tile.slots] })],
  ["out of range", inStep("state", { index: sound.state.length })],
  ["out of range", inStep("input", { index: -1 })],
  ["out of range", (plan) => Object.assign(first(plan.refresh, "state"), { op: "input" })],
  [
    "state twice",
    (plan) =>
      Object.assign(
        plan.refresh.nodes.findLast(({ op }) => op === "state"),
        { index: 0 },
      ),
  ],
  ["rows of another ciphertext", (plan) => rowMask(plan).firstSample++],
  ["results instead of", (plan) => plan.steps[0].results.pop()],
  ["results instead of", (plan) => plan.inference.outputs.pop()],
  ["has no step", (plan) => plan.steps.splice(0)],
  ["does not fit the ring", (plan) => Object.assign(plan.tile, { lanes: 0 })],
  ["does not fit the ring", (plan) => Object.assign(plan.inputs[0], { period: 0 })],
  ["cannot be run", (plan) => delete plan.refresh],
])("the rules alone refuse a malformed plan: %s", (message, change) => {
  const plan = structuredClone(sound);
  change(plan);
  expect(() => verifyRules(plan)).toThrow(InvalidPlanError);
  expect(() => verifyRules(plan)).toThrow(message);
});

test("what trips the run on slots is an invalid plan too", async () => {
  const unknown = damaged((plan) => Object.assign(plan.state[0].pieces[0], { name: "nothing" }));
  await expect(unknown).rejects.toThrow(InvalidPlanError);
});

test("a scoring must be of its form", async () => {
  const scoring = planScoring(sound, "totals");
  await verifyScoring(sound, "totals", scoring);
  await expect(verifyScoring(sound, "pairs", scoring)).rejects.toThrow("results instead of");
});

test.each([
  ["polyrelu", true, true],
  ["square", true, true],
  ["polyrelu", false, true],
  ["square", false, false],
])("64 layers of %s, with bias %s, are accepted", async (activation, bias, calibrated) => {
  const options = {
    activation,
    bias,
    train: { batch: 2, learning: "backprop" },
    crypto: smallRing(8, { packing: "tiles" }),
  };
  const { plan } = compileModel(mlp([3, ...Array(64).fill(3), 2], options));
  expect(probeOf(plan.computation, 2).calibrated).toBe(calibrated);
  await verify(plan);
});
