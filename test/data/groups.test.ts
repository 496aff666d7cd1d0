import fc from "fast-check";
import { expect, test } from "vitest";
import { loadData } from "../../src/data/dataset.js";
import { Groups } from "../../src/data/groups.js";
import { holdGroups } from "../../src/data/holdout.js";
import { draftModel, tuneModel } from "../../src/index.js";
import { range } from "../../src/support/arrays.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad } from "../support/cli.js";
import { modelOf, scratchFolder } from "./samples.js";

const { file, refusal } = scratchFolder();
/** Forty people with four rows each. `x` gives the person away. */
const visits = (name, id = (person) => `C${100 + person}`) =>
  file(
    `${name},x,y\n${range(160)
      .map((i) => `${id(i % 40)},${i % 40}.5,${i % 4 ? "no" : "yes"}`)
      .join("\n")}\n`,
  );
const model = modelOf(1, 2, { ignore: [1], scale: "none", clip: null });
const people = ({ features }) => new Set(features.values);

test.each(["customer", 1, "1"])("a holdout by %j shares nobody with the training rows", async (group) => {
  const { owners, test, notes } = await loadData(model, { data: [visits("customer")], holdout: 0.2, group });
  expect([people(owners[0]).size, people(test).size, test.features.rows]).toEqual([32, 8, 32]);
  expect(notes).toEqual([]);
  expect(test.targets.values.filter((value, i) => i % 2 && value)).toHaveLength(8);
});

test.each([
  ["customer", undefined],
  ["SubjectID", (person) => person],
  ["chart", undefined],
])("init and a holdout by rows warn of the column %s", async (name, id) => {
  const [path, told] = [visits(name, id), []];
  await draftModel(path, { ignore: name === "chart" ? [name] : [], onNote: (line) => told.push(line) });
  expect(told.join()).toContain(`--group ${name}`);
  expect((await loadData(model, { data: [path], holdout: 0.2 })).notes.join()).toContain("only 40 values in 160 rows");
  expect((await loadData(model, { data: [path] })).notes).toEqual([]);
});

test("ids that do not repeat bring no warning", async () => {
  const path = file(
    `id,x,y\n${range(60)
      .map((i) => `${i},${i % 7},${i % 2}`)
      .join("\n")}\n`,
  );
  expect((await loadData(model, { data: [path], holdout: 0.2 })).notes).toEqual([]);
});

test("simulate and tune take the group", async () => {
  const data = visits("customer");
  const path = file(await draftModel(data), "m.mlp");
  const flags = ["simulate", path, "--data", data, "--mode", "exact", "--holdout", "0.2"];
  expect((await blindgrad(flags)).stderr).toContain("--group customer");
  expect(await blindgrad([...flags, "--group", "customer"])).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining("--group"),
  });
  expect(await refusal(tuneModel(path, { data, minutes: 1, group: "custmer" }))).toContain('the nearest is "customer"');
});

test("a group needs a holdout, and rows to spare", async () => {
  expect(await refusal(loadData(model, { data: [visits("c")], group: "c" }))).toContain("Add --holdout");
  expect(await refusal(loadData(model, { data: [visits("c")], holdout: 0.2, group: "y" }))).toContain("makes 2 groups");
});

test("groups stay whole, and every class keeps a training row", () => {
  const rows = fc.array(fc.tuple(fc.nat(15), fc.constantFrom("a", "b", "c")), { minLength: 40, maxLength: 90 });
  fc.assert(
    fc.property(rows, fc.double({ min: 0.05, max: 0.9, noNaN: true }), (pairs, fraction) => {
      const [groups, strata] = [new Groups("g").see(pairs.map(([id]) => `${id}`)), pairs.map(([, label]) => label)];
      const held = holdGroups(groups, strata, fraction, seededRandom(1, "holdout").permutation(pairs.length));
      expect(held).toContain(1);
      expect(groups.ofRows.map((first) => held[first])).toEqual([...held]);
      expect(new Set(strata.filter((_, row) => !held[row]))).toEqual(new Set(strata));
    }),
    { seed: 1 },
  );
});
