import { expect, test } from "vitest";
import { fromRows } from "../../src/ir/matrix.js";
import { scoresAreOvergrown } from "../../src/runtime/divergence.js";

const usual = Array(999).fill([1, -0.2]);

test.each([
  ["those of a sound model", usual, false],
  ["one far row among usual ones", [...usual, [60, 0]], false],
  ["one that is beyond all reason", [...usual, [0, -101]], true],
  ["all large, though none stands out", [[30], [-12], [45], [8]], true],
])("scores are overgrown or not: %s", (_, rows, expected) => {
  expect(scoresAreOvergrown(fromRows(rows))).toBe(expected);
});
