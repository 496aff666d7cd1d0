// The models that the speed benchmark runs. `example` is a file of examples/data, and `set` a path in the folder of data sets.

import { join } from "node:path";
import { inProject } from "./checkouts.mjs";

/** Null, with a note, if the case needs the folder of data sets and there is none. */
export function dataOf(name, folder) {
  const each = CASES[name];
  if (!each) throw new Error(`There is no case "${name}". The cases are ${Object.keys(CASES).join(", ")}.`);
  if (!each.set) return inProject(`examples/data/${each.example}`);
  if (folder) return join(folder, each.set);
  console.error(`${name} is left out: it needs --data DIR, a folder that holds ${each.set}.`);
  return null;
}

export function modelText({ widths, bias = true, data = [], train = [], crypto = ["memory 20GB"] }) {
  const layers = widths.slice(1, -1).map((units) => `dense ${units}`);
  const model = [`input ${widths[0]}`, ...layers, `output ${widths.at(-1)}`, `bias ${bias ? "on" : "off"}`];
  const blocks = Object.entries({ "model bench": model, data, train, crypto });
  return blocks.map(([title, lines]) => `${title} {\n${lines.join("\n")}\n}\n`).join("");
}

const iris = { widths: [4, 32, 3], bias: false, example: "iris.csv", train: ["batch 60", "rate 0.002", "steps 10"] };
const large = ["batch 48", "rate 0.0005"];
const mnist = { widths: [196, 32, 10], set: "mnist", data: ["image 14x14"], train: large };
/** An earlier commit is allowed more memory, without which it has no plan for these. */
const wide = (widths, set, data, batch, rate, memory) => ({
  widths,
  set,
  data,
  train: [`batch ${batch}`, `rate ${rate}`, "steps 6"],
  crypto: [`memory ${memory}GB`],
  baselineCrypto: ["memory 20GB"],
});
/** 2^17 is the largest ring there is, and the paper's schedule fits there in 20 GB. */
const compared = (packing) => ({
  ...iris,
  train: ["batch 48", "rate 0.002"],
  crypto: ["ring 2^17", `packing ${packing}`, "memory 20GB"],
});

/** Without `steps`, a case runs two whole cycles. Without `tolerance`, its weights must be within 2^-12. */
export const CASES = {
  iris: { ...iris, tolerance: 2 ** -16, crypto: ["precision 19", "memory 20GB"] },
  "iris-8gb": { ...iris, tolerance: 2 ** -16, crypto: ["precision 19", "memory 8GB"] },
  penguins: {
    widths: [10, 32, 3],
    example: "penguins.csv",
    data: ['label "species"'],
    train: ["batch 60", "rate 0.002", "steps 6"],
    crypto: ["memory 12GB"],
  },
  mnist,
  "mnist-fast": { ...mnist, crypto: ["upload fast", "memory 20GB"] },
  "letter-2": { widths: [16, 64, 32, 26], set: "letter.csv", train: large },
  "letter-3": { widths: [16, 128, 64, 32, 26], set: "letter.csv", train: large },
  "wide-mnist": wide([52, 406, 10], "mnist", ["components 52"], 512, 0.0002, 6),
  "wide-letter": wide([16, 200, 100, 26], "letter.csv", [], 512, 0.0001, 8),
  "wide-inputs": wide([768, 64, 10], "mnist", ["image 32x24"], 512, 0.000005, 8),
  "wide-pixels": wide([784, 200, 10], "mnist", [], 256, 0.00004, 16),
  auto: compared("auto"),
  paper: compared("paper"),
};
