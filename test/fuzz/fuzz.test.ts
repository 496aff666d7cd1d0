// A quick slice of `npm run fuzz`, seeded and without its guidance.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { seededRandom } from "../../src/support/random.js";
import { inProject } from "../support/cli.js";
import { mutated } from "./mutate.mjs";
import { attempt, TARGETS } from "./targets.mjs";

const ROUNDS = 150;

describe.each(Object.keys(TARGETS))("%s", (target) => {
  const { seeds } = TARGETS[target];

  test("reads or explains each changed input", async () => {
    const random = seededRandom(3, "probe");
    const endings = { read: 0, refused: 0 };
    for (const seed of seeds) endings[await attempt(target, seed)]++;
    for (let round = 0; round < ROUNDS; round++) {
      endings[await attempt(target, mutated(seeds[round % seeds.length], seeds, random))]++;
    }
    expect(endings.read).toBeGreaterThan(0);
    expect(endings.refused).toBeGreaterThan(10);
  });

  const found = inProject(`test/fuzz/found/${target}`);
  for (const name of existsSync(found) ? readdirSync(found) : []) {
    test(`bears ${name}, which once failed`, async () => {
      await expect(attempt(target, readFileSync(`${found}/${name}`))).resolves.toMatch(/read|refused/);
    });
  }
});
