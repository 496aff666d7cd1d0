import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { afterAll, describe, expect, test } from "vitest";
import { decrypt } from "../../src/roles/key-holder/decrypt.js";
import { encrypt } from "../../src/roles/owner/encrypt.js";
import { Server } from "../../src/roles/server/server.js";
import { InputError } from "../../src/support/errors.js";
import { seededRandom } from "../../src/support/random.js";
import { blindgrad, scratchFolder } from "../support/cli.js";
import { CHECKSUM, PREAMBLE, putTogether, takeApart } from "../support/container.mjs";
import { failureOf, irisPart, makeProject, STACK_TRACE, withServer } from "../support/roles.js";

const at = scratchFolder();
const ROWS = at("rows.csv", irisPart(15));
const OUTPUT = at("output");
const CHECKPOINT = "run/checkpoint-00000001.bg";

const ours = (name) => at(`ours/${name}`);
const training = (more) => ({ data: [ours("labelled.bg")], output: at("new-run"), steps: 2, ...more });
const predicting = (more) => ({ run: ours("run"), data: ours("unlabelled.bg"), output: OUTPUT, ...more });
const encrypts = () => encrypt(ours("public"), { data: ROWS, output: OUTPUT });
const decrypts = (source) => () => decrypt(ours("secret"), ours(source), { output: OUTPUT });
const trainsAfresh = () => withServer(ours("server"), (fresh) => fresh.train(training()));
const predictsAfresh = () => withServer(ours("server"), (fresh) => fresh.predict(predicting()));

/** Every stored file, with the workflows that read it. */
const READERS = {
  "secret/plan.bg": [decrypts("run"), decrypts("result.bg")],
  "secret/secret-key.bg": [decrypts("run"), decrypts("result.bg")],
  "secret/encoding.bg": [decrypts("run"), decrypts("result.bg")],
  "public/plan.bg": [encrypts],
  "public/public-key.bg": [encrypts],
  "public/encoding.bg": [encrypts],
  "server/plan.bg": [trainsAfresh, predictsAfresh],
  "server/evaluation-keys.bg": [trainsAfresh, predictsAfresh],
  "server/initial-state.bg": [() => server.train(training())],
  "labelled.bg": [() => server.train(training()), () => server.predict(predicting({ data: ours("labelled.bg") }))],
  "unlabelled.bg": [() => server.predict(predicting())],
  [CHECKPOINT]: [
    decrypts(CHECKPOINT),
    () => server.predict(predicting({ run: ours(CHECKPOINT) })),
    () => server.train(training({ output: ours("run") })),
  ],
  "result.bg": [decrypts("result.bg")],
};
const FILES = Object.keys(READERS);

async function makeEveryFile(name, rate) {
  const path = (file) => at(`${name}/${file}`);
  const blocks = { model: "input 4; output 3", train: `batch 4; rate ${rate}`, crypto: "ring 2^8" };
  const project = await makeProject(path(""), blocks, { data: [ROWS] });
  await project.upload(ROWS, path("labelled.bg"));
  await project.upload(ROWS, path("unlabelled.bg"), { unlabelled: true });
  await withServer(project.server, async (own) => {
    await own.train({ data: [path("labelled.bg")], output: path("run"), steps: 1 });
    await own.predict({ run: path("run"), data: path("unlabelled.bg"), output: path("result.bg") });
  });
  // With no checkpoint to fall back on, `train` has to refuse a damaged one.
  rmSync(path("run/checkpoint-00000000.bg"));
}

await makeEveryFile("ours", 0.01);
await makeEveryFile("other-key", 0.01);
await makeEveryFile("other-plan", 0.02);
const server = await Server.open(ours("server"));
afterAll(() => server.dispose());

/** `replacement` is bytes, or a function that puts something at the path. */
async function withReplaced(file, replacement, use) {
  const [path, original] = [ours(file), readFileSync(ours(file))];
  rmSync(path);
  try {
    if (typeof replacement === "function") replacement(path);
    else writeFileSync(path, replacement);
    return await use();
  } finally {
    for (const each of [path, OUTPUT, at("new-run")]) rmSync(each, { recursive: true, force: true });
    writeFileSync(path, original);
  }
}

async function expectRefusal(file, replacement, cause, { readers = READERS[file], what = "" } = {}) {
  await withReplaced(file, replacement, async () => {
    for (const read of readers) {
      const error = await failureOf(read());
      expect(error, `${file} ${what}: ${error.stack}`).toBeInstanceOf(InputError);
      expect(error.message, what).toContain(ours(file));
      expect(error.message, what).toMatch(cause);
      expect(existsSync(OUTPUT)).toBe(false);
    }
  });
}

