import { expect, test } from "vitest";
import { range } from "../src/support/arrays.js";
import { turn, wholePower } from "../src/support/functions.js";

test("a turn is as close as Math's, all around the circle and backwards", () => {
  for (const part of range(2001).map((i) => (i - 1000) / 997)) {
    const [cosine, sine] = turn(part);
    expect(Math.hypot(cosine - Math.cos(2 * Math.PI * part), sine - Math.sin(2 * Math.PI * part))).toBeLessThan(
      2 ** -49,
    );
  }
  expect([0, 0.25, 0.5, 0.75].flatMap(turn).map((value) => value + 0)).toEqual([1, 0, 0, 1, -1, 0, 0, -1]);
});

test("whole powers", () => {
  expect(range(6).map((exponent) => wholePower(-3, exponent))).toEqual([1, -3, 9, -27, 81, -243]);
});
