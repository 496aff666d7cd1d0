// Training under joint keys, against the exact trainer and the planner's predictions.

import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { toWeightsFile } from "../../../src/data/weights/weights.js";
import {
  assemble,
  compile,
  decrypt,
  defineGraph,
  encrypt,
  invite,
  join,
  simulate,
  unlock,
} from "../../../src/index.js";
import { slotCount } from "../../../src/ir/parameters.js";
import { decryptedPrecisionBits } from "../../../src/ir/plan.js";
import { sineNoise } from "../../../src/planner/cost/noise.js";
import { noiseSourcesOf } from "../../../src/planner/cost/plan-noise.js";
import { withBackend } from "../../../src/runtime/openfhe/backend.js";
import { loadEvaluationKeys } from "../../../src/store/keys.js";
import { checkpointPath, openLatest } from "../../../src/store/run-folder.js";
import { range, sum } from "../../../src/support/arrays.js";
import { blindgrad, IRIS, scratchFolder } from "../../support/cli.js";
import { takeApart } from "../../support/container.mjs";
import { lacks } from "../../support/lacks.js";
import { endAll, freePort, startCommand, startRedis } from "../../support/redis.mjs";
import { distance, irisPart, weightsDistance, withServer } from "../../support/roles.js";
import { jointProject, summedSecret } from "./parties.js";

const at = scratchFolder();
const tables = [0, 1].map((part) => at(`part-${part}.csv`, irisPart(2, part)));
const STEPS = 8;
const blocksOf = (packing, more = "") => ({
  model: "input 4; dense 6; output 3",
  train: `batch 8; steps ${STEPS}; rate 0.01; schedule cosine; owners mixed`,
  crypto: `ring 2^10; packing ${packing}${more}`,
});
const recordsOf = (run) => Buffer.concat(takeApart(readFileSync(checkpointPath(run, STEPS))).records);

async function trained(name, count, blocks) {
  const project = await jointProject(at(name), count, blocks, { data: IRIS });
  const data = [await project.upload("north", tables[0]), await project.upload("south", tables[1])];
  const [output, extract] = [project.at("run"), project.at("weights.bg")];
  await withServer(project.server, async (server) => {
    await server.train({ data, output, steps: project.keys.plan.steps.length });
    await server.train({ data, output, extract });
  });
  return { ...project, data, run: output, weights: extract };
}

test.each([
  [2, "tiles", ""],
  [2, "diagonals", ""],
  [3, "tiles", "; precision 26"],
  [3, "diagonals", ""],
  [5, "tiles", ""],
  [5, "diagonals", ""],
  [10, "tiles", ""],
  [10, "diagonals", ""],
])("%i parties with %s%s resume, and agree with the exact trainer as predicted", async (count, packing, more) => {
  const project = await trained(`${count}-${packing}`, count, blocksOf(packing, more));
  const { plan } = project.keys;
  expect(plan.parameters.parties).toBe(count);
  expect(plan.steps.length).toBeLessThan(STEPS);
  const [exact, start] = [await project.exact(tables, STEPS), await project.exact(tables, 0)];

  const shares = await project.shares(project.weights);
  const { weights } = await decrypt(project.secretOf("south"), project.weights, { shares });
  const tolerance = 2 ** -decryptedPrecisionBits(plan);
  expect(weightsDistance(exact, start)).toBeGreaterThan(30 * tolerance);
  expect(weightsDistance(weights, exact)).toBeLessThan(tolerance);
  // The shares' noise must be there, too.
  expect(weightsDistance(weights, exact)).toBeGreaterThan(tolerance / 8);

  // Without that noise, what is left is the training's own. Its prediction is that of a typical run.
  const state = await withBackend(plan.parameters, undefined, async (backend) => {
    await backend.loadKey({ kind: "secret" }, summedSecret(project.parties.map(project.secretOf)));
    // OpenFHE makes a conjugation key only from a ternary secret, so the joint one serves.
    await backend.loadKey({ kind: "conjugation" }, await (await project.keys.file("evaluation-keys")).read(1));
    return (await (await openLatest(project.run, project.keys)).load(backend)).decrypt();
  });
  const bits = -Math.log2(weightsDistance(toWeightsFile(project.model, exact.schema, state), exact));
  expect(bits).toBeGreaterThan(plan.predicted.precisionBits - 1);
});

test.each([2, 3, 5, 10])("a bootstrap under %i parties keeps the predicted bits", async (count) => {
  const project = await jointProject(
    at(`bootstrap-${count}`),
    count,
    { ...blocksOf("diagonals"), crypto: "ring 2^11; packing diagonals; precision 22" },
    { data: IRIS },
  );
  const { parameters } = project.keys.plan;
  const values = Float64Array.from(
    { length: slotCount(parameters) },
    (_, i) => Math.sin(i % parameters.bootstrap.slots) / 1000,
  );
  const found = await withBackend(parameters, undefined, async (backend) => {
    await loadEvaluationKeys(
      project.keys,
      backend,
      () => true,
      () => {},
    );
    await backend.loadKey({ kind: "secret" }, summedSecret(project.parties.map(project.secretOf)));
    await backend.loadKey(
      { kind: "public" },
      takeApart(readFileSync(project.at("north", "public", "public-key.bg"))).records[0],
    );
    await backend.prepareBootstrap();
    return backend.decryptComplex(await backend.bootstrap(await backend.encrypt(values, 0)));
  });
  const rms = Math.sqrt(sum(values.map((value, i) => (2 * found[i] - value) ** 2)) / values.length);
  const predicted = sineNoise(noiseSourcesOf(project.keys.plan, { period: parameters.bootstrap.slots, fields: {} }));
  expect(Math.abs(Math.log2(rms / predicted))).toBeLessThan(1);
});

