// Scores under encryption, held against the same figures in the clear.

import { readFileSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { decryptScores, encrypt, parseModel, predictInTheClear, scoreInTheClear } from "../../src/index.js";
import { SlotReader } from "../../src/roles/key-holder/slot-reader.js";
import { loadCiphertext } from "../../src/store/ciphertexts.js";
import { Container } from "../../src/store/container.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { withKey } from "../../src/store/keys.js";
import { range, sum } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, scratchFolder } from "../support/cli.js";
import { makeProject, modelText, withServer } from "../support/roles.js";

const at = scratchFolder();
const random = seededRandom(3, "probe");
const POINTS = range(37).map(() => ({ a: random.normal(), b: random.normal() }));
const labelled = (labelOf) => POINTS.map((point) => ({ ...point, y: labelOf(point) }));
const THREE = labelled(({ a, b }) => (a > 0.5 ? "p" : b > 0 ? "q" : "r"));
const TWO = labelled(({ a }) => (a > 0.5 ? "yes" : "no"));
const VALUES = labelled(({ a, b }) => 100 + 20 * a - 5 * a * b);
const quiet = { onNote() {} };

async function scored(name, { rows, model, data, train = "", crypto }) {
  const path = (file) => at(`${name}/${file}`);
  const project = await makeProject(
    path(""),
    { model, data, train: `batch 8; steps 4; rate 0.01${train}`, crypto },
    { data: rows },
  );
  // Each ends in a short batch.
  const uploads = [
    await project.upload(rows.slice(0, 20), path("a.bg"), quiet),
    await project.upload(rows.slice(20), path("b.bg"), quiet),
  ];
  await withServer(project.server, async (server) => {
    await server.train({ data: uploads, output: path("run") });
    await server.score({ runs: [path("run")], data: uploads, output: path("totals.bg") });
    await server.score({ runs: [path("run")], data: uploads, output: path("pairs.bg"), pairs: true });
  });
  return { ...project, path, uploads, weights: await project.weights(path("run")) };
}

/** Each row's outputs, targets and class weight, as training sees them. */
async function clearRows(weights, rows) {
  const { schema } = weights;
  const predicted = await predictInTheClear(weights, { data: rows });
  if (schema.task === "regress") {
    const standard = (value) => [(value - schema.targets[0].mean) / schema.targets[0].deviation];
    return rows.map(({ y }, i) => ({ outputs: standard(predicted.values[i][0]), targets: standard(y), weight: 1 }));
  }
  const { classes, weights: byClass } = schema.label;
  return predicted.scores.map((outputs, i) => ({
    outputs,
    targets: classes.slice(-outputs.length).map((name) => Number(name === rows[i].y)),
    weight: byClass?.[classes.indexOf(rows[i].y)] ?? 1,
  }));
}

const lossOf = (rows, k) =>
  sum(
    rows.flatMap(({ outputs, targets, weight }) => targets.map((t, j) => weight * (1 + k * t) * (outputs[j] - t) ** 2)),
  ) /
  2 /
  rows.length;
const expectWithin = (found, wanted) => expect(Math.abs(found / wanted - 1)).toBeLessThan(0.002);

describe.each(
  Object.entries({
    classes: { rows: THREE, model: "input 2; dense 4; output 3" },
    weighted: {
      rows: THREE,
      model: "input 2; dense 4; dense 3; output 3",
      data: "balance on",
      train: "; loss weighted 2",
      crypto: "ring 2^11; upload compact",
    },
    single: { rows: TWO, model: "input 2; output 1" },
    regression: { rows: VALUES, model: "input 2; dense 4; output 1", data: "task regress" },
  }),
)("%s", (name, setup) => {
  test.each(["tiles", "diagonals"])("both forms give the figures of the clear, in %s", async (packing) => {
    const crypto = `${setup.crypto ?? "ring 2^10"}; packing ${packing}`;
    const { secret, path, weights } = await scored(`${name}-${packing}`, { ...setup, crypto });
    const [rows, k] = [await clearRows(weights, setup.rows), weights.emphasis ?? 0];
    const clear = await scoreInTheClear(weights, { data: setup.rows });
    const mean = (j) => {
      const shares = rows.map(({ targets, weight }) => weight * (1 + k * targets[j]));
      return sum(rows.map(({ targets }, i) => shares[i] * targets[j])) / sum(shares);
    };
    const baseline = lossOf(
      rows.map((row) => ({ ...row, outputs: row.outputs.map((_, j) => mean(j)) })),
      k,
    );

    for (const form of ["totals", "pairs"]) {
      const { checkpoints } = await decryptScores(secret, path(`${form}.bg`));
      const last = checkpoints.at(-1);
      expect([checkpoints[0].step, last.step, last.rows]).toEqual([0, 4, 37]);
      expectWithin(last.loss, lossOf(rows, k));
      expectWithin(last.baselineLoss, baseline);
      if (name === "regression") for (const figure of ["rmse", "r2"]) expectWithin(last[figure], clear[figure]);
      for (const { name: label, rows: count, meanScores } of last.classes ?? []) {
        const own = rows.filter((_, i) => setup.rows[i].y === label);
        expect(count).toBe(own.length);
        for (const [j, score] of meanScores.entries())
          expect(score).toBeCloseTo(sum(own.map(({ outputs }) => outputs[j])) / count, 3);
      }
      expect(last.classes?.length).toBe(clear.classes?.length);
      expect(last.test?.confusion).toEqual(form === "pairs" ? clear.confusion : undefined);
    }
  });
});

