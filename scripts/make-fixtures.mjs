// Writes test/fixtures/v2: a small file of each stored kind, which every later version must open. Build first.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseModel } from "../dist/dsl/index.js";
import { GB } from "../dist/model/model.js";
import { compileModel } from "../dist/planner/compile.js";
import { decrypt } from "../dist/roles/key-holder/decrypt.js";

const FOLDER = fileURLToPath(new URL("../test/fixtures/v2", import.meta.url));
const MAIN = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));

if (existsSync(FOLDER) && !process.argv.includes("--force")) {
  console.error(`${FOLDER} exists, and stands for the files that users have. Give --force to replace it.`);
  process.exit(2);
}

const RATE = 0.05;
const ROWS = [
  [5, "yes"],
  [2, "no"],
];
const SCHEMA = {
  features: [{ name: "x", mean: 3, deviation: 2 }],
  label: { name: "answer", classes: ["no", "yes"] },
};

/** One weight and no velocity need the fewest keys. */
const modelText = (memoryBytes) => `model fixture {
  input 1
  output 1
  bias off
}

train {
  batch ${ROWS.length}
  steps 3
  rate ${RATE}
  momentum 0
}

crypto {
  security none
  ring 2^8
  precision 18
  memory ${memoryBytes / GB}GB
}
`;

/** The plan that needs the least memory has the smallest keys. */
function leanestModel() {
  const { chosen, alternatives } = compileModel(parseModel(modelText(GB), "model.mlp"));
  return modelText(Math.min(...[chosen, ...alternatives].map(({ peakBytes }) => peakBytes)));
}

function blindgrad(line) {
  execFileSync(process.execPath, [MAIN, ...line.split(" ")], { stdio: ["ignore", "inherit", "inherit"] });
}

const writeJson = (name, value) => writeFileSync(name, `${JSON.stringify(value, null, 2)}\n`);

const model = leanestModel();
rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
process.chdir(FOLDER);
writeFileSync("model.mlp", model);
writeFileSync("other.mlp", model.replace("momentum 0", "momentum 0.5"));
writeFileSync("rows.csv", `x,answer\n${ROWS.join("\n")}\n`);
writeJson("schema.json", SCHEMA);

blindgrad("compile model.mlp -o plan.json");
blindgrad("keygen model.mlp --schema schema.json -o .");
blindgrad("encrypt public --data rows.csv -o labelled.bg");
blindgrad("encrypt public --data rows.csv --unlabelled -o unlabelled.bg");
blindgrad("train server --data labelled.bg --steps 1 -o run");
blindgrad("predict server --run run --data unlabelled.bg -o result.bg");
blindgrad("decrypt secret run -o weights.json");
blindgrad("train server --data labelled.bg --model other.mlp --steps 1 -o other-run");
blindgrad("extract server --run other-run -o weights.bg");
for (const run of ["run", "other-run"]) for (const name of ["lock", "checkpoint-00000000.bg"]) rmSync(`${run}/${name}`);
blindgrad("score server --run run --run other-run --data labelled.bg -o scores.bg");
blindgrad("score server --run run --data labelled.bg --pairs -o pairs.bg");

// The expected numbers are worked out here, from the initial weight alone.
const [{ mean, deviation }] = SCHEMA.features;
const points = ROWS.map(([x, answer]) => [(x - mean) / deviation, SCHEMA.label.classes.indexOf(answer)]);
const weightAtStep = (await decrypt("secret", "server/initial-state.bg")).weights.layers[0].weights[0];
for (let step = 0; step < 3; step++) {
  const weight = weightAtStep[step];
  weightAtStep.push(weight - RATE * points.reduce((sum, [x, y]) => sum + (weight * x - y) * x, 0));
}
// With momentum, the first step is that much longer.
const otherAtStep1 = weightAtStep[0] + 1.5 * (weightAtStep[1] - weightAtStep[0]);
const lossOf = (weight) => points.reduce((sum, [x, y]) => sum + (weight * x - y) ** 2, 0) / 2 / points.length;
writeJson("expected.json", {
  weightAtStep,
  scoresAtStep1: points.map(([x]) => [weightAtStep[1] * x]),
  otherAtStep1,
  lossesAtStep1: [weightAtStep[1], otherAtStep1].map(lossOf),
});
