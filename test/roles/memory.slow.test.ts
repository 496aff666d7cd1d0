import { execFile } from "node:child_process";
import { statSync } from "node:fs";
import { devNull } from "node:os";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { MAIN, scratchFolder } from "../support/cli.js";
import { makeProject } from "../support/roles.js";

const at = scratchFolder();
const MARGIN = 0.1;
// What is in memory just after a full collection is retained. A plain peak would depend on when the collector runs.
const PRINT_PEAK = at(
  "peak.mjs",
  `let peak = 0;
  function sample() {
    const started = performance.now();
    gc();
    const { rss, heapTotal, heapUsed } = process.memoryUsage();
    peak = Math.max(peak, rss - heapTotal + heapUsed);
    setTimeout(sample, 5 * (performance.now() - started)).unref();
  }
  sample();
  process.on("exit", () => console.log("peak", peak));`,
);

async function peakBytes(args) {
  // A small young generation leaves little garbage between two samples, and none of its own pages untouched.
  const flags = ["--expose-gc", "--max-semi-space-size=1", "--import", PRINT_PEAK];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, MAIN, ...args]);
  return Number(/^peak (\d+)$/m.exec(stdout)[1]);
}

function table(rows, columns) {
  const random = seededRandom(rows, "probe");
  const line = (row) => [...range(columns).map(() => Math.floor(10 * random.uniform())), "ab"[row % 2]].join();
  const header = [...range(columns).map((i) => `x${i}`), "label"].join();
  return at(`${rows}x${columns}.csv`, [header, ...range(rows).map(line)].join("\n"));
}

/** `extraBytes` is what a command that kept its data would need more. It must be enough to show. */
function expectSamePeak(what, [small, large], extraBytes) {
  const [a, b, extra] = [small, large, extraBytes].map((bytes) => (bytes / 2 ** 20).toFixed(1));
  console.log(`${what}: ${a} MB, and ${b} MB for ten times the rows, which are ${extra} MB more.`);
  expect(extraBytes / small).toBeGreaterThan(2 * MARGIN);
  expect(Math.abs(large / small - 1)).toBeLessThan(MARGIN);
}

describe("ciphertexts are not kept", async () => {
  const BATCH = 8;

  const blocks = { model: "input 4; output 2", train: `batch ${BATCH}; steps 500; rate 0.001`, crypto: "ring 2^8" };
  const project = await makeProject(at("narrow"), blocks, { data: [table(100, 4)] });

  async function compare(what, sizes, measure) {
    const [peaks, bytes] = [[], []];
    for (const rows of sizes) {
      const upload = at("upload.bg");
      peaks.push(await measure(rows, upload));
      bytes.push(statSync(upload).size);
    }
    expectSamePeak(what, peaks, bytes[1] - bytes[0]);
  }

  test("by encrypt", () =>
    compare("encrypt", [1200, 12_000], (rows, upload) =>
      peakBytes(["encrypt", project.public, "--data", table(rows, 4), "-o", upload]),
    ));

  test("by an epoch of train", () =>
    compare("train", [400, 4000], async (rows, upload) => {
      await project.upload(table(rows, 4), upload);
      const args = ["train", project.server, "--data", upload, "--steps", `${rows / BATCH}`, "-o", at(`${rows}`)];
      return peakBytes(args);
    }));
});

test("rows are not kept by encrypt", async () => {
  // Rows that weigh this much in the clear make a huge upload, so it is of the smaller kind and is thrown away.
  const [columns, sizes] = [256, [2000, 20_000]];
  const blocks = { model: `input ${columns}; output 1; bias off`, train: "batch 64", crypto: "ring 2^10" };
  const project = await makeProject(at("wide"), blocks, { data: [table(100, columns)] });
  const peaks = [];
  for (const rows of sizes) {
    const args = ["encrypt", project.public, "--data", table(rows, columns), "--unlabelled", "-o", devNull];
    peaks.push(await peakBytes(args));
  }
  expectSamePeak("encrypt, wide rows", peaks, (sizes[1] - sizes[0]) * columns * Float64Array.BYTES_PER_ELEMENT);
});
