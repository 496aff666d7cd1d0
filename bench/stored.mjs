// node bench/stored.mjs --against COMMIT [--data DIR] [--turns N] [CASE...]
// The files of both commits, and how fast each trains on the other commit's keys and upload.
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { range, sum } from "../dist/support/arrays.js";
import { formatBytes, formatTable } from "../dist/support/format.js";
import { CASES, dataOf, modelText } from "./cases.mjs";
import { blindgrad, blindgradJson, builtCommit, inScratch, thisCheckout } from "./checkouts.mjs";

const text = { type: "string" };
const { values: flags, positionals } = parseArgs({
  options: { data: text, against: text, turns: { ...text, default: "2" } },
  allowPositionals: true,
});
if (!flags.against) throw new Error("Give the commit to compare with, as --against COMMIT.");
const checkouts = [builtCommit(flags.against), thisCheckout()];
const bytesIn = (folder) => sum(readdirSync(folder).map((name) => statSync(join(folder, name)).size));

for (const name of positionals.length > 0 ? positionals : ["iris"]) {
  const data = dataOf(name, flags.data);
  if (!data) continue;
  const rows = inScratch((at) => {
    writeFileSync(at("bench.mlp"), modelText(CASES[name]));
    const sizes = checkouts.map((checkout, i) => {
      blindgrad(checkout, ["keygen", at("bench.mlp"), "--data", data, "-o", at(`keys${i}`)]);
      blindgrad(checkout, ["encrypt", at(`keys${i}/public`), "--data", data, "-o", at(`upload${i}.bg`)]);
      return [bytesIn(at(`keys${i}/server`)), statSync(at(`upload${i}.bg`)).size];
    });
    const seconds = [0, 0];
    for (const turn of range(Number(flags.turns))) {
      for (const [i, checkout] of checkouts.entries()) {
        const args = [
          "train",
          at("keys0/server"),
          "--data",
          at("upload0.bg"),
          "--steps",
          "4",
          "-o",
          at(`run${i}-${turn}`),
        ];
        seconds[i] += blindgradJson(checkout, args).secondsPerStep / Number(flags.turns);
      }
    }
    const row = (title, [theirs, ours], format) => [
      title,
      format(theirs),
      format(ours),
      `${((100 * ours) / theirs).toFixed(0)}%`,
    ];
    return [
      row("the server's folder", [sizes[0][0], sizes[1][0]], formatBytes),
      row("the upload", [sizes[0][1], sizes[1][1]], formatBytes),
      row(`seconds a step, on the keys of ${checkouts[0].name}`, seconds, (each) => each.toFixed(2)),
    ];
  });
  console.log(`${formatTable([[name, ...checkouts.map((each) => each.name), "ratio"], ...rows]).join("\n")}\n`);
}