/** The file with right checksums over parts that `change` has altered. */
function forged(file, change) {
  const parts = takeApart(readFileSync(ours(file)));
  change(parts);
  return putTogether(parts);
}

test("the list of files is complete, and each reader accepts its file when whole", async () => {
  const found = readdirSync(ours(""), { recursive: true }).filter((name) => name.endsWith(".bg"));
  expect(found.sort()).toEqual(FILES.toSorted());
  cpSync(ours("run"), at("run-copy"), { recursive: true });
  for (const file of FILES) {
    const rebuilt = forged(file, () => {});
    expect(rebuilt.equals(readFileSync(ours(file)))).toBe(true);
    for (const read of READERS[file]) await withReplaced(file, rebuilt, read);
    rmSync(ours("run"), { recursive: true });
    cpSync(at("run-copy"), ours("run"), { recursive: true });
  }
});

test("1,000 truncations and bit flips each give an error that names the file", async () => {
  const random = seededRandom(6, "probe");
  const below = (limit) => Math.floor(random.uniform() * limit);
  // Chosen by byte, nearly every fault would land inside a record.
  const regions = {
    preamble: () => [0, PREAMBLE],
    header: ({ headerEnd }) => [PREAMBLE, headerEnd - PREAMBLE],
    "header's checksum": ({ headerEnd }) => [headerEnd, CHECKSUM],
    "record's start": ({ starts }, i) => [starts[i], 64],
    record: ({ starts, records }, i) => [starts[i], records[i].length],
    "record's checksum": ({ starts, records }, i) => [starts[i] + records[i].length, CHECKSUM],
  };
  const cases = FILES.flatMap((file) =>
    Object.keys(regions).flatMap((region) => ["flip", "flip", "cut"].map((fault) => ({ file, region, fault }))),
  );
  const order = random.permutation(cases.length);
  for (let round = 0; round < 1000; round++) {
    const { file, region, fault } = cases[order[round % cases.length]];
    const bytes = readFileSync(ours(file));
    const parts = takeApart(bytes);
    const [start, length] = regions[region](parts, below(parts.records.length));
    const offset = start + below(length);
    if (fault === "flip") bytes[offset] ^= 1 << below(8);
    await expectRefusal(
      file,
      fault === "cut" ? bytes.subarray(0, offset) : bytes,
      fault === "cut" ? /cut short/ : /damaged/,
      {
        readers: [READERS[file][below(READERS[file].length)]],
        what: `${fault} at ${offset}, in the ${region}`,
      },
    );
  }
}, 400_000);

describe.each(FILES)("%s is refused", (file) => {
  const from = (project, name = file) => readFileSync(at(`${project}/${name}`));

  test("if it is of another kind, key or plan", async () => {
    const [other, kind] = file === "result.bg" ? ["labelled.bg", "an upload"] : ["result.bg", "a prediction result"];
    const readers = READERS[file].slice(file === CHECKPOINT ? 1 : 0);
    await expectRefusal(file, from("ours", other), `is ${kind}. Give`, { readers });
    await expectRefusal(file, from("other-key"), "was made for another key");
    await expectRefusal(file, from("other-plan"), "was made for another plan");
  });

  test("if it has another version", async () => {
    const versioned = (version) => forged(file, (parts) => Object.assign(parts, { version, header: { new: true } }));
    await expectRefusal(file, versioned(4), /has format version 4.*Upgrade blindgrad/);
    await expectRefusal(
      file,
      forged(file, (parts) => Object.assign(parts, { version: 0 })),
      "was not written properly",
    );
  });

  test("if it is empty, longer, foreign, a folder or missing", async () => {
    await expectRefusal(file, "", "is cut short");
    await expectRefusal(file, Buffer.concat([from("ours"), Buffer.of(0)]), /is damaged: it has \d+ bytes/);
    await expectRefusal(file, irisPart(15), "is not a blindgrad file");
    await expectRefusal(file, mkdirSync, /is a folder|holds no checkpoint/);
    // To `train`, a run with no checkpoint is a new one.
    await expectRefusal(file, () => {}, /is missing|no such file/, { readers: READERS[file].slice(0, 2) });
  });

  test("if its checksums are right but its records are too few, too many or nonsense", async () => {
    const withRecords = (choose) =>
      forged(file, (parts) => {
        parts.records = choose(parts.records);
        Object.assign(parts.header, { lengths: parts.records.map(({ length }) => length), repeat: 1 });
      });
    const nonsense = forged(file, ({ records }) => {
      for (const record of records) record.fill(0xff);
    });
    for (const bytes of [withRecords(() => []), withRecords((records) => [...records, records[0]]), nonsense]) {
      await expectRefusal(file, bytes, "was not written properly");
    }
  });
});

