// For a longer run: MUTANTS=40 SEED=2 npx vitest run test/ir/mutation.test.ts --testTimeout 3600000

import { describe, expect, test } from "vitest";
import { emit, InputError } from "../../src/index.js";
import { InvalidPlanError } from "../../src/ir/verify.js";
import { planFrees } from "../../src/passes/ckks/liveness.js";
import { compileModel } from "../../src/planner/compile.js";
import { planScoring } from "../../src/planner/scoring.js";
import { verify, verifyScoring } from "../../src/runtime/verify.js";
import { planFileText } from "../../src/store/plan-file.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, scratchFolder } from "../support/cli.js";
import { mlp, smallRing } from "../support/models.js";
import { FAULTS, mutantsOf, withNode } from "../support/mutants.js";
import { paddingResiduesOf, residuesOf } from "../support/residues.js";

const SEED = Number(process.env.SEED ?? 1);
/** Of each kind, in each program. */
const MUTANTS = Number(process.env.MUTANTS ?? 1);

const file = scratchFolder();
const deep = (layers, units = 8) => [4, ...Array(layers).fill(units), 3];
function model(widths, { ring = 9, crypto, train, data, ...network } = {}) {
  const made = mlp(widths, {
    ...network,
    train: { batch: 5, decay: 0.001, ...train },
    crypto: smallRing(ring, { packing: "tiles", ...crypto }),
  });
  return { ...made, data: { ...made.data, ...data } };
}

const backprop = { learning: "backprop" };
const diagonals = (widths, options) => model(widths, { ring: 8, crypto: { packing: "diagonals" }, ...options });
const DIAGONAL_MODELS = {
  "diagonals of one layer": diagonals([4, 7, 3], { data: { balance: true } }),
  "diagonals of two layers under backprop": diagonals([5, 7, 3, 2], { train: { ...backprop, batch: 11 } }),
  "diagonals of six local layers": diagonals(deep(6, 3), { train: { batch: 3 } }),
  "diagonals of six layers under backprop": diagonals(deep(6, 3), { train: { ...backprop, batch: 3 } }),
};
const MODELS = {
  ...DIAGONAL_MODELS,
  "one layer": model([4, 6, 3]),
  "no hidden layer, and several steps a cycle": model([7, 3]),
  "two layers under backprop": model([5, 7, 6, 2], { train: backprop }),
  "four layers of squares": model(deep(4), { activation: "square" }),
  "eight layers under backprop": model(deep(8), { train: backprop }),
  "eight layers of squares without biases": model(deep(8, 3), { activation: "square", bias: false, train: backprop }),
  "twelve local layers of one unit": model(deep(12, 1), { ring: 8 }),
  "class weights and a weighted loss": model([3, 5, 3], {
    train: { loss: "weighted", emphasis: 2 },
    data: { balance: true },
  }),
  "a compact upload": model([9, 5, 3], { train: { batch: 7 }, crypto: { upload: "compact" } }),
  "two iterations of the bootstrap": model([4, 4, 2], { crypto: { precision: 30 } }),
  "the paper's packing": model([4, 5, 3], { train: { batch: 3 }, crypto: { packing: "paper" } }),
};

const plans = new Map();
const planOf = (name) => plans.get(name) ?? plans.set(name, compileModel(MODELS[name]).plan).get(name);

/** Each program of a plan, with the check of a changed one. A plan goes through a file, as `compile PLAN` takes it. */
function targetsOf(plan) {
  const emitted = (change) => emit(file("plan.json", planFileText({ ...plan, ...change })), "plan");
  const steps = plan.steps.map((step, i) => ({
    part: "step",
    program: step,
    check: (program) => emitted({ steps: plan.steps.with(i, program) }),
  }));
  const scorings = ["totals", "pairs"].map((form) => {
    return { part: form, program: planScoring(plan, form), check: (program) => verifyScoring(plan, form, program) };
  });
  return [
    ...steps,
    { part: "refresh", program: plan.refresh, check: (refresh) => emitted({ refresh }) },
    {
      part: "inference",
      program: plan.inference.program,
      check: (program) => emitted({ inference: { ...plan.inference, program } }),
    },
    ...scorings,
  ];
}

