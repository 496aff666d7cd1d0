// Loss and score, epoch by epoch, for each exit.

import type { Schema } from "../../data/encode/schema.js";
import type { EpochFigures } from "../../data/epochs.js";
import { score } from "../../data/metrics.js";
import { type Matrices, named } from "../../ir/matrix.js";
import type { Computation } from "../../ir/tensor.js";
import { exitLosses } from "../../passes/exit-losses.js";
import { evaluate } from "../../runtime/tensors.js";
import type { StepListener } from "./clear-training.js";
import { type Experiment, testScore } from "./experiment.js";

/** The listener fills `epochs` as training goes. */
export function recordEpochs(
  experiment: Experiment,
  schema: Schema,
  source: Computation,
): { epochs: EpochFigures[]; listener: StepListener } {
  const { computation, batches, steps } = experiment;
  const lossGraph = exitLosses(source);
  const epochs: EpochFigures[] = [];
  const fresh = (): { name: string; rows: number; loss: number; merit: number }[] =>
    computation.outputs.map((name) => ({ name, rows: 0, loss: 0, merit: 0 }));
  let totals = fresh();

  const listener = (step: number, inputs: Matrices, results: Matrices): void => {
    const batch = { features: named(inputs, "features"), targets: named(inputs, "targets") };
    const losses = evaluate(lossGraph, new Map([...results, ...inputs]), 0);
    for (const total of totals) {
      const outputs = named(results, total.name);
      const scored = score(schema, outputs, batch);
      total.rows += scored.rows;
      total.loss += named(losses, total.name).values[0];
      total.merit += scored.rows * ("accuracy" in scored ? scored.accuracy : scored.rmse ** 2);
    }
    if (step % batches.length !== 0 && step !== steps) return;
    const exits = totals.map(({ name, rows, loss, merit }) => ({
      name,
      loss: loss / rows,
      train: schema.task === "classify" ? { rows, accuracy: merit / rows } : { rows, rmse: Math.sqrt(merit / rows) },
      test: testScore(experiment, results, name),
    }));
    epochs.push({ epoch: epochs.length + 1, step, exits });
    totals = fresh();
  };
  return { epochs, listener };
}
