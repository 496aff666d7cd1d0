// What stands between an owner's slip, or a strange file, and a wrong answer.

import { readFileSync, statSync, writeFileSync } from "node:fs";
import { beforeAll, expect, test, vi } from "vitest";
import { decrypt, encrypt } from "../../src/index.js";
import { noiseBitsOf } from "../../src/ir/plan.js";
import { writeContainer } from "../../src/store/container.js";
import { KeyFolder } from "../../src/store/key-folder.js";
import { Upload } from "../../src/store/upload.js";
import { range } from "../../src/support/arrays.js";
import { scratchFolder } from "../support/cli.js";
import { putTogether, takeApart } from "../support/container.mjs";
import { makeProject, withServer } from "../support/roles.js";

const at = scratchFolder();
const rows = range(40).map((i) => ({ x: i / 4, y: i / 2 + 1 }));
let project;
beforeAll(async () => {
  const blocks = {
    model: "input 1; output 1",
    data: "task regress; clip none",
    train: "batch 8; steps 1; rate 0.05",
    crypto: "ring 2^11",
  };
  project = await makeProject(at("keys"), blocks, { data: rows });
  const data = await project.upload(rows, at("rows.bg"), { onNote() {} });
  await withServer(project.server, (server) => server.train({ data, output: at("run") }));
});

async function notesOf(data, options = {}) {
  const notes = [];
  await encrypt(project.public, { data, output: at("other.bg"), onNote: (line) => notes.push(line), ...options });
  return notes.join("\n");
}

async function predicted(xs) {
  const notes = await notesOf(
    xs.map((x) => ({ x })),
    { unlabelled: true },
  );
  await withServer(project.server, (server) =>
    server.predict({ run: at("run"), data: at("other.bg"), output: at("result.bg") }),
  );
  return {
    notes,
    answer: await decrypt(project.secret, at("result.bg"), { output: at("answers.csv") }).catch((error) => error),
  };
}

test("a row far out of range is named to its owner, and its batch does not decrypt as numbers", async () => {
  const { notes, answer } = await predicted([1, 1e9, 3]);
  expect(notes).toMatch(/row 2 lies over 100 deviations out/);
  expect(answer.message).toMatch(/overflowed.*rows that `encrypt` named/);
});

test("ordinary rows pass in silence, and what is decrypted is private", async () => {
  const { notes, answer } = await predicted([1, 12, 3]);
  expect(notes).not.toContain("deviations");
  expect(answer.predictions.values).toHaveLength(3);
  await decrypt(project.secret, at("run"), { output: at("weights.json") });
  for (const name of ["answers.csv", "weights.json"]) expect(statSync(at(name)).mode & 0o777).toBe(0o600);
});

test("a column in other units is named", async () => {
  expect(await notesOf(rows.map(({ x, y }) => ({ x, y: 20 * y })))).toMatch(
    /most of column "y" lies over 4 deviations/,
  );
});

test("rows that no step will reach are pointed out, and can be left out", async () => {
  expect(await notesOf(rows)).toContain("reach only 8 rows of these 40. --rows 8");
  expect(await encrypt(project.public, { data: rows, rows: 8, output: at("few.bg"), onNote() {} })).toMatchObject({
    rows: 8,
    batches: 1,
  });
});

test("keys with no security are refused on request, and warned of even with no listener", async () => {
  const options = { data: rows, output: at("other.bg") };
  await expect(encrypt(project.public, { ...options, requireSecurity: true })).rejects.toThrow(
    /whoever gets the upload can read/,
  );
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  expect((await encrypt(project.public, options)).securityBits).toBeNull();
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("security none"), expect.anything());
  warn.mockRestore();
});

test("an upload that holds an unrescaled product is refused", async () => {
  const keys = await KeyFolder.open(project.server, "server");
  const { file } = await Upload.open(at("rows.bg"), keys);
  const records = await Promise.all(range(file.count).map((index) => file.read(index)));
  records[0][40] = 1;
  await writeContainer(at("raw.bg"), keys.identity, { ...file.header, records });
  const training = withServer(project.server, (server) => server.train({ data: at("raw.bg"), output: at("raw-run") }));
  await expect(training).rejects.toThrow(/raw.bg.*a product that was not rescaled/);
});

test("a longer run's weights are rounded more coarsely", async () => {
  const { plan } = await KeyFolder.open(project.public, "public");
  expect(noiseBitsOf(plan, 4 ** 8) - noiseBitsOf(plan, 4 ** 9)).toBe(1);
});

test("an overflow shows even where a ciphertext holds a single output", async () => {
  const blocks = {
    model: "input 1; output 1",
    data: "task regress; clip none",
    train: "batch 1; steps 1; rate 0.05",
    crypto: "ring 2^8",
  };
  const single = await makeProject(at("single"), blocks, { data: rows });
  const data = await single.upload(rows.slice(0, 1), at("single.bg"), { onNote() {} });
  await withServer(single.server, async (server) => {
    await server.train({ data, output: at("single-run") });
    for (const x of range(12).map((i) => 1e6 * 1.7 ** i)) {
      await single.upload([{ x }], data, { unlabelled: true, onNote() {} });
      await server.predict({ run: at("single-run"), data, output: at("single-result.bg") });
      await expect(decrypt(single.secret, at("single-result.bg"))).rejects.toThrow(/overflowed/);
    }
  });
});

test("an upload's id cannot fill a checkpoint's header", async () => {
  const parts = takeApart(readFileSync(at("rows.bg")));
  writeFileSync(at("long.bg"), putTogether({ ...parts, header: { ...parts.header, id: "x".repeat(65) } }));
  const training = withServer(project.server, (server) =>
    server.train({ data: at("long.bg"), output: at("long-run") }),
  );
  await expect(training).rejects.toThrow(/long.bg was not written properly/);
});
