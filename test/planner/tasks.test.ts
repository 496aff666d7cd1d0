import fc from "fast-check";
import { expect, test } from "vitest";
import { compile } from "../../src/index.js";
import { GB } from "../../src/model/model.js";
import { sliceProgram } from "../../src/passes/ckks/cut-tasks.js";
import { compileModel } from "../../src/planner/compile.js";
import { cycleTasks, LINK, programAt } from "../../src/planner/tasks.js";
import { CipherState, encryptOnDemand } from "../../src/runtime/cipher-state.js";
import { execute } from "../../src/runtime/execute.js";
import { SlotBackend } from "../../src/runtime/slots.js";
import { sum } from "../../src/support/arrays.js";
import { mlp, randomBatches, smallRing, startOf } from "../support/models.js";

test("the tasks of any cycle, whole or short, do each operation once and give the cycle's result", async () => {
  const cases = fc.record({
    widths: fc.array(fc.integer({ min: 1, max: 19 }), { minLength: 2, maxLength: 7 }),
    batch: fc.integer({ min: 1, max: 9 }),
    learning: fc.constantFrom("local", "backprop"),
    crypto: fc.constantFrom({}, { packing: "paper" }, { upload: "compact" }),
    short: fc.boolean(),
  });
  const holds = async ({ widths, crypto, short, ...train }) => {
    const { plan } = compileModel(mlp(widths, { train, crypto: smallRing(9, crypto) }));
    const backend = new SlotBackend(plan.parameters, plan.rotationKeys);
    const batch = encryptOnDemand(plan, backend, randomBatches(plan, 5)[0]);
    const state = await CipherState.encrypt(plan, backend, startOf(plan));
    const steps = short ? 1 : plan.steps.length;
    const { tasks, supplies, results } = cycleTasks(plan, steps);

    const values = new Map();
    for (const [name, { op, index }] of supplies)
      values.set(name, op === "state" ? state.at(index) : await batch.input(index));
    for (const task of tasks) {
      const copy = async (index) => {
        const { value, level } = values.get(task.needs[index]);
        return { value: await backend.add([value], [1], 0), level };
      };
      const environment = { backend, tile: plan.tile, state: copy, rate: 0.002, samples: batch.samples };
      const made = await execute(sliceProgram(programAt(plan, task.position), task), environment);
      for (const [i, name] of task.makes.entries()) values.set(name, made[i]);
    }
    const found = await Promise.all(results.map((name) => backend.decrypt(values.get(name).value)));

    for (let position = 0; position < steps; position++) await state.step(position, batch, 0.002);
    await state.refresh();
    expect(found).toEqual(await Promise.all(plan.state.map((_, i) => backend.decrypt(state.at(i).value))));
    const operations = [...plan.steps.slice(0, steps), plan.refresh].flatMap(({ nodes }) =>
      nodes.filter(({ args }) => args.length > 0),
    );
    expect(sum(tasks.map(({ members }) => members.length))).toBe(operations.length);
  };
  await fc.assert(fc.asyncProperty(cases, holds), { seed: 9, numRuns: 25 });
});

test("the gain predicted from workers is bounded by the critical path and by the traffic", () => {
  const [wide, small] = [
    [784, 128, 32, 10],
    [4, 32, 3],
  ].map((widths) => compile(mlp(widths, { crypto: { memoryBytes: 20 * GB } })).report);
  for (const { distributed, predicted } of [wide, small]) {
    expect(distributed.byWorkers.map(({ workers }) => workers)).toEqual([1, 2, 4, 8, 16, 32, 64]);
    for (const { workers, secondsPerStep } of distributed.byWorkers) {
      expect(secondsPerStep).toBeGreaterThanOrEqual(distributed.criticalPathSecondsPerStep);
      expect(secondsPerStep).toBeGreaterThan(predicted.secondsPerStep / workers);
    }
  }
  const { byWorkers, trafficBytesPerStep } = wide.distributed;
  expect(byWorkers[1].speedUp).toBeGreaterThan(byWorkers[0].speedUp);
  expect(byWorkers.at(-1).secondsPerStep).toBeCloseTo(trafficBytesPerStep / LINK.bytesPerSecond, 1);
  expect(small.distributed.byWorkers.at(-1).speedUp).toBeLessThan(1.1);
});
