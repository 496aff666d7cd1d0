// Changes one stored file at a time, makes its checksums right again, and hands it to everything that reads it. Each
// must read it cleanly or refuse it by name. Build first.
//
//   node test/support/fuzz.mjs FIXTURES RUNS [SEED] [TRAINER]
//
// FIXTURES is a folder of test/fixtures. With TRAINER, that C++ program is the reader, in place of the library.

import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { DivergenceError, decrypt, decryptScores, encrypt, InputError, Server } from "../../dist/index.js";
import { seededRandom } from "../../dist/support/random.js";
import { putTogether, takeApart } from "./container.mjs";

const [fixtures, runs, seed = 1, trainer] = process.argv.slice(2);
const program = trainer && resolve(trainer);
const folder = mkdtempSync(join(tmpdir(), "blindgrad-fuzz-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
cpSync(fixtures, folder, { recursive: true });
process.chdir(folder);

const random = seededRandom(Number(seed), "probe");
const below = (limit) => Math.floor(random.uniform() * limit);
const oneOf = (items) => items[below(items.length)];

const VALUES = [
  0,
  1,
  2,
  3,
  -1,
  0.5,
  2 ** 31,
  2 ** 32,
  2 ** 53 - 1,
  1e300,
  "",
  "rows",
  "x".repeat(99),
  null,
  true,
  [],
  {},
  [0],
];
const WORDS = [0n, 1n, 2n, 3n, 255n, 2n ** 31n, 2n ** 32n, 2n ** 63n, 2n ** 64n - 1n];

/** With one part replaced, dropped or repeated. Text that holds JSON is changed as JSON. */
function changedValue(value) {
  if (typeof value === "string" && value.startsWith("{")) return JSON.stringify(changedValue(JSON.parse(value)));
  const keys = typeof value === "object" && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || below(12) === 0)
    return typeof value === "number" && below(2) ? value + oneOf([-1, 1]) : oneOf(VALUES);
  const key = oneOf(keys);
  if (below(8) > 0) return Object.assign(structuredClone(value), { [key]: changedValue(value[key]) });
  return Array.isArray(value) ? value.toSpliced(key, ...oneOf([[1], [0, value[key]]])) : { ...value, [key]: undefined };
}

function changedRecord(original) {
  if (original[0] === "{".charCodeAt(0)) return Buffer.from(changedValue(original.toString()));
  const record = Buffer.from(original);
  // The first words say what the rest is, so they get most of the changes.
  const word = 8 * below(below(3) ? 14 : record.length / 8);
  return oneOf([
    () => record.fill(record[word] ^ (1 << below(8)), word, word + 1),
    () => record.fill(Buffer.from(BigUint64Array.of(oneOf(WORDS)).buffer), word, word + 8),
    () => record.fill(oneOf([0, 255]), word),
    () => record.subarray(0, oneOf([word, below(record.length)])),
    () => Buffer.concat([record, record.subarray(0, oneOf([1, 8, record.length]))]),
  ])();
}

function changedFile(bytes) {
  const { version, header, records } = takeApart(bytes);
  const [i, j] = [below(records.length), below(records.length)];
  const change = oneOf(["header", "details", "record", "record", "record", "order", "version"]);
  if (change === "header") return putTogether({ version, header: changedValue(header), records });
  if (change === "details") header.details = changedValue(header.details);
  if (change === "order") [records[i], records[j]] = [records[j], records[i]];
  if (change === "record") records[i] = changedRecord(records[i]);
  if (header.repeat === 1) header.lengths = records.map(({ length }) => length);
  return putTogether({ version: change === "version" ? below(5) : version, header, records });
}

const quiet = { onNote() {} };
const serving = (call) => async () => {
  const server = await Server.open("server");
  await call(server).finally(() => server.dispose());
};
const trains = program
  ? trainsInCpp
  : serving((server) => server.train({ data: "labelled.bg", output: "new-run", steps: 2 }));
const resumes = () => {
  cpSync("run", "new-run", { recursive: true });
  return trains();
};
const predicts = serving((server) => server.predict({ run: "run", data: "unlabelled.bg", output: "new.bg" }));
const encrypts = () => encrypt("public", { data: "rows.csv", output: "new.bg", ...quiet });
const decrypts = (source) => () => decrypt("secret", source);

function trainsInCpp() {
  const args = ["server", "--data", "labelled.bg", "--steps", "2", "-o", "new-run"];
  const { status, stderr } = spawnSync(program, args, { encoding: "utf8" });
  if (status !== 0) throw status === 2 ? new InputError(stderr) : new Error(`Exit ${status}: ${stderr}`);
}

const OF_SERVER = {
  "server/plan.bg": [trains],
  "server/evaluation-keys.bg": [trains],
  "server/initial-state.bg": [trains],
  "labelled.bg": [trains],
  "run/checkpoint-00000001.bg": program ? [resumes] : [resumes, predicts, decrypts("run")],
};
const OF_OTHERS = {
  "public/public-key.bg": [encrypts],
  "public/encoding.bg": [encrypts],
  "secret/secret-key.bg": [decrypts("run")],
  "unlabelled.bg": [predicts],
  "result.bg": [decrypts("result.bg")],
  "other-run/checkpoint-00000001.bg": [decrypts("other-run")],
  "weights.bg": [decrypts("weights.bg")],
  "scores.bg": [() => decryptScores("secret", "scores.bg")],
  "pairs.bg": [() => decryptScores("secret", "pairs.bg")],
};
const readers = Object.entries({ ...OF_SERVER, ...(!program && OF_OTHERS) }).filter(([file]) => existsSync(file));

const endings = { clean: 0, refused: 0, wrong: 0 };
for (let run = 0; run < Number(runs); run++) {
  const [file, reads] = readers[run % readers.length];
  const original = readFileSync(file);
  writeFileSync(file, changedFile(original));
  try {
    await oneOf(reads)();
    endings.clean++;
  } catch (error) {
    const named = error instanceof DivergenceError || (error instanceof InputError && error.message.includes(".bg"));
    endings[named ? "refused" : "wrong"]++;
    if (!named) console.error(`Run ${run}, on ${file}: ${error.stack}`);
  }
  writeFileSync(file, original);
  for (const made of ["new-run", "new.bg"]) rmSync(made, { recursive: true, force: true });
}
console.log(JSON.stringify(endings));
process.exitCode = endings.wrong > 0 ? 1 : 0;
