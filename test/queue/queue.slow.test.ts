// Trainers and workers on a real Redis. Operations are deterministic, so a run must end with the bytes of a local one.

import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { compileModel } from "../../src/planner/compile.js";
import { cycleTasks } from "../../src/planner/tasks.js";
import { parseAddress } from "../../src/queue/address.js";
import { PREFIX, queueName } from "../../src/queue/job.js";
import { OpenFheBackend } from "../../src/runtime/openfhe/backend.js";
import { checkpointPath } from "../../src/store/run-folder.js";
import { largest, sum } from "../../src/support/arrays.js";
import { blindgrad, inProject, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import { samplesOf } from "../support/docs/pages.js";
import { endAll, freePort, startCommand, startRedis } from "../support/redis.mjs";
import { expectSameTraining, irisPart, makeProject, STACK_TRACE, withServer } from "../support/roles.js";

const hasRedis = !spawnSync("redis-server", ["--version"]).error;
if (!hasRedis && process.env.CI === "true") throw new Error("CI needs redis-server on the PATH");
if (!hasRedis) console.warn("redis-server is not installed, so the tests of `train --queue` are skipped.");

const at = scratchFolder();
const table = at("rows.csv", irisPart(7));
const STEPS = 10;
const THREE_BLOCKS = {
  model: "input 4; dense 6; dense 5; dense 4; output 3",
  train: `batch 6; steps ${STEPS}; rate 0.01; schedule cosine`,
  crypto: "ring 2^9; precision 20",
};
const ONE_BLOCK = { model: "input 4; dense 4; output 3", train: "batch 4; steps 50; rate 0.005" };

let runs = 0;
const freshRun = () => at(`run-${runs++}`);
const recordsOf = (run, step) => takeApart(readFileSync(checkpointPath(run, step))).records;

async function project(name, blocks, steps) {
  const keys = await makeProject(at(name), blocks, { data: table });
  const [upload, local] = [await keys.upload(table, at(`${name}.bg`)), freshRun()];
  await withServer(keys.server, (server) => server.train({ data: upload, output: local, steps }));
  const expectLocalResult = (run) =>
    expect(Buffer.concat(recordsOf(run, steps)).equals(Buffer.concat(recordsOf(local, steps)))).toBe(true);
  return { ...keys, upload, steps, expectLocalResult };
}

describe.skipIf(!hasRedis)("on a queue", () => {
  let deep;
  let small;
  beforeAll(async () => {
    [deep, small] = [await project("deep", THREE_BLOCKS, STEPS), await project("small", ONE_BLOCK, 3)];
  });

  let port;
  let url;
  let redis;
  let client;
  beforeEach(async () => {
    port = await freePort();
    [url, redis] = [`redis://127.0.0.1:${port}`, await startRedis(port)];
    client = new Redis(url, { maxRetriesPerRequest: null }).on("error", () => {});
  });
  afterEach(async () => {
    vi.restoreAllMocks();
    client.disconnect();
    await endAll();
  });

  const trainer = ({ server, upload, steps }, run, queue = url, env = {}) =>
    startCommand(["train", server, "--data", upload, "--steps", `${steps}`, "-o", run, "--queue", queue], env);
  const worker = ({ server }, queue = url, env = {}) =>
    startCommand(["worker", server, "--queue", queue, "--lock-seconds", "2", "--json"], env);
  const ready = (keys) => worker(keys).says(/is ready/);
  const queueOf = ({ fingerprints }) =>
    new Queue(queueName(fingerprints), { connection: client, prefix: PREFIX }).on("error", () => {});
  const until = (holds) => vi.waitUntil(holds, { timeout: 60_000, interval: 5 });
  const stalls = async (keys) =>
    (await client.xrange(queueOf(keys).toKey("events"), "-", "+")).filter(([, fields]) => fields[1] === "stalled")
      .length;

  async function tasksDoneBy(each) {
    const { code, stdout, stderr } = await each.end("SIGTERM");
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout).tasks;
  }

  async function expectFinish(keys, training, run) {
    const { code, stderr } = await training.end();
    expect(code, stderr).toBe(0);
    keys.expectLocalResult(run);
    return stderr;
  }

  /** A worker that stops itself with its first task in its hands. `frozen` waits for that. */
  function freezingWorker({ server }, lockSeconds = 2) {
    const SABOTAGE = JSON.stringify({ event: "record", count: 1, signal: "SIGSTOP" });
    const NODE_OPTIONS = `--import ${pathToFileURL(inProject("test/support/saboteur.mjs"))}`;
    const args = ["worker", server, "--queue", url, "--lock-seconds", `${lockSeconds}`];
    const handle = startCommand(args, { SABOTAGE, NODE_OPTIONS });
    const isStopped = () => /^State:\s+T/m.test(readFileSync(`/proc/${handle.child.pid}/status`, "utf8"));
    return { ...handle, frozen: () => until(isStopped) };
  }

  /** A worker in this process, for as long as a trainer in this process works. */
  async function trainWithWorker(keys, options, lockSeconds) {
    const stop = new AbortController();
    const working = withServer(keys.server, (server) => server.work({ queue: url, lockSeconds, signal: stop.signal }));
    const training = withServer(keys.server, (server) =>
      server.train({ data: keys.upload, queue: url, steps: keys.steps, ...options }),
    );
    await training.finally(() => stop.abort() ?? working);
    return working;
  }

  test("two workers train three blocks as the exact run does, and both work", async () => {
    const [workers, run] = [await Promise.all([ready(deep), ready(deep)]), freshRun()];
    expect(await expectFinish(deep, trainer(deep, run), run)).toMatch(/Training with 2 workers/);
    expectSameTraining(await deep.weights(run), await deep.exact(table, STEPS), await deep.exact(table, 0));
    for (const each of workers) expect(await tasksDoneBy(each)).toBeGreaterThan(0);
    expect(await client.keys("*:store:*")).toEqual([]);
  });

  test("a worker is killed in a task", async () => {
    const [victim, run] = [freezingWorker(small), freshRun()];
    const training = trainer(small, run);
    await victim.frozen();
    await victim.end("SIGKILL");
    const [held] = await queueOf(small).getActive();
    expect(held).toBeDefined();
    worker(small);
    // Only that task is done again, and not its whole cycle.
    expect(await expectFinish(small, training, run)).not.toMatch(/has lost the work/);
  });

  test("a worker that leaves hands its task back", async () => {
    const [leaver, run] = [freezingWorker(small, 600), freshRun()];
    const training = trainer(small, run);
    await leaver.frozen();
    leaver.child.kill("SIGTERM");
    expect(await leaver.end("SIGCONT")).toMatchObject({ code: 0, stdout: expect.stringMatching(/Finished \d+ task/) });
    expect(await queueOf(small).getActiveCount()).toBe(0);
    worker(small);
    await expectFinish(small, training, run);
  });

  test("the trainer is killed and resumed, and the run moves to one process and back", async () => {
    const run = freshRun();
    expect(3 * deep.cycle).toBeLessThan(STEPS);
    await withServer(deep.server, (server) => server.train({ data: deep.upload, output: run, steps: deep.cycle }));
    await trainWithWorker(deep, { output: run, steps: 2 * deep.cycle });
    const [only, victim] = [freezingWorker(deep), trainer(deep, run)];
    await only.frozen();
    expect((await victim.end("SIGKILL")).code).toBe("SIGKILL");
    const stores = await client.keys("*:store:*");
    expect(stores).toHaveLength(1);
    expect(await client.ttl(stores[0])).toBeGreaterThan(0);
    only.child.kill("SIGCONT");
    const resumed = await trainer({ ...deep, steps: 3 * deep.cycle }, run).end();
    expect(resumed).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(`Resuming from step ${2 * deep.cycle}.`),
    });
    await withServer(deep.server, (server) => server.train({ data: deep.upload, output: run }));
    deep.expectLocalResult(run);
  });

  test("Redis is restarted empty", async () => {
    const [only, run] = [freezingWorker(small), freshRun()];
    const training = trainer(small, run);
    await only.frozen();
    await redis.end("SIGKILL");
    only.child.kill("SIGCONT");
    for (const each of [training, only]) await each.says(/Waiting for Redis at 127.0.0.1/);
    await startRedis(port);
    expect(await expectFinish(small, training, run)).toMatch(/has lost the work/);
  });

  test.each([
    ["its jobs", (keys) => queueOf(keys).drain()],
    [
      "a value",
      async () => {
        const [store] = await client.keys("*:store:*");
        await client.hdel(store, ...(await client.hkeys(store)).filter((name) => name.includes("state")));
      },
    ],
  ])("Redis loses only %s", async (_, lose) => {
    const run = freshRun();
    const training = await trainer(small, run).says(/Waiting for a worker/);
    await until(async () => (await queueOf(small).count()) > 0);
    await sleep(200);
    await lose(small);
    worker(small);
    expect(await expectFinish(small, training, run)).toMatch(/has lost the work/);
  });

  test("every task is delivered again, beside the first time and long after it", async () => {
    const { add } = Queue.prototype;
    const spy = vi.spyOn(Queue.prototype, "add").mockImplementation(async function (name, data, options) {
      await add.call(this, name, data, { ...options, jobId: undefined, priority: 1 });
      await add.call(this, name, data, { ...options, jobId: undefined, delay: 300 });
      return add.call(this, name, data, options);
    });
    const [other, output] = [await ready(deep), freshRun()];
    const { tasks } = await trainWithWorker(deep, { output });
    deep.expectLocalResult(output);
    expect(tasks + (await tasksDoneBy(other))).toBeGreaterThan(spy.mock.calls.length);
  });

  test("a task that outlasts the lock is not taken for stalled", async () => {
    const { bootstrap } = OpenFheBackend.prototype;
    const spy = vi.spyOn(OpenFheBackend.prototype, "bootstrap").mockImplementationOnce(async function (value) {
      await sleep(5000);
      return bootstrap.call(this, value);
    });
    const output = freshRun();
    await trainWithWorker(small, { output }, 1.5);
    small.expectLocalResult(output);
    expect(spy).toHaveBeenCalled();
    expect(await stalls(small)).toBe(0);
  });

  test("a task that fails is tried again, and one that always fails ends the run with its cause", async () => {
    const spy = vi.spyOn(OpenFheBackend.prototype, "bootstrap").mockRejectedValueOnce(new Error("no memory"));
    const output = freshRun();
    await trainWithWorker(small, { output });
    small.expectLocalResult(output);
    spy.mockRejectedValue(new Error("no memory"));
    await expect(trainWithWorker(small, { output: freshRun() })).rejects.toThrow(
      /failed each time.*on .*\/\d+, no memory/,
    );
  });

  test("Redis's memory is flat over 50 steps, and values go once they are used", async () => {
    let done = 0;
    const samples = [];
    const options = {
      output: freshRun(),
      steps: 50,
      onProgress: (progress) => {
        if (progress.task === "Training") done = progress.done;
      },
    };
    const training = trainWithWorker(small, options);
    for (let ended = false; !ended; ended = await Promise.race([training, sleep(3, false)])) {
      const stores = await client.keys("*:store:*");
      const values = sum(await Promise.all(stores.map((store) => client.hlen(store))));
      samples.push({ done, values, bytes: Number(/used_memory:(\d+)/.exec(await client.info("memory"))[1]) });
    }
    const between = (from, to) =>
      samples
        .filter((each) => each.done >= from && each.done < to)
        .map(({ bytes }) => bytes)
        .sort((a, b) => a - b);
    const [early, late] = [between(10, 30), between(30, 50)].map((bytes) => bytes[bytes.length >> 1]);
    console.log(`Redis's median memory: ${early} bytes in steps 10 to 29, and ${late} in steps 30 to 49.`);
    // Keeping one ciphertext a cycle would add this much between the two.
    expect(late - early).toBeLessThan((20 / small.cycle) * recordsOf(options.output, 50)[0].length);
    const { tasks, supplies } = cycleTasks(compileModel(small.model).plan, small.cycle);
    expect(largest(samples.map(({ values }) => values))).toBeLessThan(
      0.7 * (supplies.size + tasks.flatMap(({ makes }) => makes).length),
    );
  });

  test("a worker with another key or plan is refused by name, on both sides", async () => {
    const twin = await makeProject(at("twin"), ONE_BLOCK, { data: table });
    const training = await trainer(small, freshRun()).says(/Waiting for a worker/);
    for (const [keys, part] of [
      [twin, "key"],
      [deep, "plan"],
    ]) {
      const stranger = worker(keys);
      const fault = `another ${part} \\(${keys.fingerprints[part].slice(0, 12)}`;
      expect(await stranger.end()).toMatchObject({ code: 2, stderr: expect.stringMatching(`refused.*${fault}`) });
      await training.says(new RegExp(`worker \\S+/${stranger.child.pid} is refused: it has ${fault}`));
    }
    expect(await training.end("SIGINT")).toMatchObject({ code: 1, stderr: expect.stringMatching(/is safe at step 0/) });
    expect([await queueOf(small).count(), await client.keys("*:store:*")]).toEqual([0, []]);
  });

  test("with Redis down, both say what they wait for, can be stopped, and go on once it is up", async () => {
    await redis.end("SIGKILL");
    const run = freshRun();
    const [stopped, idle, training] = [trainer(small, freshRun()), worker(small), trainer(small, run)];
    for (const each of [stopped, idle, training])
      await each.says(/Waiting for Redis at 127.0.0.1:\d+: connect ECONNREFUSED/);
    expect([(await stopped.end("SIGINT")).code, await tasksDoneBy(idle)]).toEqual([1, 0]);
    redis = await startRedis(port);
    const last = worker(small);
    await expectFinish(small, training, run);

    const waiting = await trainer(deep, freshRun()).says(/Waiting for a worker/);
    await redis.end("SIGKILL");
    await waiting.says(/Waiting for Redis/);
    expect((await waiting.end("SIGINT")).code).toBe(1);
    expect(await tasksDoneBy(last)).toBeGreaterThan(0);
  });

  test("a Redis that is full says so", async () => {
    await client.config("SET", "maxmemory", "1");
    expect(await trainer(small, freshRun()).end()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Raise its `maxmemory`/),
    });
  });

  test("a password and TLS work through the URL, and no password is printed", async () => {
    const [key, certificate, tlsPort] = [at("tls.key"), at("tls.crt"), await freePort()];
    const request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", certificate], { stdio: "ignore" });
    const tls = [
      "--tls-port",
      `${tlsPort}`,
      "--tls-cert-file",
      certificate,
      "--tls-key-file",
      key,
      "--tls-auth-clients",
      "no",
    ];
    await startRedis(0, "--requirepass", "sesame/@1", ...tls);
    const [trusting, run] = [{ NODE_EXTRA_CA_CERTS: certificate }, freshRun()];
    const urlWith = (password) => `rediss://:${encodeURIComponent(password)}@127.0.0.1:${tlsPort}/3`;

    const [helper, training] = [
      worker(small, urlWith("sesame/@1"), trusting),
      trainer(small, run, urlWith("sesame/@1"), trusting),
    ];
    await expectFinish(small, training, run);
    const doubting = await trainer(small, freshRun(), urlWith("sesame/@1")).says(/Waiting for Redis.*certificate/);
    const refused = ["sesame-2", ""].map((password) =>
      startCommand(["--debug", "worker", small.server, "--queue", urlWith(password)], trusting),
    );
    for (const each of refused)
      expect(await each.end()).toMatchObject({ code: 2, stderr: expect.stringMatching(/refused the login/) });
    for (const each of [helper, training, doubting, ...refused])
      expect(JSON.stringify(await each.end("SIGTERM"))).not.toContain("sesame");
  });

  test("the commands of docs/workers.md run", async () => {
    await redis.end("SIGKILL");
    const [server, working, training] = samplesOf("docs/workers.md")
      .filter(({ language }) => language === "sh")
      .map(({ code }) => code.trim());
    const run = freshRun();
    const places = {
      "keys/server": small.server,
      "a.bg": small.upload,
      run,
      $PASSWORD: "sesame",
      $REDIS: `redis://:sesame@127.0.0.1:${port}`,
    };
    const wordsOf = (command) =>
      command
        .split(" ")
        .map((word) => word.replaceAll('"', ""))
        .map((word) => places[word] ?? word.replace("$ADDRESS", "127.0.0.1"));
    await startRedis(port, ...wordsOf(server).slice(1));
    startCommand(wordsOf(working).slice(2));
    await expectFinish(small, startCommand([...wordsOf(training).slice(2), "--steps", `${small.steps}`]), run);
  });
});

test.each([
  "",
  "localhost:6379",
  "http://:sesame@host",
  "redis://user:12/sesame@host",
  "redis://:sesame%@host",
  "redis://host?password=sesame",
])("%j is refused as a queue, and not repeated", (url) =>
  expect(() => parseAddress(url)).toThrow(/^The queue is not a Redis URL(?!.*sesame)/),
);

test.each([
  [["worker", "keys", "--queeu=redis://:sesame@host", "--queue", "redis://host"]],
  [["worker", "redis://:sesame@host", "--queue", "keys"]],
  [["plan", inProject("examples/iris.mlp"), "rediss://user:sesame@host"]],
])("a URL in the wrong place keeps its password: %j", async (args) => {
  const { code, stderr } = await blindgrad(args);
  expect(code).toBe(2);
  expect(stderr).not.toContain("sesame");
  expect(stderr).not.toMatch(STACK_TRACE);
});
