import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parsePlan, planFileText } from "../../src/store/plan-file.js";
import { planVersion } from "../../src/store/plan-version.js";
import { inProject } from "../support/cli.js";

const textOf = (version) => readFileSync(inProject(`test/fixtures/v${version}/plan.json`), "utf8");
const parse = (text) => parsePlan(Buffer.from(text), "plan.json");
const warmup = (plan) => ({ ...plan, training: { ...plan.training, schedule: { kind: "warmup" } } });

test.each([1, 2])("a plan of version %i is written again as it was", (version) => {
  expect(planFileText(parse(textOf(version)))).toBe(textOf(version));
});

test("a plan on a version 1 chain has the version of the newest thing that it uses", () => {
  const [first, second] = [1, 2].map((version) => parse(textOf(version)));
  expect(planVersion(warmup(first))).toBe(2);
  expect(planVersion({ ...first, shareRows: 256 })).toBe(2);
  expect(planVersion({ ...first, inference: second.inference })).toBe(2);
});

test("such a plan still opens as version 2 wrote it, and one of any other version does not", () => {
  expect(parse(JSON.stringify(warmup(JSON.parse(textOf(1))))).training.schedule.kind).toBe("warmup");
  expect(() => parse(textOf(2).replace('"version":2', '"version":1'))).toThrow("another version");
});

test("a packing that this release does not know is refused by name", () => {
  const text = JSON.stringify({ ...JSON.parse(textOf(2)), layout: { packing: "spirals" } });
  expect(() => parse(text)).toThrow('there is no packing "spirals"');
});
