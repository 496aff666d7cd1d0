// Trainers and workers on a real Redis. Operations are deterministic, so a run must end with the bytes of a local one.

import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { compile, decrypt, defineGraph, encrypt, keygen, parseModel, simulate } from "../../src/index.js";
import { compileModel } from "../../src/planner/compile.js";
import { cycleTasks } from "../../src/planner/tasks.js";
import { parseAddress } from "../../src/queue/address.js";
import { OpenFheBackend } from "../../src/runtime/openfhe/backend.js";
import { checkpointPath } from "../../src/store/run-folder.js";
import { largest, range, sum } from "../../src/support/arrays.js";
import { blindgrad, inProject, scratchFolder } from "../support/cli.js";
import { takeApart } from "../support/container.mjs";
import { samplesOf } from "../support/docs/pages.js";
import { lacks } from "../support/lacks.js";
import { endAll, freePort, startCommand, startRedis } from "../support/redis.mjs";
import {
  expectSameTraining,
  flipLastBit,
  irisPart,
  makeProject,
  modelText,
  STACK_TRACE,
  withServer,
} from "../support/roles.js";

const hasRedis = !spawnSync("redis-server", ["--version"]).error;
const skipped = lacks("redis-server on the PATH", hasRedis, "the tests of `train --queue`");

const at = scratchFolder();
const table = at("rows.csv", irisPart(7));
const STEPS = 10;
const THREE_BLOCKS = {
  model: "input 4; dense 6; dense 5; dense 4; output 3",
  train: `batch 6; steps ${STEPS}; rate 0.01; schedule cosine`,
  crypto: "ring 2^9; precision 20",
};
const ONE_BLOCK = { model: "input 4; dense 4; output 3", train: "batch 4; steps 50; rate 0.005" };

const SHARED = {
  model: "input 2; dense 2; output 2",
  train: "batch 1024; steps 6; rate 0.0001",
  crypto: "ring 2^11; precision 20; packing tiles",
};
const DIAGONALS = { ...SHARED, crypto: "ring 2^11; precision 20; packing diagonals" };
const MANY_ROWS = range(1500).map((i) => ({ a: Math.sin(i), b: Math.cos(3 * i), y: Math.sin(i) > 0.2 ? "p" : "q" }));

let runs = 0;
const freshRun = () => at(`run-${runs++}`);
const recordsOf = (run, step) => takeApart(readFileSync(checkpointPath(run, step))).records;

async function project(name, blocks, steps, data = table) {
  const keys = await makeProject(at(name), blocks, { data });
  const [upload, local] = [await keys.upload(data, at(`${name}.bg`), { onNote() {} }), freshRun()];
  await withServer(keys.server, (server) => server.train({ data: upload, output: local, steps }));
  const expectLocalResult = (run) =>
    expect(Buffer.concat(recordsOf(run, steps)).equals(Buffer.concat(recordsOf(local, steps)))).toBe(true);
  return { ...keys, upload, steps, expectLocalResult };
}

