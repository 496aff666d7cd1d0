// node bench/workers.mjs [--batch N] [--steps N]
// One process on one thread against two workers of one thread each, at 128 bits and on a Redis of its own. It needs memory
// for two sets of keys. The rows are random, and are one batch, so every step after the first is in a later epoch.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Redis } from "ioredis";
import { compile, encrypt, keygen, parseModel, Server } from "../dist/index.js";
import { range } from "../dist/support/arrays.js";
import { formatBytes } from "../dist/support/format.js";
import { seededRandom } from "../dist/support/random.js";
import { takeApart } from "../test/support/container.mjs";
import { endAll, freePort, startCommand, startRedis } from "../test/support/redis.mjs";
import { modelText } from "./cases.mjs";

const { values: flags } = parseArgs({
  options: { batch: { type: "string", default: "1024" }, steps: { type: "string", default: "3" } },
});
const [batch, steps] = [Number(flags.batch), Number(flags.steps)];
const random = seededRandom(0, "probe");
const data = range(batch).map((i) => ({
  ...Object.fromEntries(range(63).map((j) => [`x${j}`, random.normal()])),
  y: `c${i % 10}`,
}));
const settings = { data: ["rows 60000"], train: [`batch ${batch}`, "rate 0.00002"], crypto: ["memory 8GB"] };
const model = parseModel(modelText({ widths: [63, 32, 10], ...settings }));
const { distributed } = compile(model).report;

const folder = mkdtempSync(join(tmpdir(), "blindgrad-bench-"));
const at = (name) => join(folder, name);
try {
  const keys = await keygen(model, { data, output: at("keys") });
  await encrypt(keys.public, { data, output: at("rows.bg") });
  const port = await freePort();
  await startRedis(port);
  const queue = `redis://127.0.0.1:${port}`;
  const startWorker = (name) =>
    startCommand(["worker", keys.server, "--queue", queue, "--cache", at(name)]).says(/is ready/);
  const workers = await Promise.all(["cache-a", "cache-b"].map(startWorker));

  const redis = new Redis(queue);
  const traffic = async () => {
    const info = await redis.info("stats");
    return Number(/total_net_input_bytes:(\d+)/.exec(info)[1]) + Number(/total_net_output_bytes:(\d+)/.exec(info)[1]);
  };
  const marks = new Map();
  const onProgress = ({ task, done }) =>
    task === "Training" && marks.set(done, { at: performance.now(), bytes: traffic() });
  await (await Server.open(keys.server)).train({
    data: at("rows.bg"),
    output: at("queued"),
    steps: 1 + steps,
    queue,
    onProgress,
  });
  const [first, last] = [marks.get(1), marks.get(1 + steps)];
  const [two, bytes] = [(last.at - first.at) / 1000 / steps, ((await last.bytes) - (await first.bytes)) / steps];
  redis.disconnect();
  await Promise.all(workers.map((each) => each.end("SIGTERM")));

  const args = ["train", keys.server, "--data", at("rows.bg"), "--steps", `${1 + steps}`, "-o", at("local"), "--json"];
  const { secondsPerStep: one, checkpoint } = JSON.parse((await startCommand(args).end()).stdout);
  const [ours, theirs] = [checkpoint, checkpoint.replace(/local(?=.checkpoint)/, "queued")].map((path) =>
    Buffer.concat(takeApart(readFileSync(path)).records),
  );
  if (!ours.equals(theirs)) process.exitCode = 1;
  console.log(
    `One process: ${one.toFixed(1)} s a step. Two workers: ${two.toFixed(1)} s. Their ciphertexts ${ours.equals(theirs) ? "are equal" : "DIFFER"}.`,
  );
  console.log(
    `Two are ${(one / two).toFixed(2)} times as fast; the report predicts ${distributed.byWorkers[1].speedUp}.`,
  );
  console.log(
    `Traffic at Redis: ${formatBytes(bytes / 2)} a worker a step; the report predicts ${formatBytes(distributed.trafficBytesPerStep / 2)}.`,
  );
} finally {
  await endAll();
  rmSync(folder, { recursive: true });
}
