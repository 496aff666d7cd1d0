// How long planning takes, and how that grows with the number of layers.
import { parseModel } from "../dist/dsl/index.js";
import { compileModel } from "../dist/planner/compile.js";
import { formatTable } from "../dist/support/format.js";
import { modelText } from "./cases.mjs";

const CASES = {
  "eMLP-3": [196, 128, 64, 32, 10],
  "784-128-32-10": [784, 128, 32, 10],
  "6 layers of 32": [16, ...Array(6).fill(32), 10],
  "60 layers of 32": [16, ...Array(60).fill(32), 10],
  "64 layers of 65,536 (refused)": [16, ...Array(64).fill(65_536), 10],
};

const rows = Object.entries(CASES).map(([name, widths]) => {
  const start = performance.now();
  try {
    compileModel(parseModel(modelText({ widths }), name));
  } catch (error) {
    if (!name.includes("refused")) throw error;
  }
  return [name, `${((performance.now() - start) / 1000).toFixed(2)} s`];
});
console.log(formatTable(rows).join("\n"));
