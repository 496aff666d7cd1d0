import fc from "fast-check";
import { expect, test } from "vitest";
import { compile } from "../../src/index.js";
import { codecOf } from "../../src/packing/packings.js";
import { compileModel } from "../../src/planner/compile.js";
import { cycleTasks } from "../../src/planner/tasks.js";
import { CipherState, encryptOnDemand } from "../../src/runtime/cipher-state.js";
import { execute } from "../../src/runtime/execute.js";
import { SlotBackend } from "../../src/runtime/slots.js";
import { verify } from "../../src/runtime/verify.js";
import { mlp, randomBatches, smallRing, startOf } from "../support/models.js";
import { distance } from "../support/roles.js";

async function expectTasksToGiveTheCycle(plan, steps, groups) {
  const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
  const batch = encryptOnDemand(plan, backend, randomBatches(plan, Math.max(1, plan.training.batch - 1))[0]);
  const state = await CipherState.encrypt(plan, backend, startOf(plan));
  const { waves, start, results } = cycleTasks(plan, steps, groups);
  const rate = 0.01 / plan.training.batch;

  const values = new Map(start.map((name, index) => [name, state.at(index)]));
  for (const wave of waves) {
    const known = new Map(values);
    for (const { program, needs, makes } of wave) {
      const copy = async (index) => {
        const { value, level } = known.get(needs[index]);
        return { value: await backend.add([value], [1], 0), level };
      };
      const made = await execute(program, { ...batch, backend, codec: codecOf(plan), state: copy, rate });
      for (const [i, name] of makes.entries()) values.set(name, made[i]);
    }
  }
  const slotsOf = (all) => Promise.all(all.map(async ({ value }) => Array.from(await backend.decrypt(value))));
  const found = await slotsOf(results.map((name) => values.get(name)));

  for (let position = 0; position < steps; position++) await state.step(position, batch, rate);
  await state.refresh();
  expect(distance(found, await slotsOf(plan.state.map((_, i) => state.at(i))))).toBeLessThan(1e-12);
  return waves;
}

test("the tasks of any cycle, whole or short, give the cycle's result", async () => {
  const cases = fc.record({
    widths: fc.array(fc.integer({ min: 1, max: 19 }), { minLength: 2, maxLength: 7 }),
    batch: fc.integer({ min: 1, max: 9 }),
    learning: fc.constantFrom("local", "backprop"),
    crypto: fc.constantFrom(
      {},
      { packing: "paper" },
      { packing: "tiles", upload: "compact" },
      { packing: "diagonals" },
    ),
    short: fc.boolean(),
  });
  const holds = async ({ widths, crypto, short, ...train }) => {
    const { plan } = compileModel(mlp(widths, { train, crypto: smallRing(9, crypto) }));
    await expectTasksToGiveTheCycle(plan, short ? 1 : plan.steps.length, 1);
  };
  await fc.assert(fc.asyncProperty(cases, holds), { seed: 9, numRuns: 25 });
});

test.each([{ packing: "tiles", upload: "fast" }, { packing: "tiles", upload: "compact" }, { packing: "diagonals" }])(
  "any number of workers divide the shares of %j, and each sends one gradient",
  async (crypto) => {
    const { plan } = compileModel(mlp([5, 4, 2], { train: { batch: 1100 }, crypto: smallRing(12, crypto) }));
    await verify(plan);
    for (const groups of [1, 2, 3, 5]) {
      const [rows] = await expectTasksToGiveTheCycle(plan, plan.steps.length, groups);
      expect(rows).toHaveLength(groups);
      const inputs = rows.flatMap((task) => task.inputs);
      expect(inputs.toSorted((a, b) => a - b)).toEqual([...plan.inputs.keys()]);
      if (groups > 1) for (const { makes } of rows) expect(makes).toHaveLength(plan.state.length / 2);
    }
  },
);

test("each bootstrap of a refresh is a task of its own", () => {
  const { plan } = compileModel(
    mlp([4, 8, 3], { train: { batch: 2, momentum: 0 }, crypto: smallRing(9, { packing: "paper" }) }),
  );
  expect(cycleTasks(plan, 1, 1).waves.at(-1)).toHaveLength(plan.state.length);
});

test("the report says when workers pay, and when one machine is better", () => {
  const [large, small] = [1024, 48].map((batch) =>
    compile(mlp([63, 32, 10], { train: { batch }, crypto: { upload: "compact" } })),
  );
  for (const { distributed, predicted } of [large.report, small.report]) {
    expect(distributed.byWorkers.map(({ workers }) => workers)).toEqual([1, 2, 4, 8, 16, 32, 64]);
    for (const { workers, secondsPerStep } of distributed.byWorkers) {
      expect(secondsPerStep).toBeGreaterThanOrEqual(distributed.criticalPathSecondsPerStep);
      expect(secondsPerStep).toBeGreaterThan(predicted.secondsPerStep / workers);
    }
  }
  expect(large.report.distributed).toMatchObject({ shares: 4, pays: true });
  expect(large.report.distributed.trafficBytesPerStep / 2).toBeLessThan(100e6);
  expect(small.reportText()).toContain("One machine is better");
});

test("`shares off` keeps a large batch whole", () => {
  const { plan } = compileModel(mlp([5, 4, 2], { train: { batch: 1024 }, crypto: smallRing(12, { shares: "off" }) }));
  expect(plan.shareRows).toBeUndefined();
});
