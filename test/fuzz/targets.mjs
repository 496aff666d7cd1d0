// The parsers that we wrote, each with inputs to start from. `read` may refuse its bytes, and `attempt` judges how.

import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { Schema } from "../../dist/data/encode/schema.js";
import { profileData } from "../../dist/data/profile/profile.js";
import { readIdx } from "../../dist/data/read/idx.js";
import { readTable } from "../../dist/data/read/table.js";
import { agreementOf } from "../../dist/data/summary/agreed.js";
import { fitToSummaries } from "../../dist/data/summary/fit.js";
import { parseSummary } from "../../dist/data/summary/format.js";
import { InputError, parseModel, printModel } from "../../dist/index.js";
import { DEFAULT_DATA } from "../../dist/model/model.js";
import { Checkpoint } from "../../dist/store/checkpoint.js";
import { Container } from "../../dist/store/container.js";
import { KINDS } from "../../dist/store/header.js";
import { KeyFolder } from "../../dist/store/key-folder.js";
import { parsePlan } from "../../dist/store/plan-file.js";
import { readResult } from "../../dist/store/result.js";
import { readScores } from "../../dist/store/scores.js";
import { Upload } from "../../dist/store/upload.js";
import { sheetOf, workbookOf } from "../data/workbook.mjs";
import { putTogether, takeApart } from "../support/container.mjs";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const bytesOf = (path) => readFileSync(inProject(path));
const filesIn = (folder, pattern) =>
  readdirSync(inProject(folder)).flatMap((name) => (pattern.test(name) ? [bytesOf(`${folder}/${name}`)] : []));

