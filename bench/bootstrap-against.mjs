// node bench/bootstrap-against.mjs COMMIT [PATH...]
// bootstrap.mjs of this checkout and of that commit, in turns, on each path of kernels.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { range, sum } from "../dist/support/arrays.js";
import { formatTable } from "../dist/support/format.js";
import { builtCommit, thisCheckout } from "./checkouts.mjs";

const TURNS = 3;
const [commit, ...paths] = process.argv.slice(2);
if (!commit) throw new Error("Name a commit to compare with, such as 2197f93.");
const contenders = [thisCheckout(), builtCommit(commit)];

function turnOf({ root }, kernels) {
  const env = kernels ? { ...process.env, BLINDGRAD_KERNELS: kernels } : process.env;
  const table = execFileSync(process.execPath, [join(root, "bench/bootstrap.mjs")], { env, encoding: "utf8" });
  return Object.fromEntries(table.split("\n").map((line) => line.split(/ {2,}/)));
}

for (const kernels of paths.length > 0 ? paths : [undefined]) {
  const turns = range(TURNS).map(() => contenders.map((checkout) => turnOf(checkout, kernels)));
  const seconds = contenders.map((_, i) => sum(turns.map((turn) => Number(turn[i].seconds))) / TURNS);
  const line = (figure) => [figure, ...turns[0].map((table) => table[figure])];
  const table = [
    [turns[0][0].kernels, ...contenders.map(({ name }) => name)],
    ["seconds", ...seconds.map((each) => each.toFixed(2))],
    ["times as fast", ...seconds.map((each) => (seconds[1] / each).toFixed(2))],
    ...["bits: rms, predicted and worst", "levels left", "log2(QP)"].map(line),
  ];
  console.log(`${formatTable(table).join("\n")}\n`);
}
