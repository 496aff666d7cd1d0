// A model built in code: printed as a model file, planned, and trained under encryption.
//   npx tsx examples/model-in-code.ts

import { fileURLToPath } from "node:url";
import { compile, defineModel, printModel, run } from "blindgrad";

export const model = defineModel({
  name: "iris",
  input: 4,
  dense: [16],
  output: 3,
  data: { label: "species" },
  train: { batch: 30, steps: 10, rate: 0.004 },
  // This takes seconds, and protects nothing. Without this line the run has 128-bit security.
  crypto: { security: "none", ring: 2 ** 10 },
});
console.log(printModel(model));
console.log(`A step takes ${compile(model).report.levelsPerStep} levels.`);

export const outcome = await run(model, {
  data: fileURLToPath(new URL("data/iris.csv", import.meta.url)),
  holdout: 0.2,
  onProgress: ({ task, done, total }) => done === total && console.log(`${task}: done`),
});
console.log("On the rows held out:", outcome.test);