export const scratch = mkdtempSync(join(tmpdir(), "blindgrad-fuzz-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
const INPUT = join(scratch, "input");

function stored(bytes, path = INPUT) {
  writeFileSync(path, bytes);
  return path;
}

const TEXTS = [
  'id,dose,zip,born,y\nP01,"1,5 mg",0071,31/01/2024,a\nP01,<0.4,071,01/02/2024,b\nP02,.,514xx,14:05,NA\nP03,2 mg,250,,a\n',
  "Title\n\nx;price;y\n1.234;1.200,50 €;1\n0,5;(12) €;0\nInf;3 €;1\nTotal;9;\n",
  "sep=|\r1|2|a\r3|4|b\r",
  "1.5 2\ta\n  2.5 3 b\n",
  '{"a": 1, "s": null, "v": [1, 2], "y": "p"}\n{"a": NaN, "s": {"k": "\\u00e9"}, "v": [3, 4], "y": "q"}\n',
  '[{"a": 1.5, "t": "]\\"", "y": true},\n {"a": -Infinity, "t": {"u": [{}]}, "y": false}, {"a": 2, "y": true}]',
  "% c\n@relation r\n@attribute 'a 1' real\n@attribute y {p, q}\n@data\n1.5,p\n?,q\n{0 2, 1 q}\n",
  "+1 1:0.5 3:2 # c\n-1 qid:2 2:1.5\n",
].map((text) => Buffer.from(text));

const SHEET = `<sheetData>${sheetOf([
  ["x", "g", "y"],
  ["1.5", "p", "a"],
  ["2", "", "b"],
])}<row r="4"><c r="A4"><f>A2</f><v/></c><c r="B4" t="d"><v>2024-01-31T12:00:00</v></c><c r="C4" t="e"><v>#N/A</v></c></row></sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>`;

async function readColumns(bytes) {
  const table = await readTable(stored(bytes));
  for (const i of table.columns.keys()) table.cells(i);
}

/** A stored file's header as text, and then any record that is text too. Checksums would hide them from a fuzzer. */
const STORED = [
  "labelled.bg",
  "result.bg",
  "scores.bg",
  "weights.bg",
  "other-run/checkpoint-00000001.bg",
  "public/encoding.bg",
].map((name) => takeApart(bytesOf(`test/fixtures/v2/${name}`)));
const isText = (record) => record[0] === "{".charCodeAt(0);
cpSync(inProject("test/fixtures/v2/public"), join(scratch, "public"), { recursive: true });
const keys = await KeyFolder.open(join(scratch, "public"), "public");

function sealed(bytes) {
  const [headerText, ...texts] = bytes.toString().split("\n");
  let header;
  try {
    header = JSON.parse(headerText);
  } catch {
    return bytes;
  }
  const like = STORED.find((file) => file.header.kind === header?.kind) ?? STORED[0];
  const records = like.records.map((record) => (isText(record) ? Buffer.from(texts.shift() ?? "") : record));
  if (like.records.some(isText) && header?.kind) header.lengths = records.map(({ length }) => length);
  return putTogether({ version: like.version, header, records });
}

async function readStored(bytes) {
  const path = stored(sealed(bytes), join(scratch, "public/encoding.bg"));
  const file = await Container.open(path, Object.keys(KINDS), keys.identity);
  const { kind } = file.header;
  if (kind === "encoding") await (await KeyFolder.open(join(scratch, "public"), "public")).encoding();
  if (kind === "upload") await Upload.open(path, keys);
  if (kind === "checkpoint" || kind === "weights") await Checkpoint.of(file, keys);
  if (kind === "result") readResult(file, keys.plan);
  if (kind === "scores") readScores(file, keys.plan);
  await file.read(0);
}

const IDX = Buffer.from([0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0, 1, 9, 8, 7, 6]);

export const TARGETS = {
  /** As far as `init` takes a table: its layout, the guesses, and a fitted encoding. */
  text: {
    seeds: [...TEXTS, gzipSync(TEXTS[0]), Buffer.from(`\ufeff${TEXTS[1]}`, "utf16le")],
    read: (bytes) => profileData(stored(bytes), {}),
  },
  workbook: {
    seeds: [SHEET.replace("<v/>", "<v>1.5</v>"), SHEET].map((text) => Buffer.from(text)),
    read: (bytes) => readColumns(workbookOf([bytes.toString()])),
  },
  arrays: {
    seeds: [...filesIn("test/fixtures/formats", /\.np[yz]$/), IDX],
    read: (bytes) => (bytes[0] === 0 ? readIdx(stored(bytes), "images") : readColumns(bytes)),
  },
  summary: {
    seeds: [bytesOf("test/fuzz/summary.txt")],
    read(bytes) {
      const agreement = agreementOf([parseSummary(bytes.toString(), INPUT)], [], () => {});
      const settings = { task: agreement.task, missing: "flag", pieces: 3, components: 4, damping: 0.1, length: 2 };
      Schema.parse(fitToSummaries(agreement, { ...DEFAULT_DATA, ...settings }).schema);
    },
  },
  model: {
    seeds: [...filesIn("examples", /\.mlp$/), ...filesIn("bench/records", /\.mlp$/)],
    read(bytes) {
      const printed = printModel(parseModel(bytes.toString(), INPUT));
      if (printModel(parseModel(printed)) !== printed) throw new Error("The model does not print as it parses.");
    },
  },
  plan: {
    seeds: [
      bytesOf("test/fixtures/v1/plan.json"),
      bytesOf("test/fixtures/v2/plan.json"),
      bytesOf("test/fuzz/diagonals-plan.txt"),
    ],
    read: (bytes) => parsePlan(bytes, INPUT),
  },
  stored: {
    seeds: [
      ...STORED.map(({ header, records }) =>
        Buffer.from([JSON.stringify(header), ...records.filter(isText)].join("\n")),
      ),
      bytesOf("test/fixtures/v2/public/encoding.bg"),
    ],
    read: readStored,
  },
};

/** What JavaScript itself says when code meets a value that it did not expect. */
const SLIPS = /Cannot read prop|is not (?:a function|iterable|defined)|Invalid (?:typed )?array length|call stack/;

/** "read" or "refused". Throws for a crash, and for a message that lacks the file, a cause or a remedy. */
export async function attempt(target, bytes) {
  try {
    await TARGETS[target].read(bytes);
    return "read";
  } catch (error) {
    const { message } = error;
    const quotesInput = SLIPS.test(bytes.toString("latin1"));
    const explains = message.includes(scratch) && /[.:]\s+\S/.test(message) && (quotesInput || !SLIPS.test(message));
    if (error instanceof InputError && explains) return "refused";
    throw error;
  }
}
