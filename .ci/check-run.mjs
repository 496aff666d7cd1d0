// Reads `run --json` from standard input.
import assert from "node:assert/strict";
import { json } from "node:stream/consumers";

const result = await json(process.stdin);
console.log(result);
assert.equal(result.securityBits, 128);
assert.equal(result.steps, 2);
assert.ok(result.precisionBits >= 14, "the weights are not within 2^-14 of the exact run's");
assert.ok(result.largestMove >= 30 * 2 ** -14, "the weights hardly moved");
assert.ok(result.peakBytes <= 12 * 2 ** 30, "the run took more than 12 GB");
