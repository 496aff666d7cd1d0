// A platform package is loaded only if it was built from these very sources.

import { mkdirSync } from "node:fs";
import { expect, test } from "vitest";
import { PLATFORM_PACKAGE, prebuiltAddon, sourcesHash } from "../../src/runtime/openfhe/prebuilt.js";
import { scratchFolder } from "../support/cli.js";

const at = scratchFolder();

function found(name, blindgrad, withAddon = true) {
  const folder = `${name}/node_modules/${PLATFORM_PACKAGE}`;
  mkdirSync(at(folder), { recursive: true });
  at(`${folder}/package.json`, JSON.stringify({ version: "0.1.0", blindgrad }));
  if (withAddon) at(`${folder}/blindgrad.node`, "");
  const notes = [];
  return { path: prebuiltAddon((line) => notes.push(line), at(`${name}/program.js`)), note: notes.join() };
}

test("a package that matches is used in silence, and none is no fault", () => {
  const path = expect.stringMatching(/good.*blindgrad\.node$/);
  expect(found("good", { sources: sourcesHash(), glibc: "0" })).toEqual({ path, note: "" });
  expect(prebuiltAddon(expect.unreachable, at("program.js"))).toBeNull();
});

test.each([
  ["other", { sources: "0".repeat(64), glibc: "0" }, true, /built for another blindgrad/],
  ["stranger", undefined, true, /built for another blindgrad/],
  ["newer", { sources: sourcesHash(), glibc: "99.1" }, true, /needs glibc 99.1/],
  ["empty", { sources: sourcesHash(), glibc: "0" }, false, /lost its addon/],
])("the package %s is passed over, with the reason", (name, blindgrad, withAddon, reason) => {
  expect(found(name, blindgrad, withAddon)).toEqual({ path: null, note: expect.stringMatching(reason) });
});