/** Tells whether a program's results differ from the original's, on a batch of any length. */
function oracleFor(plan, { part, program: original }) {
  const { batch } = plan.training;
  const lengths = part === "refresh" ? [0] : Array.from({ length: batch }, (_, i) => batch - i);
  const rate = part === "step" ? 0.375 : 0;
  const trials = [
    ...lengths.map((rows) => (program) => residuesOf(plan, program, rows, rate)),
    ...(part === "step" && plan.layout ? lengths : []).map(
      (rows) => (step) => paddingResiduesOf(plan, step, rows, rate),
    ),
  ];
  const known = [];
  return async (program) => {
    for (const [i, trial] of trials.entries()) {
      known[i] ??= await trial(original);
      if (!known[i].equals(await trial(program))) return true;
    }
    return false;
  };
}

/** A node that is drawn at random is seldom one of these. */
const OF_DIAGONALS = {
  "a sum of products": { kinds: ["operand", "dropped"], wanted: ({ op }) => op === "dot" },
  "a monomial": { kinds: ["sign", "rotation", "dropped"], wanted: ({ op }) => op === "timesMonomial" },
  "a lane's mask": { kinds: ["mask", "mask", "dropped"], wanted: ({ plain }) => plain?.mask?.length !== undefined },
};

/** Each kind of fault anywhere, and then at those nodes. */
const DRAWS = [
  ...Object.keys(FAULTS).map((kind) => ({ kind, place: "anywhere" })),
  ...Object.entries(OF_DIAGONALS).flatMap(([place, { kinds, wanted }]) =>
    kinds.map((kind) => ({ kind, place, wanted })),
  ),
];

describe("every mutant that changes a result is refused", () => {
  const [counts, refusedInVain] = [{}, []];
  const count = (...keys) => {
    for (const key of keys) counts[key] = (counts[key] ?? 0) + 1;
  };

  test.each(Object.keys(MODELS))("%s", async (name) => {
    const [plan, random, escaped] = [planOf(name), seededRandom(SEED, "search"), []];
    for (const target of targetsOf(plan)) {
      await target.check(target.program);
      const changes = oracleFor(plan, target);
      for (const { kind, place, wanted } of plan.layout ? DRAWS : DRAWS.filter((draw) => !draw.wanted)) {
        for (const { program, change } of mutantsOf(plan, target.program, kind, MUTANTS, random, wanted)) {
          const refusal = await target.check(program).then(
            () => null,
            (error) => error,
          );
          count("all");
          if (refusal) {
            expect(refusal).toBeInstanceOf(InputError);
            expect(refusal.message).toContain("The plan is invalid");
          }
          // What breaks a rule may not run at all.
          if (refusal && !/garbage reaches|partial sums/.test(refusal.message)) count("by a rule");
          else if (!(await changes(program))) {
            // Beside a result, only a mask's zeros will do: what merely cancels there leaves its rounding and noise.
            const unmasks = kind === "mask" && refusal?.message.includes("beside the output");
            if (refusal && !unmasks) refusedInVain.push(`${name}, in the ${target.part}: ${change}`);
            count("harmless");
          } else if (refusal) count("on slots", kind, target.part, place);
          else escaped.push(`${kind} in the ${target.part}: ${change}`);
        }
      }
    }
    expect(escaped).toEqual([]);
  });

  test("and enough of each kind, in each program, were left for the run on slots to find", () => {
    if (process.env.MUTANTS) console.log(JSON.stringify(counts));
    expect(refusedInVain).toEqual([]);
    for (const key of [...Object.keys(FAULTS), "step", "refresh", "inference", "totals", "pairs"]) {
      expect(counts[key], key).toBeGreaterThanOrEqual(20);
    }
    for (const place of Object.keys(OF_DIAGONALS)) expect(counts[place], place).toBeGreaterThanOrEqual(8);
  });
});

/** The program with zeros in place of the features. */
function blinded(plan, { nodes, results }) {
  const [out, renamed] = [[], []];
  for (const node of nodes) {
    let id = out.push({ ...node, args: node.args.map((arg) => renamed[arg]) }) - 1;
    if (node.op === "input" && plan.inputs[node.index].pieces.some(({ name }) => name === "features")) {
      id = out.push({ op: "add", args: [id], times: [0], constant: 0, level: node.level }) - 1;
    }
    renamed.push(id);
  }
  return planFrees({ nodes: out, results: results.map(({ name, value }) => ({ name, value: renamed[value] })) });
}

