// node bench/workers.mjs
// One one-thread worker against two, on a Redis of its own. The ring is small, so that any machine holds two key sets.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, encrypt, keygen, parseModel, Server } from "../dist/index.js";
import { sum } from "../dist/support/arrays.js";
import { endAll, freePort, startCommand, startRedis } from "../test/support/redis.mjs";
import { modelText } from "./cases.mjs";

/** The machine's speed drifts, and this order gives both counts the same part of a steady drift. */
const TURNS = [1, 2, 2, 1, 1, 2];
const data = fileURLToPath(new URL("../examples/data/iris.csv", import.meta.url));
const model = parseModel(
  modelText({
    widths: [4, 128, 64, 32, 3],
    train: ["batch 48", "rate 0.0005"],
    crypto: ["security none", "ring 2^13"],
  }),
);
const { stepsPerBootstrap, distributed } = compile(model).report;

const folder = mkdtempSync(join(tmpdir(), "blindgrad-bench-"));
try {
  const keys = await keygen(model, { data, output: join(folder, "keys") });
  const [upload, port] = [join(folder, "rows.bg"), await freePort()];
  await encrypt(keys.public, { data, output: upload });
  await startRedis(port);
  const queue = `redis://127.0.0.1:${port}`;
  const trainer = await Server.open(keys.server);

  const seconds = { 1: [], 2: [] };
  for (const [turn, count] of TURNS.entries()) {
    const start = () => startCommand(["worker", keys.server, "--queue", queue]).says(/is ready/);
    const workers = await Promise.all(Array.from({ length: count }, start));
    const steps = (turn + 1) * stepsPerBootstrap;
    const { secondsPerStep } = await trainer.train({ data: upload, output: join(folder, "run"), steps, queue });
    const ended = await Promise.all(workers.map((each) => each.end("SIGTERM")));
    console.error(
      `${count}: ${secondsPerStep.toFixed(1)} s a step. ${ended.map(({ stdout }) => stdout.trim()).join(" ")}`,
    );
    seconds[count].push(secondsPerStep);
  }
  const [one, two] = [1, 2].map((count) => sum(seconds[count]) / seconds[count].length);
  const predicted = distributed.byWorkers[0].secondsPerStep / distributed.byWorkers[1].secondsPerStep;
  console.log(`One worker: ${one.toFixed(1)} s a step. Two: ${two.toFixed(1)} s.`);
  console.log(`Two are ${(one / two).toFixed(2)} times as fast; the report predicts ${predicted.toFixed(2)}.`);
} finally {
  await endAll();
  rmSync(folder, { recursive: true });
}
