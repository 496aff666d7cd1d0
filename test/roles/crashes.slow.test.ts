import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { basename } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { decrypt } from "../../src/roles/key-holder/decrypt.js";
import { Server } from "../../src/roles/server/server.js";
import { checkpointPath, checkpointSteps, stepsToDrop } from "../../src/store/run-folder.js";
import { range } from "../../src/support/arrays.js";
import { InputError } from "../../src/support/errors.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, IRIS, inProject, MAIN, scratchFolder } from "../support/cli.js";
import { lacks } from "../support/lacks.js";
import {
  contentsOf,
  expectSameTraining,
  failureOf,
  flipLastBit,
  makeProject,
  STACK_TRACE,
  weightsDistance,
} from "../support/roles.js";

const at = scratchFolder();
const PLANNED_STEPS = 60;
const SABOTEUR = ["--import", inProject("test/support/saboteur.mjs")];

const blocks = { model: "input 4; dense 4; output 3", train: `batch 4; steps ${PLANNED_STEPS}; rate 0.002` };
const project = await makeProject(at("keys"), blocks, { data: [IRIS] });
const upload = await project.upload(IRIS, at("upload.bg"));
const server = await Server.open(project.server);
const cycle = project.cycle;
const start = await project.exact([IRIS], 0);
afterAll(() => server.dispose());

const command = (run, steps) => ["train", project.server, "--data", upload, "--steps", String(steps), "-o", run];
const unfinished = (run) => readdirSync(run).filter((name) => /\.bg\.\d+$/.test(name));
const newest = async (run) => (await checkpointSteps(run)).at(-1) ?? 0;

async function train(output, steps) {
  const notes = [];
  const outcome = await server.train({ data: [upload], output, steps, onNote: (line) => notes.push(line) });
  return { ...outcome, notes: notes.join("\n") };
}

async function expectExactAt(run, steps) {
  expectSameTraining(await project.weights(run), await project.exact([IRIS], steps), start);
}

function execute(file, args, env = {}) {
  return new Promise((resolve) => {
    execFile(file, args, { env: { ...process.env, ...env } }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    );
  });
}

/** Also gives the steps that the command reported, the one it started from first. */
async function sabotaged(args, moment) {
  const ended = await execute(process.execPath, [...SABOTEUR, MAIN, ...args], { SABOTAGE: JSON.stringify(moment) });
  return { ...ended, steps: Array.from(ended.stdout.matchAll(/^step (\d+)$/gm), ([, step]) => Number(step)) };
}

test("a run killed at 20 moments ends as an unbroken one does, and repeats at most one cycle each time", async () => {
  const [run, total] = [at("killed"), 30 * cycle];
  const random = seededRandom(6, "probe");
  const upTo = (most) => 1 + Math.floor(random.uniform() * most);
  const times = (count, moment) => range(count).map(moment);
  const later = [
    ...times(1, () => ({ event: "Loading keys", count: upTo(10) })),
    ...times(9, () => ({ event: "Training", count: upTo(cycle + 2), delay: upTo(25) })),
    ...times(5, () => ({ event: "record", count: upTo(6) })),
    ...times(2, () => ({ event: "before rename", count: upTo(2) })),
    ...times(2, () => ({ event: "after rename", count: upTo(2) })),
  ];
  // The first kill leaves a folder with no checkpoint at all.
  const moments = [{ event: "before rename", count: 1 }, ...random.permutation(later.length).map((i) => later[i])];
  expect(moments).toHaveLength(20);

  let safe = 0;
  const halfWritten = [];
  for (const moment of moments) {
    const { code, steps, stderr } = await sabotaged(command(run, total), moment);
    expect(code, `${JSON.stringify(moment)}: ${stderr}`).toBe("SIGKILL");
    expect(stderr).not.toMatch(/damaged|cut short/);
    if (steps.length > 0) expect(steps[0]).toBe(safe);
    expect(await newest(run)).toBeGreaterThanOrEqual(safe);
    safe = await newest(run);
    expect(Math.max(safe, ...steps) - safe).toBeLessThanOrEqual(cycle);
    if (["record", "before rename"].includes(moment.event)) {
      expect(unfinished(run)).toHaveLength(1);
      if (moment.event === "record") halfWritten.push(statSync(`${run}/${unfinished(run)[0]}`).size);
    }
  }
  expect(safe).toBeGreaterThan(3 * cycle);
  const whole = statSync(checkpointPath(run, safe)).size;
  expect(halfWritten.filter((size) => size > 0 && size < whole)).toHaveLength(5);

  const last = await blindgrad([...command(run, total), "--json"]);
  expect(last.code, last.stderr).toBe(0);
  expect(JSON.parse(last.stdout)).toMatchObject({ resumedFrom: safe, steps: total });
  expect(unfinished(run)).toEqual([]);
  await train(at("unbroken"), total);
  const [resumed, unbroken] = [await project.weights(run), await project.weights(at("unbroken"))];
  expectSameTraining(resumed, unbroken, start);
  console.log(`Killed and unbroken runs differ by 2^${Math.log2(weightsDistance(resumed, unbroken)).toFixed(1)}.`);

  const kept = await checkpointSteps(at("unbroken"));
  expect(kept.slice(-3)).toEqual([total - 2 * cycle, total - cycle, total]);
  expect(kept[0]).toBe(0);
  expect(kept.length).toBeLessThan(15);
}, 400_000);

