// Writes test/fixtures/v3: a small file of each stored kind, which every later version must open. Build first.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { DataType, OnnxGraph, ROWS } from "../dist/codegen/onnx/graph.js";
import { importOnnx, predictInTheClear, readModel, simulate } from "../dist/index.js";
import { range, sum } from "../dist/support/arrays.js";

const FOLDER = fileURLToPath(new URL("../test/fixtures/v3", import.meta.url));
const MAIN = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));

if (existsSync(FOLDER) && !process.argv.includes("--force")) {
  console.error(`${FOLDER} exists, and stands for the files that users have. Give --force to replace it.`);
  process.exit(2);
}
rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
process.chdir(FOLDER);

const [OWNERS, STOP, STEPS] = [["north", "south"], 2, 8];

function blindgrad(line) {
  execFileSync(process.execPath, [MAIN, ...line.split(" ")], { stdio: ["ignore", "inherit", "inherit"] });
}
const writeJson = (name, value) => writeFileSync(name, `${JSON.stringify(value, null, 2)}\n`);

const people = range(80).map((id) => {
  const [age, ward] = [20 + ((id * 37) % 50), "ab"[(id >> 1) % 2]];
  return { id, age: id % 9 === 8 ? "" : age, ward, ill: age + (ward === "a" ? 12 : 0) + (id % 7) > 52 ? "yes" : "no" };
});
const writeTable = (name, rows, columns) =>
  writeFileSync(`${name}.csv`, `${[columns, ...rows.map((row) => columns.map((column) => row[column]))].join("\n")}\n`);
for (const [i, owner] of OWNERS.entries()) {
  writeTable(owner, people.slice(40 * i, 40 * (i + 1)), ["age", "ward", "ill"]);
  blindgrad(`summary ${owner}.csv --label ill -o ${owner}.json`);
}
writeTable("ages", people.slice(0, 40), ["id", "age", "ill"]);
writeTable("wards", people.slice(0, 40), ["id", "ward"]);
for (const [part, label] of [
  ["ages", " --label ill"],
  ["wards", ""],
])
  blindgrad(`summary ${part}.csv --id id${label} -o ${part}.json`);

const modelText = (packing) => `model fixture {
  input auto
  dense 2
  output 2
}

data {
  label ill
  scale robust
  missing flag
  pieces 2
  components 3
  length 2
}

train {
  batch 8
  steps ${STEPS}
  rate 0.004
  owners mixed
}

crypto {
  security none
  ring 2^8
  packing ${packing}
}
`;

/** From the uploads on, which is the same under every kind of key. */
function serve(uploads) {
  blindgrad(`train server --data ${uploads.join(" ")} --steps ${STOP} -o run --extract weights.bg`);
  for (const name of readdirSync("run")) if (!name.endsWith(`0${STOP}.bg`)) rmSync(`run/${name}`);
  blindgrad(`score server --run run --data ${uploads.join(" ")} -o scores.bg`);
  blindgrad("predict server --run run --data unlabelled.bg -o result.bg");
}

/** By the trainer in the clear, from the run's first weights. */
async function writeExpected(data) {
  const trained = async (steps) =>
    (await simulate(readModel("model.mlp"), { mode: "exact", data, schema: "weights.json", steps })).weights;
  const [start, stop, end] = [await trained(0), await trained(STOP), await trained(STEPS)];
  const { scores } = await predictInTheClear(stop, { data: "../north.csv" });
  const all = await Promise.all(data.map(async (table) => (await predictInTheClear(stop, { data: table })).scores));
  const errors = all
    .flat()
    .map((row, i) => row.map((score, k) => (score - Number(stop.classes[k] === people[i].ill)) ** 2));
  const loss = sum(errors.flat()) / 2 / errors.length;
  writeJson("expected.json", { start: start.layers, stop: stop.layers, end: end.layers, scores, loss });
}

async function project(name, packing, build) {
  mkdirSync(name);
  process.chdir(name);
  writeFileSync("model.mlp", modelText(packing));
  await build();
  process.chdir("..");
}

const [uploads, tables] = [OWNERS.map((owner) => `${owner}.bg`), OWNERS.map((owner) => `../${owner}.csv`)];
const SUMMARIES = "--summary ../north.json ../south.json";

for (const packing of ["tiles", "diagonals"]) {
  await project(packing, packing, async () => {
    blindgrad(`keygen model.mlp ${SUMMARIES} -o .`);
    blindgrad("compile model.mlp --schema public -o plan.json");
    for (const owner of OWNERS) blindgrad(`encrypt public --data ../${owner}.csv -o ${owner}.bg`);
    blindgrad("encrypt public --data ../north.csv --unlabelled -o unlabelled.bg");
    serve(uploads);
    blindgrad("decrypt secret weights.bg -o weights.json");
    await writeExpected(tables);
  });
}

await project("columns", "diagonals", async () => {
  blindgrad("keygen model.mlp --summary ../ages.json ../wards.json -o .");
  for (const part of ["ages", "wards"]) blindgrad(`encrypt public --data ../${part}.csv --id id -o ${part}.bg`);
  blindgrad("encrypt public --data ../north.csv --unlabelled -o unlabelled.bg");
  serve(["ages.bg", "wards.bg"]);
  blindgrad("decrypt secret weights.bg -o weights.json");
  await writeExpected(["../north.csv"]);
});

await project("joint", "diagonals", async () => {
  blindgrad(`invite model.mlp --parties ${OWNERS} ${SUMMARIES} -o exchange`);
  blindgrad("join exchange --as north -o north");
  for (const name of ["exchange", "north"]) cpSync(name, `joining/${name}`, { recursive: true });
  for (const owner of ["south", "north", "south"]) blindgrad(`join exchange --as ${owner} -o ${owner}`);
  blindgrad("assemble exchange -o server");
  for (const owner of OWNERS) blindgrad(`encrypt ${owner}/public --data ../${owner}.csv -o ${owner}.bg`);
  blindgrad("encrypt north/public --data ../north.csv --unlabelled -o unlabelled.bg");
  serve(uploads);
  blindgrad(`audit north/secret weights.bg --exchange exchange --data ${uploads.join(" ")} --steps ${STOP}`);
  rmSync("north/audit", { recursive: true });
  for (const file of ["weights", "scores", "result"]) {
    for (const owner of OWNERS) blindgrad(`unlock ${owner}/secret ${file}.bg --trust-server -o ${file}.${owner}.share`);
  }
  blindgrad("decrypt north/secret weights.bg --shares weights.north.share weights.south.share -o weights.json");
  await writeExpected(tables);
});

// Imported weights, whose probability of the second class is 1 / (1 + e^-(2 x0 - x1)).
const graph = new OnnxGraph(["x", "y"]);
const logit = graph.op("MatMul", [graph.input("x", DataType.FLOAT, [ROWS, 2], ""), graph.floats("w", [2, -1], [2, 1])]);
graph.output("y", graph.op("Sigmoid", [logit]), DataType.FLOAT, [ROWS, 1], "");
await importOnnx(graph.serialise({}), { output: "imported.json" });
