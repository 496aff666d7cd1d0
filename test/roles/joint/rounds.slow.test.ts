// Making joint keys: the order of the rounds, repeats and crashes, and shares that are wrong.

import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { assemble, invite, join, keygen, parseModel } from "../../../src/index.js";
import { Invitation, writeInvitation } from "../../../src/store/joint/invitation.js";
import { blindgrad, IRIS, scratchFolder } from "../../support/cli.js";
import { putTogether, takeApart } from "../../support/container.mjs";
import { contentsOf, flipLastBit, modelText } from "../../support/roles.js";
import { invited, joinAll } from "./parties.js";

const at = scratchFolder();
const BLOCKS = { model: "input 4; dense 2; output 3", train: "batch 4; steps 2; rate 0.01", crypto: "ring 2^8" };
let projects = 0;
const fresh = (count = 3) => invited(at(`project-${projects++}`), count, BLOCKS, { data: IRIS });
const FILES = ["commitment", "public-share", "evaluation-share", "relinearization-share"];

test("nobody reveals before all have committed, and each is told whom it waits for", async () => {
  const { join, at, exchange } = await fresh();
  const published = (name) => readdirSync(at("exchange", name)).length;
  expect(await join("north")).toMatchObject({ round: 1, waitingFor: ["south", "east"] });
  expect(await join("south")).toMatchObject({ round: 1, waitingFor: ["east"] });
  expect(["north", "south"].map(published)).toEqual([1, 1]);
  expect(await join("east")).toMatchObject({ round: 2, waitingFor: ["north", "south"] });
  expect(await join("north")).toMatchObject({ round: 2, waitingFor: ["south"] });
  const south = await join("south");
  expect(south).toMatchObject({ round: 3, waitingFor: ["north", "east"] });
  await expect(assemble(exchange, { output: at("server") })).rejects.toThrow(
    /lacks shares from north, east. Each should run `join`/,
  );

  const all = [south, await join("east"), await join("north")];
  expect(all[2].waitingFor).toEqual([]);
  const { fingerprints } = await assemble(exchange, { output: at("server") });
  for (const { keys } of all) expect(keys.fingerprints).toEqual(fingerprints);
  for (const folder of ["rounds", "secret"]) expect(statSync(at("north", folder)).mode & 0o777).toBe(0o700);
  expect(existsSync(at("north", "rounds", "secret-key.bg")), "the ephemeral secret").toBe(false);
  expect(readFileSync(at("north", "model.mlp"), "utf8")).toContain("parties 3");
});

test("every key has a uniform half of its own, which all parties share", async () => {
  const [project, other] = [await fresh(2), await fresh(2)];
  for (const each of [project, other]) await joinAll(each);
  const seedsOf = ({ at }, name) =>
    takeApart(readFileSync(at("exchange", name, "evaluation-share.bg"))).records.map((record) =>
      record.toString("hex", 56, 88),
    );
  const seeds = seedsOf(project, "north");
  expect(seedsOf(project, "south")).toEqual(seeds);
  expect(new Set([...seeds, ...seedsOf(other, "north")]).size).toBe(2 * seeds.length);
});

test("a repeat sends the stored shares, whatever became of those in the exchange", async () => {
  const project = await fresh();
  await joinAll(project);
  const folder = project.at("exchange", "south");
  const sent = contentsOf(folder);
  rmSync(folder, { recursive: true });
  await project.join("south");
  expect(contentsOf(folder)).toEqual(sent);

  const victim = at("victim.txt", "mine");
  flipLastBit(`${folder}/evaluation-share.bg`);
  rmSync(`${folder}/public-share.bg`);
  symlinkSync(victim, `${folder}/public-share.bg`);
  await project.join("south");
  expect(contentsOf(folder)).toEqual(sent);
  expect(readFileSync(victim, "utf8")).toBe("mine");
});