test("every slot of a file of totals in tiles holds a total, or nothing", async () => {
  const { secret, path, weights, server, uploads } = await scored("slots", {
    rows: THREE,
    model: "input 2; dense 4; output 3",
    crypto: "ring 2^10; packing tiles",
  });
  await withServer(server, (own) =>
    own.score({ runs: [path("run/checkpoint-00000004.bg")], data: uploads, output: path("one.bg") }),
  );
  const rows = await clearRows(weights, THREE);
  const terms = (o, t, all) => [t, o, (o - t) ** 2, t * (o - t) ** 2, ...all.map((each) => t * each)];
  const totals = range(3).flatMap((j) =>
    range(7).map((i) => sum(rows.map(({ outputs, targets }) => terms(outputs[j], targets[j], outputs)[i]))),
  );

  const keys = await KeyFolder.open(secret, "secret");
  const file = await Container.open(path("one.bg"), ["scores"]);
  const seen = new Set();
  await withKey(keys, "secret", undefined, async (backend) => {
    const reader = new SlotReader(file, keys.plan, backend, (i, scratch) => loadCiphertext(backend, file, i, scratch));
    for (const _ of range(file.count)) {
      for (const slot of await reader.next()) seen.add([0, ...totals].find((total) => Math.abs(total - slot) < 1e-3));
    }
  });
  expect(seen).not.toContain(undefined);
  expect(seen).toEqual(new Set([0, ...totals]));
});

test.each(["tiles", "diagonals"])("totals of 100,000 rows do not wrap in %s", async (packing) => {
  const path = (name) => at(`${packing}-${name}`);
  const rows = range(100_000).map((i) => ({ x: (i % 7) - 3, y: 3 * ((i % 7) - 3) + (i % 2) }));
  const blocks = {
    model: "input 1; output 1",
    data: "task regress",
    train: "batch 2048; steps 1",
    crypto: `ring 2^12; packing ${packing}`,
  };
  const project = await makeProject(path("many"), blocks, { data: rows.slice(0, 70) });
  const data = await project.upload(rows, path("many.bg"), quiet);
  await withServer(project.server, async (server) => {
    await server.train({ data, output: path("many-run"), steps: 0 });
    await server.score({ runs: [path("many-run")], data, output: path("many-scores.bg") });
  });
  const [{ loss }] = (await decryptScores(project.secret, path("many-scores.bg"))).checkpoints;
  expectWithin(loss, lossOf(await clearRows(await project.weights(path("many-run")), rows), 0));
});

test("a run that diverges is never chosen, and runs of two losses are ranked apart", async () => {
  const blocks = { model: "input 2; dense 4; output 3", train: "batch 8; steps 8; rate 0.01", crypto: "ring 2^10" };
  const project = await makeProject(at("sweep"), blocks, { data: THREE });
  const { rows, holdout } = await encrypt(project.public, {
    data: THREE,
    holdout: 0.3,
    output: at("sweep.bg"),
    ...quiet,
  });
  expect([rows, holdout.rows, holdout.path]).toEqual([26, 11, at("sweep.holdout.bg")]);
  const weighted = parseModel(modelText({ ...blocks, train: `${blocks.train}; loss weighted 1` }));
  const runs = { "<slow>": { rate: 0.001 }, good: {}, wild: { rate: 3 }, other: { model: weighted } };
  await withServer(project.server, async (server) => {
    for (const [name, more] of Object.entries(runs))
      await server.train({ data: at("sweep.bg"), output: at(name), ...more });
  });
  const flags = Object.keys(runs).flatMap((name) => ["--run", at(name)]);
  await blindgrad(["score", project.server, ...flags, "--data", holdout.path, "-o", at("sweep-scores.bg")]);
  const { stdout, stderr, code } = await blindgrad([
    "decrypt",
    project.secret,
    at("sweep-scores.bg"),
    "-o",
    at("s.json"),
    "--html",
    at("s.html"),
  ]);

  expect(code, stderr).toBe(0);
  const { checkpoints, best } = JSON.parse(readFileSync(at("s.json"), "utf8"));
  expect(checkpoints.filter(({ diverged }) => diverged).map(({ run }) => run)).toEqual(
    expect.arrayContaining([at("wild")]),
  );
  expect(checkpoints.filter(({ run, loss }) => run !== at("wild") && loss === null)).toEqual([]);
  expect(best.map(({ run }) => run).sort()).toEqual([at("good"), at("other")]);
  expect(stdout).toMatch(/wild +3 +8 +diverged[\s\S]*The best with `loss square` is step \d of \S+good/);
  expect(readFileSync(at("s.html"), "utf8")).toMatch(/&lt;slow&gt;[\s\S]*/);
  expect(statSync(at("s.json")).mode & 0o777).toBe(0o600);
});