describe.skipIf(skipped)("on a queue", () => {
  let deep;
  let small;
  let shared;
  beforeAll(async () => {
    [deep, small] = [await project("deep", THREE_BLOCKS, STEPS), await project("small", ONE_BLOCK, 3)];
    shared = await project("shared", SHARED, 6, MANY_ROWS);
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
  const worker = ({ server }, queue = url, env = {}, cache = ["--cache", freshRun()]) =>
    startCommand(["worker", server, "--queue", queue, "--lock-seconds", "5", "--json", ...cache], env);
  const ready = (keys, cache) => worker(keys, url, {}, cache).says(/is ready/);
  const until = (holds) => vi.waitUntil(holds, { timeout: 60_000, interval: 5 });
  const bytesIn = (folder) => sum(readdirSync(folder).map((name) => statSync(`${folder}/${name}`).size));
  const received = async () => Number(/total_net_input_bytes:(\d+)/.exec(await client.info("stats"))[1]);

  async function expectAllToExpire() {
    const keys = await client.keys("*");
    const lives = await Promise.all(keys.map((key) => client.ttl(key)));
    expect(keys.filter((_, i) => lives[i] === -1)).toEqual([]);
  }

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
    const args = ["worker", server, "--queue", url, "--lock-seconds", `${lockSeconds}`, "--cache", freshRun()];
    const handle = startCommand(args, { SABOTAGE, NODE_OPTIONS });
    const isStopped = () => /^State:\s+T/m.test(readFileSync(`/proc/${handle.child.pid}/status`, "utf8"));
    return { ...handle, frozen: () => until(isStopped) };
  }

  /** A worker in this process, for as long as a trainer in this process works. */
  async function trainWithWorker(keys, options, lockSeconds) {
    const stop = new AbortController();
    const working = withServer(keys.server, (server) =>
      server.work({ queue: url, lockSeconds, cache: freshRun(), signal: stop.signal }),
    );
    const training = withServer(keys.server, (server) =>
      server.train({ data: keys.upload, queue: url, steps: keys.steps, ...options }),
    );
    await training.finally(() => stop.abort() ?? working);
    return working;
  }

  test("three blocks train as the exact run does, and nothing stays in Redis", async () => {
    const [workers, run] = [await Promise.all([ready(deep), ready(deep)]), freshRun()];
    const withoutAddon = trainer(deep, run, url, { BLINDGRAD_OPENFHE: "/nowhere" });
    expect(await expectFinish(deep, withoutAddon, run)).toMatch(/Training with 2 workers/);
    expectSameTraining(await deep.weights(run), await deep.exact(table, STEPS), await deep.exact(table, 0));
    await expectAllToExpire();
    for (const each of workers) await tasksDoneBy(each);
    expect(await client.keys("*")).toEqual([]);
  });

  test.each([2, 3])("%i workers divide a batch, and each keeps only its own rows", async (count) => {
    const [caches, run] = [range(count).map(freshRun), freshRun()];
    await Promise.all(caches.map((cache) => ready(shared, ["--cache", cache])));
    await expectFinish(shared, trainer(shared, run), run);
    expectSameTraining(await shared.weights(run), await shared.exact(MANY_ROWS, 6), await shared.exact(MANY_ROWS, 0));
    const held = caches.map((cache) => readdirSync(cache));
    const { records } = takeApart(readFileSync(shared.upload));
    expect([held.flat().length, new Set(held.flat()).size]).toEqual([records.length, records.length]);

    const [before, again] = [await received(), freshRun()];
    await expectFinish(shared, trainer(shared, again), again);
    expect((await received()) - before).toBeLessThan(before - 0.9 * statSync(shared.upload).size);
  });

  test("two workers divide the shares of diagonals, also when one of them is killed", async () => {
    // Two batches, so the second is short and lies in the imaginary parts.
    const keys = await project("diagonals", DIAGONALS, 6, MANY_ROWS);
    expect(compile(keys.model).report.distributed.shares).toBeGreaterThan(1);
    expect(keys.cycle).toBeLessThan(6);
    const [[survivor, leaver], run] = [await Promise.all([ready(keys), ready(keys)]), freshRun()];
    await expectFinish(keys, trainer(keys, run), run);
    expectSameTraining(await keys.weights(run), await keys.exact(MANY_ROWS, 6), await keys.exact(MANY_ROWS, 0));
    expect(await tasksDoneBy(leaver)).toBeGreaterThan(0);

    const [victim, again] = [freezingWorker(keys), freshRun()];
    await victim.says(/is ready/);
    const training = trainer(keys, again);
    await victim.frozen();
    await victim.end("SIGKILL");
    await expectFinish(keys, training, again);
    expect(await tasksDoneBy(survivor)).toBeGreaterThan(0);
  });

  test("a worker mixes owners to the bytes of one machine", async () => {
    const [blocks, owners] = [
      { ...ONE_BLOCK, train: `${ONE_BLOCK.train}; owners mixed` },
      [table, at("other.csv", irisPart(11, 1))],
    ];
    const keys = await makeProject(at("mixed"), blocks, { data: owners });
    const data = await Promise.all(owners.map((rows, i) => keys.upload(rows, at(`mixed-${i}.bg`), { onNote() {} })));
    const [local, queued] = [freshRun(), freshRun()];
    await withServer(keys.server, (server) => server.train({ data, output: local, steps: 6 }));
    await trainWithWorker(keys, { data, output: queued, steps: 6 });
    expect(Buffer.concat(recordsOf(queued, 6)).equals(Buffer.concat(recordsOf(local, 6)))).toBe(true);
    expectSameTraining(await keys.weights(queued), await keys.exact(owners, 6), await keys.exact(owners, 0));
  });

  test("a cache that is damaged, full or unwritable costs only traffic", async () => {
    const [cache, tiny] = [freshRun(), freshRun()];
    const finishWith = async (flags, note) => {
      const [only, run] = [await ready(shared, flags), freshRun()];
      await expectFinish(shared, trainer(shared, run), run);
      expect((await only.end("SIGTERM")).stderr).toMatch(note);
    };
    await finishWith(["--cache", cache], /is ready/);
    for (const name of readdirSync(cache).filter((_, i) => i % 7 === 3)) flipLastBit(`${cache}/${name}`);
    await finishWith(["--cache", cache], /damaged or gone/);
    const limit = bytesIn(cache) / 3;
    await finishWith(["--cache", tiny, "--cache-gb", `${limit / 2 ** 30}`], /is full/);
    expect(bytesIn(tiny)).toBeLessThanOrEqual(limit);
    await finishWith(["--cache", `${table}/below-a-file`], /cannot be kept/);
  });

  test("a sweep of three rates and a momentum shares one pool", async () => {
    const workers = await Promise.all([ready(small), ready(small)]);
    const modelOf = (train) => parseModel(modelText({ ...ONE_BLOCK, train: `batch 4; steps 6; ${train}` }));
    const sweep = [0.002, 0.004, 0.008].map((rate) => [{ rate, steps: 6 }, modelOf(`rate ${rate}`)]);
    const other = modelOf("rate 0.005; momentum 0.5");
    const trainings = [...sweep, [{ model: other }, other]].map(async ([options, model]) => {
      const output = freshRun();
      await withServer(small.server, (server) => server.train({ data: small.upload, output, queue: url, ...options }));
      return [output, model];
    });
    for (const [output, model] of await Promise.all(trainings)) {
      const { weights } = await simulate(model, { mode: "exact", data: table });
      expectSameTraining(await small.weights(output), weights, await small.exact(table, 0));
    }
    for (const each of workers) expect(await tasksDoneBy(each)).toBeGreaterThan(0);
  });

  test("a version 1 run resumes on workers", async () => {
    const old = (name) => inProject(`test/fixtures/v1/${name}`);
    const output = freshRun();
    cpSync(old("run"), output, { recursive: true });
    await trainWithWorker({ server: old("server"), upload: old("labelled.bg"), steps: 3 }, { output });
    const { weightAtStep } = JSON.parse(readFileSync(old("expected.json"), "utf8"));
    expect((await decrypt(old("secret"), output)).weights.layers[0].weights[0][0]).toBeCloseTo(weightAtStep[3], 5);
  });

  test("a user's graph trains on workers", async () => {
    const graph = defineGraph("mean", (g) => {
      const [mean] = [g.parameter("mean", [2]), g.parameter("frozen", [3])];
      g.update(mean, g.add(mean, g.timesRate(g.sumBatch(g.subtract(g.input("x", 2), mean)))));
    });
    const compiled = compile(graph, {
      train: { batch: 2, steps: 3, rate: 0.1 },
      crypto: { security: "none", ring: 2 ** 8 },
    });
    const [keys, upload, output] = [await keygen(compiled, { output: freshRun() }), freshRun(), freshRun()];
    await encrypt(keys.public, {
      data: {
        x: [
          [1, 0],
          [0, -0.5],
        ],
      },
      output: upload,
      onNote() {},
    });
    await trainWithWorker({ ...keys, upload, steps: 3 }, { output });
    expect((await decrypt(keys.secret, output)).arrays.mean[0][0]).toBeCloseTo(0.5 * (1 - 0.8 ** 3), 4);
  });

  test("a user without the dangerous commands works, and nothing is printed", async () => {
    await client.acl("SETUSER", "careful", "on", ">sesame", "~blindgrad:*", "+@all", "-@dangerous");
    await client.config("SET", "maxmemory-policy", "volatile-lru");
    const [careful, run] = [url.replace("//", "//careful:sesame@"), freshRun()];
    const only = worker(small, careful);
    const said = (await expectFinish(small, trainer(small, run, careful), run)) + (await only.end("SIGTERM")).stderr;
    expect(said).not.toMatch(/IMPORTANT|NOPERM|Skipping/);
  });

  test("a worker whose commands are refused says so, and ends", async () => {
    await client.acl("SETUSER", "weak", "on", ">sesame", "~*", "+@all", "-@blocking");
    expect(await worker(small, url.replace("//", "//weak:sesame@")).end()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/NOPERM.*Change the user's ACL/),
    });
  });

  test("a Redis that evicts the work is named as the cause", async () => {
    await ready(shared);
    const used = Number(/used_memory:(\d+)/.exec(await client.info("memory"))[1]);
    await client.config("SET", "maxmemory-policy", "volatile-lru", "maxmemory", `${used + 3e6}`);
    expect(await trainer(shared, freshRun()).end()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(
        /evicts the work to free memory, under the policy volatile-lru. Raise its `maxmemory`/,
      ),
    });
  });

  test("a database out of range and a cluster each get their own advice", async () => {
    expect((await trainer(small, freshRun(), `${url}/99`).end()).stderr).toMatch(/DB index.*lower database number/);
    const [clusterPort, busPort] = [await freePort(), await freePort()];
    await startRedis(
      clusterPort,
      "--cluster-enabled",
      "yes",
      "--cluster-port",
      `${busPort}`,
      "--cluster-config-file",
      at("nodes.conf"),
    );
    const cluster = `redis://127.0.0.1:${clusterPort}`;
    const admin = new Redis(cluster);
    await admin.cluster("ADDSLOTS", ...range(16384));
    await until(async () => (await admin.cluster("INFO")).includes("cluster_state:ok"));
    admin.disconnect();
    expect((await worker(small, cluster).end()).stderr).toMatch(/It is a Redis Cluster/);
  });

  test("a worker is killed in a task", async () => {
    const [victim, run] = [freezingWorker(small), freshRun()];
    const training = trainer(small, run);
    await victim.frozen();
    await victim.end("SIGKILL");
    expect(await client.keys("*:active")).toHaveLength(1);
    worker(small);
    // Only that task is done again, and not its whole cycle.
    expect(await expectFinish(small, training, run)).not.toMatch(/has lost the work/);
  });

  test("the task of a worker that leaves goes to another at once", async () => {
    const [leaver, run] = [freezingWorker(small, 600), freshRun()];
    const training = trainer(small, run);
    await leaver.frozen();
    leaver.child.kill("SIGTERM");
    expect(await leaver.end("SIGCONT")).toMatchObject({ code: 0, stdout: expect.stringMatching(/Finished \d+ task/) });
    expect(await client.keys("*:active")).toEqual([]);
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
    await expectAllToExpire();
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
    ["its jobs", async () => client.del(await client.keys("*:worker-*")), false],
    [
      "a value",
      async () => {
        const [store] = await client.keys("*:store:*");
        await client.hdel(store, ...(await client.hkeys(store)).filter((name) => name.startsWith("start")));
      },
      true,
    ],
  ])("Redis loses only %s", async (_, lose, repeatsCycle) => {
    const [only, run] = [await ready(small, ["--cache", freshRun(), "--lock-seconds", "600"]), freshRun()];
    only.child.kill("SIGSTOP");
    const training = trainer(small, run);
    await until(async () => (await client.keys("*:wait")).length > 0);
    await lose();
    only.child.kill("SIGCONT");
    expect(/has lost the work/.test(await expectFinish(small, training, run))).toBe(repeatsCycle);
  });

  test("every task is delivered again, beside the first time and long after it", async () => {
    const { add } = Queue.prototype;
    const spy = vi.spyOn(Queue.prototype, "add").mockImplementation(async function (name, data, options) {
      await add.call(this, name, data, { ...options, jobId: undefined });
      await add.call(this, name, data, { ...options, jobId: undefined, delay: 300 });
      return add.call(this, name, data, options);
    });
    const [other, output] = [await ready(deep), freshRun()];
    const { tasks } = await trainWithWorker(deep, { output });
    deep.expectLocalResult(output);
    expect(tasks + (await tasksDoneBy(other))).toBeGreaterThan(spy.mock.calls.length / 2);
  });

  test("a task that outlasts the lock is not taken for stalled", async () => {
    const { bootstrap } = OpenFheBackend.prototype;
    const spy = vi.spyOn(OpenFheBackend.prototype, "bootstrap").mockImplementationOnce(async function (value) {
      await sleep(5000);
      return bootstrap.call(this, value);
    });
    const [output, notes] = [freshRun(), []];
    await trainWithWorker(small, { output, onNote: (line) => notes.push(line) }, 2.5);
    expect(notes.join("\n").split("Training with")[1]).not.toContain("Waiting for a worker");
    small.expectLocalResult(output);
    expect(spy).toHaveBeenCalled();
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
    const { plan } = compileModel(small.model);
    const [{ inputs }] = cycleTasks(plan, small.cycle, 1).waves[0];
    // The state before and after a wave, its rows, and the store's own two fields.
    expect(largest(samples.map(({ values }) => values))).toBeLessThanOrEqual(2 * plan.state.length + inputs.length + 2);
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
    expect(await client.keys("*:store:*")).toEqual([]);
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

  test("the commands of docs/operating/workers.md run", async () => {
    await redis.end("SIGKILL");
    const [server, working, training] = samplesOf("docs/operating/workers.md")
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
    startCommand([...wordsOf(working).slice(2), "--cache", freshRun()]);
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