test("a stop in round 1 publishes nothing, and one in round 3 makes no second share", async () => {
  const { join, at, exchange } = await fresh(2);
  const stop = new AbortController();
  await expect(join("north", { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toThrow(/abort/i);
  expect([existsSync(at("exchange", "north")), existsSync(at("north", "rounds"))]).toEqual([false, false]);
  for (const name of ["north", "south"]) await join(name);

  // Something is in the way of the keys' folder, so the call ends just after it has made its share.
  mkdirSync(at("north", "public", "other"), { recursive: true });
  await expect(join("north")).rejects.toThrow(/exists already/);
  const made = readFileSync(at("north", "rounds", "relinearization-share.bg"));
  rmSync(at("north", "public"), { recursive: true });
  await join("north");
  expect(readFileSync(at("exchange", "north", "relinearization-share.bg")).equals(made)).toBe(true);
  await join("south");
  await assemble(exchange, { output: at("server") });
});

test("an older copy of a home, a second home and another's home are refused", async () => {
  const project = await fresh(2);
  const { at, exchange } = project;
  for (const name of ["north", "south"]) await project.join(name);
  cpSync(at("north"), at("backup"), { recursive: true });
  await project.join("north");
  for (const home of ["backup", "second"])
    await expect(join(exchange, { as: "north", output: at(home) })).rejects.toThrow(/north has joined already/);
  await expect(join(exchange, { as: "north", output: at("south") })).rejects.toThrow(/is the home of south/);
  await expect(join((await fresh(2)).exchange, { as: "north", output: at("north") })).rejects.toThrow(
    /a home for another invitation/,
  );
  await expect(join(exchange, { as: "north", output: at("exchange", "mine", "home") })).rejects.toThrow(
    /others could read your secret/,
  );
  await expect(join(exchange, { as: "west", output: at("west") })).rejects.toThrow(/no party "west".*north, south/);
  await expect(project.join("north", { requireSecurity: true })).rejects.toThrow(/`security none`/);
});

test("a party that commits anew after it has seen a share is found out", async () => {
  const { join: as, at, exchange } = await fresh(2);
  await as("south");
  await as("north");
  rmSync(at("exchange", "south"), { recursive: true });
  await join(exchange, { as: "south", output: at("south-again") });
  await expect(as("north")).rejects.toThrow(/south's share cannot be used: .* is not what south committed to/);
  expect(existsSync(at("north", "public"))).toBe(false);
});

describe("a wrong file in the exchange", () => {
  let project;
  let stranger;
  beforeAll(async () => {
    [project, stranger] = [await fresh(), await fresh()];
    for (const each of [project, stranger]) await joinAll(each);
  });

  const rewritten = (change) => (path) => {
    const parts = takeApart(readFileSync(path));
    change(parts);
    writeFileSync(path, putTogether(parts));
  };
  const flip = (record) => record.writeUInt8(record[200] ^ 1, 200);
  const FAULTS = {
    missing: [(path) => rmSync(path), /lacks shares from south/],
    damaged: [flipLastBit, /damaged/],
    "cut short": [(path) => truncateSync(path, 100), /cut short/],
    doubled: [(path) => cpSync(path.replace("/south/", "/east/"), path), /a copy of the file of "east"/],
    "from another invitation": [
      (path) => cpSync(path.replace(project.exchange, stranger.exchange), path),
      /another invitation/,
    ],
  };
  const STALE = {
    "public-share": [rewritten(({ records }) => flip(records[0])), /not what south committed to/],
    "evaluation-share": [rewritten(({ records }) => flip(records[2])), /not what south committed to/],
    "relinearization-share": [
      rewritten(({ header }) => Object.assign(header.details, { key: "0".repeat(64) })),
      /round 3 is stale/,
    ],
  };

  test.each([
    ...FILES.flatMap((file) => Object.entries(FAULTS).map(([fault, how]) => [file, fault, ...how])),
    ...Object.entries(STALE).map(([file, how]) => [file, "stale", ...how]),
  ])("%s, %s, is refused by its party's name, and `join` mends it", async (file, _, spoil, cause) => {
    const output = project.at("server");
    spoil(project.at("exchange", "south", `${file}.bg`));
    const { message, name } = await assemble(project.exchange, { output }).catch((error) => error);
    expect(name).toBe("InputError");
    for (const part of [cause, /south/, /should run `join`/]) expect(message).toMatch(part);
    expect(existsSync(output)).toBe(false);
    await project.join("south");
    await assemble(project.exchange, { output });
    rmSync(output, { recursive: true });
  });

  test("the server does without the files that name columns", async () => {
    cpSync(project.exchange, at("bare"), { recursive: true, filter: (path) => !/encoding.bg|model.mlp/.test(path) });
    await assemble(at("bare"), { output: at("bare-server") });
    expect(readFileSync(at("bare/invitation.bg"), "latin1")).not.toContain("sepal");
  });
});

test("a changed model or encoding is refused before any secret is made", async () => {
  const [project, other] = [
    await fresh(),
    await invited(at("other"), 3, { ...BLOCKS, data: "clip 2" }, { data: IRIS }),
  ];
  cpSync(other.at("exchange", "encoding.bg"), project.at("exchange", "encoding.bg"));
  await expect(project.join("north")).rejects.toThrow(/not the invitation's schema/);
  writeFileSync(project.at("exchange", "model.mlp"), "model other {}");
  await expect(project.join("north")).rejects.toThrow(/model.mlp has changed/);
  expect(existsSync(project.at("north", "rounds"))).toBe(false);
});

test("a plan that is not the model's is refused, however slightly it differs", async () => {
  const { exchange, model } = await fresh(2);
  const invitation = await Invitation.open(exchange);
  const plan = { ...invitation.plan, training: { ...invitation.plan.training, steps: 1 } };
  mkdirSync(at("crooked"));
  await writeInvitation(at("crooked"), invitation.parties, { plan, encoding: null, model: await invitation.model() });
  await expect(join(at("crooked"), { as: "north", output: at("wary") })).rejects.toThrow(
    /not what its model.mlp compiles to/,
  );

  // Steps that were given as epochs, and widths that the rows gave, are written out.
  const open = {
    ...model,
    train: { ...model.train, length: { unit: "epochs", count: 1 } },
    network: { ...model.network, inputs: 0, autoInputs: true },
  };
  await invite(open, { parties: ["a", "b"], data: IRIS, output: at("epochs") });
  expect(await join(at("epochs"), { as: "a", output: at("a") })).toMatchObject({ round: 1 });
});

test.each([
  [["north"], /2 to 10 parties, not 1/],
  [Array.from("abcdefghijk"), /not 11/],
  [["north", "North"], /named twice/],
  [["north", "../up"], /cannot name a party/],
  ["north,south", /not a list/],
])("the parties %j are refused", async (parties, message) => {
  const model = parseModel(modelText(BLOCKS), "small.mlp");
  await expect(invite(model, { parties, data: IRIS, output: at("refused") })).rejects.toThrow(message);
  expect(existsSync(at("refused"))).toBe(false);
});

test("a model for three parties is planned so, and refused by keygen and by an invitation of two", async () => {
  const text = modelText({ ...BLOCKS, crypto: "ring 2^8; parties 3" });
  const [model, options] = [parseModel(text, "three.mlp"), { data: IRIS, output: at("three") }];
  await expect(keygen(model, options)).rejects.toThrow(/Use `invite`/);
  await expect(invite(model, { ...options, parties: ["a", "b"] })).rejects.toThrow(/for 3 parties, and 2 are named/);
  expect(JSON.parse((await blindgrad(["compile", at("three.mlp", text)])).stdout)).toMatchObject({
    version: 3,
    parameters: { parties: 3 },
  });
});