describe("a full disk", () => {
  /** `limited` runs the command with room for only half of another checkpoint. */
  async function survives(run, limited) {
    await train(run, cycle);
    const before = contentsOf(run);
    const { code, stderr } = await limited(statSync(checkpointPath(run, 0)).size, [
      process.execPath,
      MAIN,
      ...command(run, 3 * cycle),
    ]);
    expect(stderr).toContain(`The disk is full: there is no room for ${checkpointPath(run, 2 * cycle)}.`);
    expect(stderr).toContain(`${run} is safe at step ${cycle}.`);
    expect(stderr).not.toMatch(STACK_TRACE);
    expect(code).toBe(1);
    expect(contentsOf(run)).toEqual(before);
    expect(await train(run, 3 * cycle)).toMatchObject({ resumedFrom: cycle });
    await expectExactAt(run, 3 * cycle);
  }

  test("loses nothing, on a small file system", async ({ skip }) => {
    const canMount = spawnSync("unshare", ["-rm", "mount", "-t", "tmpfs", "tmpfs", at("")]).status === 0;
    const need = "`unshare -rm` to mount a tmpfs, which takes user namespaces";
    skip(lacks(need, canMount, "the test of a full file system"), `needs ${need}`);
    // The mount ends with its namespace, so the run is copied in and out.
    const script = `mount -t tmpfs -o size="$SIZE" tmpfs "$RUN" && cp "$COPY"/* "$RUN" && rm "$COPY"/* || exit 99
      "$@"; code=$?; cp "$RUN"/* "$COPY"; umount "$RUN"; rm "$RUN"/*; cp "$COPY"/* "$RUN"; exit $code`;
    const [RUN, COPY] = [at("small-disk"), at("small-disk-copy")];
    await survives(RUN, (bytes, args) => {
      cpSync(RUN, COPY, { recursive: true });
      return execute("unshare", ["-rm", "sh", "-c", script, "sh", ...args], {
        RUN,
        COPY,
        SIZE: Math.ceil(2.5 * bytes),
      });
    });
  });

  test("loses nothing, under a limit on file size", async () => {
    // A shell counts in blocks of 512 or 1,024 bytes.
    await survives(at("limited"), (bytes, args) =>
      execute("sh", ["-c", `ulimit -f ${Math.floor(bytes / 2048)} && exec "$@"`, "sh", ...args]),
    );
  });
});

test.each([
  ["SIGINT", "in a step", () => ({ event: "Training", count: cycle + 2 })],
  ["SIGTERM", "while a checkpoint is written", () => ({ event: "record", count: 1 })],
])("%s %s stops cleanly, and the run resumes", async (signal, _, moment) => {
  const [run, total] = [at(signal), 5 * cycle];
  const { code, stderr } = await sabotaged(command(run, total), { ...moment(), signal });
  const safe = await newest(run);
  expect(stderr).toContain(`Stopped by ${signal}.`);
  expect(stderr).toContain(`${run} is safe at step ${safe}. The same command resumes`);
  expect(stderr).not.toMatch(STACK_TRACE);
  expect(code).toBe(1);
  expect(safe).toBeGreaterThanOrEqual(cycle);
  expect(safe).toBeLessThan(total);
  expect(unfinished(run)).toEqual([]);
  expect((await train(run, total)).notes).toContain(`Resuming from step ${safe}.`);
  await expectExactAt(run, total);
});

