// Loss and score, epoch by epoch, for each exit.

import { type Score, score } from "../data/metrics.js";
import { type Matrices, named } from "../ir/matrix.js";
import type { StepListener } from "./clear-training.js";
import { type Experiment, testScore } from "./experiment.js";

export interface ExitFigures {
  readonly name: string;
  /** ½‖e‖² a row. Like `train`, it is taken over the epoch's batches, each before its own update. */
  readonly loss: number;
  readonly train: Score;
  /** At the end of the epoch. */
  readonly test: Score | null;
}

export interface EpochFigures {
  readonly epoch: number;
  /** The steps finished. The last epoch may be cut short. */
  readonly step: number;
  readonly exits: readonly ExitFigures[];
}

/** The listener fills `epochs` as training goes. */
export function recordEpochs(experiment: Experiment): { epochs: EpochFigures[]; listener: StepListener } {
  const { computation, batches, steps, data } = experiment;
  const epochs: EpochFigures[] = [];
  const fresh = (): { name: string; rows: number; loss: number; merit: number }[] =>
    computation.outputs.map((name) => ({ name, rows: 0, loss: 0, merit: 0 }));
  let totals = fresh();

  const listener = (step: number, inputs: Matrices, results: Matrices): void => {
    const batch = { features: named(inputs, "features"), targets: named(inputs, "targets") };
    for (const total of totals) {
      const outputs = named(results, total.name);
      const scored = score(data.schema, outputs, batch);
      total.rows += scored.rows;
      total.loss += outputs.values.reduce((sum, value, i) => sum + (value - batch.targets.values[i]) ** 2 / 2, 0);
      total.merit += scored.rows * ("accuracy" in scored ? scored.accuracy : scored.rmse ** 2);
    }
    if (step % batches.length !== 0 && step !== steps) return;
    const exits = totals.map(({ name, rows, loss, merit }) => ({
      name,
      loss: loss / rows,
      train:
        data.schema.task === "classify" ? { rows, accuracy: merit / rows } : { rows, rmse: Math.sqrt(merit / rows) },
      test: testScore(experiment, results, name),
    }));
    epochs.push({ epoch: epochs.length + 1, step, exits });
    totals = fresh();
  };
  return { epochs, listener };
}