describe.each(["four layers of squares", "eight layers under backprop"])("%s", (name) => {
  test("features of zero are refused in each program that reads them", async () => {
    const plan = planOf(name);
    for (const { part, program, check } of targetsOf(plan)) {
      if (part !== "refresh") await expect(check(blinded(plan, program)), part).rejects.toThrow("garbage reaches");
    }
  });

  test("a flipped sign is refused in every sum of a step that it changes", async () => {
    const plan = planOf(name);
    const [step] = targetsOf(plan);
    const changes = oracleFor(plan, step);
    const original = step.program;
    let refused = 0;
    for (const [id, node] of original.nodes.entries()) {
      if (node.op !== "add") continue;
      const program = {
        ...original,
        nodes: original.nodes.with(id, { ...node, times: node.times.with(0, -node.times[0]) }),
      };
      const error = await verify({ ...plan, steps: plan.steps.with(0, program) }).catch((each) => each);
      if (error instanceof InvalidPlanError) refused++;
      else expect(await changes(program), `%${id}`).toBe(false);
    }
    expect(refused).toBeGreaterThan(30);
  });
});

test("the oracle mixes diagonals as a step takes them apart: junk in the padding only drifts", async () => {
  const plan = planOf("diagonals of one layer");
  const [full, short] = await Promise.all([5, 1].map((rows) => paddingResiduesOf(plan, plan.steps[0], rows, 0.375)));
  expect(full.some((byte) => byte !== 0)).toBe(true);
  expect(full.equals(short)).toBe(true);
});

test("a longer mask that changes no weight is refused if it lets a gradient reach the padding", async () => {
  let found = 0;
  for (const plan of Object.keys(DIAGONAL_MODELS).slice(0, 2).map(planOf)) {
    const [[step], { batch }] = [plan.steps, plan.training];
    const alike = async (residues, program) =>
      (await residues(plan, step, batch, 0.375)).equals(await residues(plan, program, batch, 0.375));
    for (const [id, node] of step.nodes.entries()) {
      const mask = node.plain?.mask;
      if (!mask || mask.length === plan.layout.laneSlots) continue;
      const program = withNode(step, id, {
        ...node,
        plain: { ...node.plain, mask: { ...mask, length: mask.length + 1 } },
      });
      if (!(await alike(residuesOf, program)) || (await alike(paddingResiduesOf, program))) continue;
      await expect(verify({ ...plan, steps: plan.steps.with(0, program) }), `%${id}`).rejects.toThrow(
        "garbage reaches",
      );
      found++;
    }
  }
  expect(found).toBeGreaterThan(0);
});

test("a mask that counts from another tile's row is refused where the tiles share an upload", async () => {
  const { plan } = compileModel(model([19, 9, 3], { ring: 11, train: { batch: 24 }, crypto: { upload: "compact" } }));
  const [{ lanes }, [step]] = [plan.tile, plan.steps];
  const masks = [...step.nodes.entries()].filter(([, { plain }]) => plain?.mask?.firstSample === lanes);
  expect(masks.length).toBeGreaterThan(2);
  expect(plan.training.batch).toBeGreaterThanOrEqual(3 * lanes);
  for (const [id, node] of masks) {
    const mask = { ...node.plain.mask, firstSample: 2 * lanes };
    const steps = plan.steps.with(0, withNode(step, id, { ...node, plain: { ...node.plain, mask } }));
    await expect(verify({ ...plan, steps })).rejects.toThrow("garbage reaches");
  }
});

test.each(Object.keys(FAULTS))("`compile PLAN` refuses a fault in one line, with exit code 2: %s", async (kind) => {
  const plan = planOf("eight layers under backprop");
  const changes = oracleFor(plan, { part: "step", program: plan.steps[0] });
  for (const { program } of mutantsOf(plan, plan.steps[0], kind, Infinity, seededRandom(SEED, "search"))) {
    if (!(await changes(program).catch(() => true))) continue;
    const path = file(`${kind}.json`, planFileText({ ...plan, steps: plan.steps.with(0, program) }));
    const { code, stdout, stderr } = await blindgrad(["compile", path]);
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    return expect(stderr).toMatch(/^[^\n]*The plan is invalid: [^\n]*\n$/);
  }
  expect.unreachable();
});
