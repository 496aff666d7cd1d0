// The plain network beside each row. It gets the very matrices that blindgrad trains on.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const SCRIPT = fileURLToPath(new URL("relu.py", import.meta.url));
export const RELU_SOURCE = readFileSync(SCRIPT, "utf8");

export function hasScikitLearn() {
  const probe = "import importlib.util, sys; sys.exit(importlib.util.find_spec('sklearn') is None)";
  return spawnSync("python3", ["-c", probe]).status === 0;
}

/** For each seed, `{ rows, accuracy }` on each split. */
export function trainRelu({ inputs, hidden, outputs }, experiments, seeds, scratch) {
  const write = (stem, dataset) =>
    Object.fromEntries(
      Object.entries(dataset).map(([name, { values }]) => {
        const file = join(scratch, `${stem}-${name}.float64`);
        writeFileSync(file, values);
        return [name, file];
      }),
    );
  const splits = experiments.map(({ table: { data } }, i) => ({
    training: write(`training-${i}`, data.owners[0]),
    test: write(`test-${i}`, data.test),
  }));
  const input = JSON.stringify({ inputs, hidden: hidden.map(({ units }) => units), outputs, seeds, splits });
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  return JSON.parse(execFileSync("python3", [SCRIPT], { input, env, encoding: "utf8" }));
}