test("two trainers cannot share a folder, and a killed one leaves no lock", async () => {
  const run = at("shared");
  const first = spawn(process.execPath, [...SABOTEUR, MAIN, ...command(run, 1e6)], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const ended = once(first, "exit");
  try {
    await Promise.race([once(first.stdout, "data"), ended]);
    // Even a trainer that makes no progress keeps its folder.
    first.kill("SIGSTOP");
    const second = await blindgrad(command(run, 1e6), { timeout: 60_000 });
    expect(second.stderr).toContain(`Another trainer is using ${run}.`);
    expect(second.code).toBe(2);
  } finally {
    first.kill("SIGKILL");
  }
  expect(await ended).toEqual([null, "SIGKILL"]);
  const safe = await newest(run);
  expect(await train(run, safe + 1)).toMatchObject({ resumedFrom: safe, steps: safe + 1 });
});

test("train falls back from a damaged checkpoint and says so, and decrypt only offers to", async () => {
  const run = at("damaged");
  await train(run, 3 * cycle);
  const [previous, latest] = [2, 3].map((cycles) => checkpointPath(run, cycles * cycle));
  flipLastBit(latest);
  const error = await failureOf(decrypt(project.secret, run));
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(`${latest} is damaged`);
  expect(error.message).toContain(previous);

  const { resumedFrom, notes } = await train(run, 4 * cycle);
  expect(resumedFrom).toBe(2 * cycle);
  expect(notes).toContain(`${latest} is damaged`);
  expect(notes).toContain(`the checkpoint of step ${2 * cycle} is used`);
  expect(existsSync(`${latest}.damaged`)).toBe(true);
  await expectExactAt(run, 4 * cycle);
});

test("files that only look like checkpoints are left alone", async () => {
  const run = at("cluttered");
  mkdirSync(run);
  const strays = ["checkpoint-000000007.bg", "checkpoint-7.bg", "notes.txt"].map((name) =>
    at(`cluttered/${name}`, "x"),
  );
  expect(await train(run, 1)).toMatchObject({ resumedFrom: 0, steps: 1 });
  expect(readdirSync(run)).toEqual(expect.arrayContaining(strays.map((path) => basename(path))));
});

test("a last step inside a cycle gets a checkpoint, from which a larger --steps goes on", async () => {
  expect(cycle).toBeGreaterThan(1);
  const [run, odd] = [at("longer"), 2 * cycle + 1];
  expect(await train(run, odd)).toMatchObject({ checkpoint: checkpointPath(run, odd), notes: "" });
  expect((await decrypt(project.secret, run)).steps).toBe(odd);
  await expectExactAt(run, odd);

  const before = contentsOf(run);
  for (const steps of [odd, 1]) expect(await train(run, steps)).toMatchObject({ resumedFrom: odd, steps: odd });
  expect(contentsOf(run)).toEqual(before);

  const planned = await train(run, undefined);
  expect(planned).toMatchObject({ resumedFrom: odd, steps: PLANNED_STEPS });
  expect(planned.notes).not.toContain("Warning");
  const beyond = await train(run, PLANNED_STEPS + 3);
  expect(beyond.resumedFrom).toBe(PLANNED_STEPS);
  expect(beyond.notes).toContain(`Warning: the plan's precision was chosen for ${PLANNED_STEPS} steps`);
  await expectExactAt(run, PLANNED_STEPS + 3);
});

test("the checkpoints kept are logarithmic in number, with no gap wider than its age", () => {
  // A run is stretches of whole cycles, each ending with a cycle that may be short.
  const stretches = fc.array(fc.integer({ min: 1, max: 3000 }), { minLength: 1, maxLength: 6 });
  const holds = (length, lengths) => {
    const written = [0];
    let kept = [0];
    for (const stretch of lengths) {
      for (const end = written.at(-1) + stretch; written.at(-1) < end; ) {
        const step = Math.min(end, written.at(-1) + length);
        written.push(step);
        const dropped = stepsToDrop([...kept, step]);
        kept = [...kept, step].filter((each) => !dropped.includes(each));
        const gapsFit = kept
          .slice(1)
          .every((newer, i) => newer - kept[i] <= Math.max(length, Math.min(step - newer, 2 * kept[i])));
        if (!gapsFit || kept.length > 4 + 3 * Math.log2(written.length)) expect.unreachable(`kept ${kept}`);
      }
      expect(kept[0]).toBe(0);
      expect(kept.slice(-3)).toEqual(written.slice(-3));
    }
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 9 }), stretches, holds), { seed: 6, numRuns: 60 });
});
