// node bench/busy.mjs [--data DIR] [CASE...]
// A step's time at 128 bits, on an idle machine and beside two processes that never rest, in turns.
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { range, sum } from "../dist/support/arrays.js";
import { CASES, dataOf, modelText } from "./cases.mjs";
import { blindgrad, blindgradJson, inScratch, thisCheckout } from "./checkouts.mjs";

const [TURNS, BUSY] = [2, 2];
const { values: flags, positionals } = parseArgs({ options: { data: { type: "string" } }, allowPositionals: true });
const here = thisCheckout();

function beside(processes, work) {
  const others = range(processes).map(() => spawn(process.execPath, ["-e", "for (;;);"], { stdio: "ignore" }));
  try {
    return work();
  } finally {
    for (const other of others) other.kill();
  }
}

for (const name of positionals.length > 0 ? positionals : ["iris"]) {
  const data = dataOf(name, flags.data);
  if (!data) continue;
  inScratch((at) => {
    writeFileSync(at("bench.mlp"), modelText(CASES[name]));
    blindgrad(here, ["keygen", at("bench.mlp"), "--data", data, "-o", at("keys")]);
    blindgrad(here, ["encrypt", at("keys/public"), "--data", data, "-o", at("rows.bg")]);
    const train = (run) => blindgradJson(here, ["train", at("keys/server"), "--data", at("rows.bg"), "-o", at(run)]);
    const turns = range(TURNS).map((turn) => [0, BUSY].map((n) => beside(n, () => train(`run-${turn}-${n}`))));
    const [idle, busy] = [0, 1].map((i) => sum(turns.map((turn) => turn[i].secondsPerStep)) / TURNS);
    console.log(
      `${name}: ${idle.toFixed(2)} s a step idle, ${busy.toFixed(2)} s busy, ratio ${(busy / idle).toFixed(2)}`,
    );
  });
}
