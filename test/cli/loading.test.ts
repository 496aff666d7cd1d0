import { execFile } from "node:child_process";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { inProject, MAIN, scratchFolder } from "../support/cli.js";

const at = scratchFolder();
const hooks = at(
  "hooks.mjs",
  `import { writeSync } from "node:fs";
  export function load(url, context, next) {
    writeSync(2, "\\nloaded " + url + "\\n");
    return next(url, context);
  }`,
);
const preload = at("preload.mjs", `import { register } from "node:module"; register("${pathToFileURL(hooks)}");`);

async function librariesOf(...args) {
  const { stderr } = await promisify(execFile)(process.execPath, ["--import", preload, MAIN, ...args]).catch(
    (error) => error,
  );
  return [
    ...new Set(Array.from(stderr.matchAll(/^loaded .*node_modules\/((?:@[^/]+\/)?[^/]+)/gm), ([, name]) => name)),
  ];
}

test.each([["--version"], ["--help"], ["train", "--help"]])(
  "%s loads no library but the command line's",
  async (...args) => {
    expect(await librariesOf(...args)).toEqual(["commander"]);
  },
);

test("a server loads no parser of models or tables, and a plan no reader of tables", async () => {
  const ofServer = await librariesOf("train", at("absent"), "--data", "a.bg", "-o", at("run"));
  expect(ofServer).toContain("zod");
  expect(ofServer.filter((name) => /chevrotain|csv|bullmq|onnx/.test(name))).toEqual([]);
  const ofPlan = await librariesOf("plan", inProject("examples/iris.mlp"));
  expect(ofPlan).toContain("chevrotain");
  expect(ofPlan.filter((name) => /csv|bullmq|onnx|viz/.test(name))).toEqual([]);
});
