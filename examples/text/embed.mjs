// node embed.mjs SENTENCES.csv ROWS.jsonl
// An owner runs this on its own machine. The column `text` becomes 384 numbers, and the other columns stay.
import { readFileSync, writeFileSync } from "node:fs";
import { pipeline } from "@huggingface/transformers";
import { parse } from "csv-parse/sync";

const [input, output] = process.argv.slice(2);
if (!output) throw new Error("Usage: node embed.mjs SENTENCES.csv ROWS.jsonl");
const rows = parse(readFileSync(input), { columns: true, bom: true });
if (!rows.every((row) => "text" in row))
  throw new Error(`${input} has no column "text". Give the sentences that name.`);

const embed = await pipeline("feature-extraction", "Xenova/all-MiniLM-L6-v2", { dtype: "fp32" });
const lines = [];
for (let first = 0; first < rows.length; first += 32) {
  const some = rows.slice(first, first + 32);
  const sentences = some.map(({ text }) => text);
  const vectors = (await embed(sentences, { pooling: "mean", normalize: true })).tolist();
  for (const [i, { text: _, ...others }] of some.entries()) {
    lines.push(JSON.stringify({ embedding: vectors[i].map((value) => Number(value.toFixed(5))), ...others }));
  }
}
writeFileSync(output, `${lines.join("\n")}\n`);