test.each(["server/evaluation-keys.bg", "labelled.bg", "unlabelled.bg", "result.bg"])(
  "%s is refused if two records change places with their checksums",
  async (file) => {
    const bytes = readFileSync(ours(file));
    const { records, starts } = takeApart(bytes);
    const second = records.findLastIndex(
      (record, i) => records.findIndex(({ length }) => length === record.length) < i,
    );
    const { length } = records[second];
    const [a, b] = [starts[records.findIndex((record) => record.length === length)], starts[second]];
    const swapped = Buffer.from(bytes);
    bytes.copy(swapped, a, b, b + length + CHECKSUM);
    bytes.copy(swapped, b, a, a + length + CHECKSUM);
    await expectRefusal(file, swapped, "fails its checksum");
  },
);

test("an upload is refused if it has the records of another under the same key", async () => {
  await encrypt(ours("public"), { data: ROWS, output: at("twin.bg") });
  const [own, twin] = [ours("labelled.bg"), at("twin.bg")].map((path) => readFileSync(path));
  const [start] = takeApart(own).starts;
  await expectRefusal(
    "labelled.bg",
    Buffer.concat([own.subarray(0, start), twin.subarray(start)]),
    "fails its checksum",
  );
});

describe("right checksums do not save", () => {
  test.each([
    ["labelled.bg", { rows: 100 }],
    ["labelled.bg", { rows: 0 }],
    ["labelled.bg", { rows: 2 ** 50 }],
    ["labelled.bg", { labelled: false }],
    ["unlabelled.bg", { labelled: true }],
    ["unlabelled.bg", { rows: "10" }],
    [CHECKPOINT, { step: -1 }],
    [CHECKPOINT, { uploads: null }],
    ["server/initial-state.bg", { step: 0.5 }],
    ["result.bg", { rows: 1 }],
    ["result.bg", { output: "../output" }],
  ])("%s with the details %j", async (file, details) => {
    const bytes = forged(file, ({ header }) => Object.assign(header.details, details));
    await expectRefusal(file, bytes, "was not written properly");
  });

  test("an empty result of an output that the plan lacks", async () => {
    const bytes = forged("result.bg", (parts) => {
      parts.records = parts.header.lengths = [];
      parts.header.details.output = "absent";
    });
    await expectRefusal("result.bg", bytes, "was not written properly");
  });

  test("a checkpoint whose ciphertexts have other levels", async () => {
    const [low] = takeApart(readFileSync(ours("result.bg"))).records;
    const bytes = forged(CHECKPOINT, (parts) => {
      parts.records = parts.records.map(() => low);
      parts.header.lengths = parts.records.map(() => low.length);
    });
    await expectRefusal(CHECKPOINT, bytes, "do not have the plan's levels");
  });

  test.each(["public/public-key.bg", "public/plan.bg"])("%s of others under our fingerprints", async (file) => {
    const theirs = takeApart(readFileSync(at(`other-plan/${file}`)));
    const { plan, key } = takeApart(readFileSync(ours(file))).header;
    await expectRefusal(
      file,
      putTogether({ ...theirs, header: { ...theirs.header, plan, key } }),
      "another fingerprint",
    );
  });

  test.each(["public/encoding.bg", "secret/encoding.bg"])("%s whose schema does not fit its network", async (file) => {
    const bytes = forged(file, (parts) => {
      const encoding = JSON.parse(parts.records[0]);
      encoding.schema.features.pop();
      parts.records = [Buffer.from(JSON.stringify(encoding))];
      parts.header.lengths = [parts.records[0].length];
    });
    await expectRefusal(file, bytes, "was not written properly");
  });
});

test.each([
  ["public/public-key.bg", () => ["encrypt", ours("public"), "--data", ROWS]],
  ["labelled.bg", () => ["train", ours("server"), "--data", ours("labelled.bg")]],
  ["server/evaluation-keys.bg", () => ["predict", ours("server"), "--run", ours("run"), "--data", ours("labelled.bg")]],
  ["result.bg", () => ["decrypt", ours("secret"), ours("result.bg")]],
])("a command that meets a damaged %s exits with 2 and no stack trace", async (file, args) => {
  const bytes = readFileSync(ours(file));
  bytes[bytes.length >> 1] ^= 1;
  const { code, stdout, stderr } = await withReplaced(file, bytes, () => blindgrad([...args(), "-o", OUTPUT]));
  expect(stderr).toContain(`${ours(file)} is damaged`);
  expect(stderr).not.toMatch(STACK_TRACE);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
});
