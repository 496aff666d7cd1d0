// Loss and score, for each exit, over stretches of steps.

import type { Schema } from "../../data/encode/schema.js";
import type { EpochFigures } from "../../data/epochs.js";
import { score } from "../../data/metrics.js";
import { type Matrices, named } from "../../ir/matrix.js";
import { exitLosses } from "../../passes/exit-losses.js";
import { evaluate } from "../../runtime/tensors.js";
import type { StepListener } from "./clear-training.js";
import { type Experiment, testScore } from "./experiment.js";

/** The listener fills `figures` as training goes, `every` so many steps. */
export function recordFigures(
  experiment: Experiment,
  schema: Schema,
  every: number,
): { figures: EpochFigures[]; listener: StepListener } {
  const { computation, trainee, steps } = experiment;
  const lossGraph = exitLosses(trainee.source);
  const figures: EpochFigures[] = [];
  const fresh = (): { name: string; rows: number; loss: number; merit: number }[] =>
    computation.outputs.map((name) => ({ name, rows: 0, loss: 0, merit: 0 }));
  let totals = fresh();

  const listener = (step: number, inputs: Matrices, results: Matrices): void => {
    const batch = { features: named(inputs, "features"), targets: named(inputs, "targets") };
    const losses = evaluate(lossGraph, new Map([...results, ...inputs]), 0);
    for (const total of totals) {
      const outputs = named(results, total.name);
      const scored = score(schema, outputs, batch, experiment.table?.model.train.emphasis);
      total.rows += scored.rows;
      total.loss += named(losses, total.name).values[0];
      total.merit += scored.rows * ("accuracy" in scored ? scored.accuracy : scored.rmse ** 2);
    }
    if (step % every !== 0 && step !== steps) return;
    const exits = totals.map(({ name, rows, loss, merit }) => ({
      name,
      loss: loss / rows,
      train: schema.task === "classify" ? { rows, accuracy: merit / rows } : { rows, rmse: Math.sqrt(merit / rows) },
      test: testScore(experiment, results, name),
    }));
    figures.push({ epoch: figures.length + 1, step, exits });
    totals = fresh();
  };
  return { figures, listener };
}
