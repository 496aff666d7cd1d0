import fc from "fast-check";
import { expect, test } from "vitest";
import { parseModel, simulate } from "../../src/index.js";
import { named, zeros } from "../../src/ir/matrix.js";
import { codecOf } from "../../src/packing/packings.js";
import { compileModel } from "../../src/planner/compile.js";
import { assembleInput } from "../../src/runtime/assemble.js";
import { drawsAt, occupancyOf } from "../../src/runtime/mixing.js";
import { SlotBackend } from "../../src/runtime/slots.js";
import { range, sum } from "../../src/support/arrays.js";
import { modelText, weightsDistance } from "../support/roles.js";
import { patients } from "../support/tables/patients.js";

test("the example of mixing.ts", () => {
  const shown = (step) => {
    const cells = [];
    for (const { owner, batch, places } of drawsAt([12, 4], 4, step))
      for (const place of places) cells[place] = "ab"[owner] + batch;
    return cells.join(" ");
  };
  expect(range(4).map(shown)).toEqual(["a0 a0 a0 b0", "a1 b0 a1 a1", "a2 a2 b0 a2", "b0 a0 a0 a0"]);
});

test("no two owners fill one place, and over many epochs every row is taken once an epoch", () => {
  const owners = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 2, maxLength: 5 });
  fc.assert(
    fc.property(owners, fc.integer({ min: 1, max: 20 }), (rows, size) => {
      const [epochs, taken] = [8, rows.map((count) => range(count).fill(0))];
      for (const step of range(epochs * sum(rows.map((count) => Math.ceil(count / size))))) {
        const draws = drawsAt(rows, size, step);
        const [{ samples, gaps }, all] = [occupancyOf(draws), draws.flatMap(({ places }) => places)];
        expect([...all, ...gaps].sort((a, b) => a - b)).toEqual(range(samples));
        for (const { owner, batch, places } of draws) for (const place of places) taken[owner][batch * size + place]++;
      }
      expect(taken.flat().filter((count) => Math.abs(count - epochs) > 1 || Number.isNaN(count))).toEqual([]);
    }),
    { seed: 28, numRuns: 40 },
  );
});

test("every step has each owner's rows in proportion", () => {
  const rows = [5120, 1280, 256];
  for (const step of range(60)) {
    const counts = drawsAt(rows, 256, step).map(({ places }) => places.length);
    expect(counts).toHaveLength(3);
    for (const [i, count] of counts.entries()) expect(Math.abs(count - (256 * rows[i]) / sum(rows))).toBeLessThan(1.01);
  }
});

test.each([
  ["tiles; upload fast", 5],
  ["tiles; upload compact", 37],
  ["diagonals", 5],
  ["diagonals", 150],
])("masks take whole rows and nothing else, in %s at batch %i", async (packing, batch) => {
  const blocks = {
    model: "input 7; dense 5; output 3",
    train: `batch ${batch}`,
    crypto: `ring 2^9; packing ${packing}`,
  };
  const { plan } = compileModel(parseModel(modelText(blocks)));
  const [codec, backend] = [codecOf(plan), new SlotBackend(plan.parameters, plan.rotationKeys)];
  const rowsOf = (numberAt) =>
    new Map(
      Object.entries({ features: 7, targets: 3 }).map(([name, width]) => {
        const matrix = zeros(batch, width);
        return [name, { ...matrix, values: matrix.values.map((_, at) => numberAt(Math.floor(at / width), at)) }];
      }),
    );
  const owners = [rowsOf((_, at) => at + 1), rowsOf((_, at) => -at - 1)];
  const terms = range(2).map((owner) => ({ places: range(batch).filter((place) => (place * place) % 5 === owner) }));
  const wanted = rowsOf((place, at) => [at + 1, -at - 1][(place * place) % 5] ?? 0);
  expect(named(wanted, "features").values).toContain(0);
  for (const [input, { level }] of plan.inputs.entries()) {
    const load = async (i) => ({
      value: await backend.encrypt(codec.packInput(input, owners[i]), level + 1),
      level: level + 1,
    });
    const mixed = await assembleInput(plan, backend, input, terms, load);
    expect([mixed.level, await backend.decrypt(mixed.value)]).toEqual([level, codec.packInput(input, wanted)]);
    backend.free(mixed.value);
  }
  expect(backend.liveCount).toBe(0);
});

test("a model file that does not say keeps its owners apart, and one owner is never affected", async () => {
  const data = [patients(30, [20, 80]), patients(20, [2, 12], 1)];
  const trained = async (owners, rows = data) => {
    const blocks = { model: "input auto; dense 4; output auto", data: "ignore id", train: `batch 8; steps 9${owners}` };
    return (await simulate(parseModel(modelText(blocks)), { data: rows, mode: "exact" })).weights;
  };
  expect(await trained("")).toEqual(await trained("; owners apart"));
  expect(weightsDistance(await trained(""), await trained("; owners mixed"))).toBeGreaterThan(1e-3);
  expect(await trained("", data[0])).toEqual(await trained("; owners mixed", data[0]));
});
