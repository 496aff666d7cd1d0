// Time and peak memory of reading a table, and how they grow with its rows. Each figure is from a fresh process.
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadData } from "../dist/data/dataset.js";
import { streamTable } from "../dist/data/read/table.js";
import { DEFAULT_DATA, DEFAULT_TRAIN } from "../dist/model/model.js";
import { range } from "../dist/support/arrays.js";
import { formatBytes, formatSeconds, formatTable } from "../dist/support/format.js";

const SIZES = [60_000, 600_000];
const FORMATS = ["csv", "parquet", "npy", "npz", "jsonl", "json", "arff", "libsvm", "feather"];
const NUMBERS = 10;
const COLOURS = ["red", "green", "blue"];
const BLOCK = 1000;

const WAYS = {
  async "load and encode"(file) {
    const network = { inputs: NUMBERS + COLOURS.length, outputs: 2 };
    const { owners } = await loadData({ network, data: DEFAULT_DATA, train: DEFAULT_TRAIN }, { data: [file] });
    return owners[0].features.rows;
  },
  async "survey and stream"(file) {
    let rows = 0;
    for await (const slice of (await streamTable(file)).slices(BLOCK)) {
      rows += slice.columns.map((_, i) => slice.cells(i))[0].length;
    }
    return rows;
  },
};

function writeTable(file, rows) {
  const line = (row) => {
    const numbers = range(NUMBERS).map((i) => (100 * Math.sin(row * NUMBERS + i)).toFixed(2));
    return `${numbers},${COLOURS[row % COLOURS.length]},${row % 2 ? "yes" : "no"}\n`;
  };
  writeFileSync(file, `${range(NUMBERS).map((i) => `x${i}`)},colour,label\n`);
  for (let start = 0; start < rows; start += BLOCK) {
    appendFileSync(
      file,
      range(BLOCK)
        .map((i) => line(start + i))
        .join(""),
    );
  }
}

async function measure(way, file) {
  const start = performance.now();
  const rows = await WAYS[way](file);
  const [seconds, peak] = [(performance.now() - start) / 1000, process.resourceUsage().maxRSS * 1024];
  return [way, rows.toLocaleString("en"), formatBytes(statSync(file).size), formatSeconds(seconds), formatBytes(peak)];
}

function compare() {
  const folder = mkdtempSync(join(tmpdir(), "blindgrad-reading-"));
  try {
    const stems = SIZES.map((rows) => join(folder, `${rows}`));
    for (const [i, stem] of stems.entries()) {
      writeTable(`${stem}.csv`, SIZES[i]);
      execFileSync("python3", [fileURLToPath(new URL("reading.py", import.meta.url)), stem]);
    }
    const cases = [["load and encode", "csv"], ...FORMATS.map((format) => ["survey and stream", format])];
    const results = cases.flatMap(([way, format]) =>
      stems.map((stem) => [
        format,
        ...JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), way, `${stem}.${format}`])),
      ]),
    );
    return formatTable([["format", "way", "rows", "file", "time", "peak memory"], ...results]).join("\n");
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [way, file] = process.argv.slice(2);
console.log(way ? JSON.stringify(await measure(way, file)) : compare());
