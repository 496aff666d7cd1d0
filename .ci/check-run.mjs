// Runs `npm start` for a cycle and one step more, and holds it to its plan.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";

const json = (...args) =>
  JSON.parse(execFileSync("npm", ["--silent", ...args, "--json"], { stdio: ["ignore", "pipe", "inherit"] }));

const { predicted, stepsPerBootstrap } = json("run", "blindgrad", "--", "plan", "examples/penguins.mlp");
const result = json("start", "--", "--steps", `${stepsPerBootstrap + 1}`);
console.log(result);
assert.equal(result.securityBits, 128);
assert.equal(result.peakBytesByCycle.length, 2, "no step followed a bootstrap");
assert.ok(result.precisionBits >= 14, "the weights are not within 2^-14 of the exact run's");
assert.ok(result.largestMove >= 30 * 2 ** -14, "the weights hardly moved");
assert.ok(result.peakBytes <= predicted.peakBytes, `the run took more than the ${predicted.peakBytes} bytes predicted`);
