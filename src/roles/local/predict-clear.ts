// Predictions from a weights file alone, with nothing encrypted.

import { loadTestRows } from "../../data/dataset.js";
import type { Assessment } from "../../data/metrics.js";
import { assess } from "../../data/metrics.js";
import type { TableSource } from "../../data/read/rows.js";
import { encodeSlices } from "../../data/slices.js";
import { warningsAbout } from "../../data/verdict.js";
import type { WeightsFile } from "../../data/weights/format.js";
import { outputWidth, predictorOf, throughExit } from "../../data/weights/forward.js";
import { type Matrix, zeros } from "../../ir/matrix.js";
import { evaluate } from "../../runtime/tensors.js";
import { sum } from "../../support/arrays.js";
import { eventLoopYielder, type Observer } from "../../support/observer.js";

/** The raw outputs for every row of the file, in order. `exit` counts the classifiers from 1; the default is the last. */
export async function predictInTheClear(
  weights: WeightsFile,
  data: TableSource,
  options: Observer & { exit?: number },
): Promise<Matrix> {
  const { graph, parameters } = throughExit(predictorOf(weights), options.exit);
  const columns = outputWidth(graph);
  const yieldIfDue = eventLoopYielder(options);
  const slices: Matrix[] = [];
  for await (const inputs of encodeSlices(weights.schema, columns, data, { labelled: false, onNote: options.onNote })) {
    slices.push(...evaluate(graph, new Map([...parameters, ...inputs]), 0).values());
    await yieldIfDue();
  }
  const outputs = zeros(sum(slices.map(({ rows }) => rows)), columns);
  let offset = 0;
  for (const { values } of slices) {
    outputs.values.set(values, offset);
    offset += values.length;
  }
  return outputs;
}

/** How good the weights are on labelled rows. */
export async function assessInTheClear(
  weights: WeightsFile,
  data: TableSource,
  options: Observer & { exit?: number },
): Promise<Assessment> {
  const { graph, parameters } = throughExit(predictorOf(weights), options.exit);
  const { onNote = () => {} } = options;
  const rows = await loadTestRows(weights.schema, outputWidth(graph), data, onNote);
  const [outputs] = evaluate(graph, new Map([...parameters, ["features", rows.features]]), 0).values();
  const assessment = assess(weights.schema, outputs, rows, weights.emphasis);
  for (const line of warningsAbout(assessment, weights.schema)) onNote(line);
  return assessment;
}
