// A slice of the fuzz run. scripts/check-native has the slice for the C++.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { inProject } from "../support/cli.js";

test.each(["v1", "v2"])(
  "changed files of %s with right checksums are read cleanly, or refused by name",
  async (version) => {
    const args = [inProject("test/support/fuzz.mjs"), inProject(`test/fixtures/${version}`), "300"];
    const { clean, refused, wrong } = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
    expect([clean + refused, wrong]).toEqual([300, 0]);
    expect(Math.min(clean, refused)).toBeGreaterThan(10);
  },
);