describe("a run gives the same bytes", () => {
  let project;
  const train = (output, more, env) =>
    blindgrad(["train", project.server, "--data", ...project.data, "-o", output, ...more], { env });
  beforeAll(async () => {
    project = await trained("bytes", 3, blocksOf("diagonals"));
  });
  afterAll(endAll);

  test("with another libm and another Math, from the shares on", async () => {
    const functions = ["sin", "cos", "exp", "log2", "sinl", "cosl"].map((name) => {
      const type = name.endsWith("l") ? "long double" : "double";
      return `${type} ${name}(${type} x) { return ((${type} (*)(${type}))dlsym(RTLD_NEXT, "${name}"))(x) * (1 + 1e-9); }`;
    });
    const source = at(
      "libm.c",
      `#define _GNU_SOURCE
       #include <dlfcn.h>
       ${functions.join("\n")}
       void sincos(double x, double* s, double* c) { *s = sin(x); *c = cos(x); }
       double pow(double x, double y) { return ((double (*)(double, double))dlsym(RTLD_NEXT, "pow"))(x, y) * (y == (int)y ? 1 : 1 + 1e-9); }`,
    );
    execFileSync("cc", [
      "-shared",
      "-fPIC",
      "-fno-builtin",
      "-o",
      at("libm.so"),
      source,
      "-ldl",
      "-Wl,--no-as-needed",
      "-lm",
    ]);
    const script = at(
      "math.cjs",
      'for (const f of ["sin", "cos", "exp"]) { const g = Math[f]; Math[f] = (x) => g(x) * (1 + 1e-9); }',
    );
    const env = { LD_PRELOAD: at("libm.so"), NODE_OPTIONS: `--require ${script}`, BLINDGRAD_KERNELS: "portable" };
    const args = [
      "audit",
      project.secretOf("east"),
      project.weights,
      "--exchange",
      project.exchange,
      "--data",
      ...project.data,
    ];
    expect(await blindgrad(args, { env })).toMatchObject({ code: 0, stdout: expect.stringContaining("passes") });
  });

  const skipped = lacks(
    "redis-server on the PATH",
    !spawnSync("redis-server", ["--version"]).error,
    "workers under joint keys",
  );
  test.skipIf(skipped)("on workers", async () => {
    const port = await freePort();
    await startRedis(port);
    const queue = ["--queue", `redis://127.0.0.1:${port}`];
    for (const i of range(2)) startCommand(["worker", project.server, ...queue, "--cache", at(`cache-${i}`)]);
    expect(await train(at("queued"), queue)).toMatchObject({ code: 0 });
    expect(recordsOf(at("queued")).equals(recordsOf(project.run))).toBe(true);
  });
});

test("a graph trains under joint keys, for parties that trust its plan", async () => {
  const graph = defineGraph("means", (g) => {
    const total = g.parameter("total", [2]);
    g.update(total, g.add(total, g.timesRate(g.sumBatch(g.input("x", 2)))));
  });
  const settings = { train: { batch: 4, steps: 2, rate: 0.1 }, crypto: { security: "none", ring: 2 ** 10 } };
  const [parties, exchange] = [["a", "b"], at("graph")];
  await expect(invite(compile(graph, settings), { parties, output: exchange })).rejects.toThrow(
    /for one key holder.*`parties 2`/,
  );
  const compiled = compile(graph, { ...settings, crypto: { ...settings.crypto, parties: 2 } });
  await invite(compiled, { parties, output: exchange });
  await expect(join(exchange, { as: "a", output: at("a") })).rejects.toThrow(/is for a graph.*--trust-plan/);
  for (const as of [...parties, ...parties]) await join(exchange, { as, output: at(as), trustPlan: true });

  const data = { x: range(4).map((i) => [i, 1]) };
  await assemble(exchange, { output: at("graph-server") });
  await encrypt(at("a/public"), { data, output: at("x.bg"), onNote() {} });
  await withServer(at("graph-server"), (server) => server.train({ data: at("x.bg"), output: at("graph-run") }));
  for (const name of parties)
    await unlock(at(`${name}/secret`), at("graph-run"), { trustServer: true, output: at(`${name}.share`) });
  const { arrays } = await decrypt(at("a/secret"), at("graph-run"), {
    shares: parties.map((name) => at(`${name}.share`)),
  });
  const { parameters } = await simulate(compiled, { data, mode: "exact" });
  expect(parameters.total[0][0]).toBeGreaterThan(1);
  expect(distance(arrays.total, parameters.total)).toBeLessThan(2 ** -11);
});
