// Loss and score, for each exit, over stretches of steps.

import type { Schema } from "../../data/encode/schema.js";
import type { Drawing, EpochFigures } from "../../data/epochs.js";
import { type RocPoint, rocCurves, score } from "../../data/metrics.js";
import { warningsAbout } from "../../data/verdict.js";
import { type Matrices, named } from "../../ir/matrix.js";
import { exitLosses } from "../../passes/exit-losses.js";
import { evaluate } from "../../runtime/tensors.js";
import type { StepListener } from "./clear-training.js";
import { type Experiment, outputsOf, testAssessment, testScore } from "./experiment.js";

/** Each point of a curve scores the test rows. */
const MOST_POINTS = 60;

export interface Recorder {
  readonly listener: StepListener;
  readonly epochs: readonly EpochFigures[];
  /** Null for arrays, and unless it was asked for. */
  drawing(caption: string, state: Matrices): Drawing | null;
}

export function recorderOf(experiment: Experiment, draw: boolean | undefined): Recorder {
  const { table, batches, steps } = experiment;
  const epochs = table && recordFigures(experiment, table.data.schema, batches.length);
  const points = table && draw ? recordFigures(experiment, table.data.schema, Math.ceil(steps / MOST_POINTS)) : null;
  return {
    listener(...step) {
      for (const each of [epochs, points]) each?.listener(...step);
    },
    epochs: epochs?.figures ?? [],
    drawing(caption, state) {
      if (!table || !epochs || !points) return null;
      const test = testAssessment(experiment, state);
      const warnings = test ? [...warningsAbout(test, table.data.schema)] : [];
      return { caption, epochs: epochs.figures, points: points.figures, test, warnings, roc: rocOf(experiment, state) };
    },
  };
}

/** Empty unless there are test rows of two classes. */
function rocOf({ table, computation }: Experiment, state: Matrices): RocPoint[] {
  const { schema, test } = table?.data ?? {};
  if (!test || schema?.task !== "classify" || schema.label.classes.length > 2) return [];
  return rocCurves(schema, outputsOf(computation, state, test.features), test.targets)[0];
}

/** The listener fills `figures` as training goes, `every` so many steps. */
function recordFigures(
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
