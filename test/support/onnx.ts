// Runs exported models in onnxruntime, as a user would: with none of blindgrad's own reading or encoding.

import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import * as ort from "onnxruntime-web";

ort.env.wasm.numThreads = 1;

export const { Tensor } = ort;

/** `model` is a path or bytes, and `feedsFor` gets the inputs' metadata. Gives each output's rows, by its name. */
export async function onnxOutputs(model, feedsFor) {
  const session = await ort.InferenceSession.create(typeof model === "string" ? readFileSync(model) : model);
  try {
    const results = await session.run(feedsFor(session.inputMetadata));
    const rowsOf = ({ data, dims: [rows, width] }) =>
      Array.from({ length: rows }, (_, i) => (width ? Array.from(data.slice(i * width, (i + 1) * width)) : data[i]));
    return Object.fromEntries(session.outputNames.map((name) => [name, rowsOf(results[name])]));
  } finally {
    await session.release();
  }
}

/** The same by position, since an output gives way to a column of its name: `labels` and `scores`, or `values`. */
export async function runOnnx(model, feedsFor) {
  const [first, scores, probabilities] = Object.values(await onnxOutputs(model, feedsFor));
  return scores ? { labels: first, scores, ...(probabilities && { probabilities }) } : { values: first };
}

/** For a plain CSV file with a header. `rows` are its records, by column name. */
export async function runOnnxOnCsv(model, csv) {
  const rows = parse(readFileSync(csv), { columns: true, bom: true });
  const tensorOf = ({ name, type }) => {
    if (!(name in rows[0])) throw new Error(`${csv} has no column ${name}`);
    const cells = rows.map((row) => row[name]);
    return new Tensor(type, type === "string" ? cells : Float64Array.from(cells, Number.parseFloat), [rows.length, 1]);
  };
  const results = await runOnnx(model, (inputs) =>
    Object.fromEntries(inputs.map((input) => [input.name, tensorOf(input)])),
  );
  return { rows, ...results };
}
