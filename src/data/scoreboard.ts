// Checkpoints side by side: which is the best, and their table.

import { groupBy } from "../support/arrays.js";
import { formatCount, formatScore } from "../support/format.js";
import { printable } from "../support/messages.js";
import type { Assessment } from "./metrics.js";
import type { RankingFigures } from "./score-moments.js";
import type { TotalFigures } from "./score-totals.js";

export interface ScoredCheckpoint extends Partial<Omit<TotalFigures, "loss">>, Partial<RankingFigures> {
  /** As it was given to `score`. */
  readonly run: string;
  readonly step: number;
  readonly rate: number;
  /**
   * The k of the run's `loss weighted k`, or 0 for the plain square loss. Only losses with the same k can be compared.
   */
  readonly emphasis: number;
  readonly rows: number;
  /** Null if it diverged, and it then has no other figure. */
  readonly loss: number | null;
  readonly diverged: boolean;
  /** The full assessment, which only `score --pairs` allows, since totals do not give it. */
  readonly test?: Assessment;
}

export interface Scores {
  readonly checkpoints: readonly ScoredCheckpoint[];
  /** The checkpoint of the least loss, and the latest of equals, for each loss that the runs have. Empty if all diverged. */
  readonly best: readonly ScoredCheckpoint[];
}

export function rank(checkpoints: readonly ScoredCheckpoint[]): Scores {
  const sound = checkpoints
    .filter(({ diverged }) => !diverged)
    .sort((a, b) => (a.loss ?? 0) - (b.loss ?? 0) || b.step - a.step);
  return { checkpoints, best: groupBy(sound, ({ emphasis }) => `${emphasis}`).map(([least]) => least) };
}

export function scoresFile(scores: Scores): object {
  return { format: "blindgrad-scores", version: 1, ...scores };
}

const figure = (value: number | null | undefined): string =>
  typeof value === "number" ? formatScore({ rmse: value }) : "";

export function checkpointCells({ checkpoints, best }: Scores): string[][] {
  const paired = checkpoints.some(({ test }) => test && "accuracy" in test);
  const estimated = checkpoints.some(({ auc }) => auc !== undefined);
  const further = paired ? ["Accuracy", "AUC"] : estimated ? ["AUC", "Calibration error"] : [];
  const rows = checkpoints.map((each) => {
    const { run, rate, step, loss, baselineLoss, rmse, r2, test, auc, calibrationError } = each;
    const ranking =
      test && "accuracy" in test
        ? [formatScore(test), figure(test.auc)]
        : [auc, calibrationError].map((value) => value?.toFixed(3) ?? "");
    const figures = [
      loss === null ? "diverged" : figure(loss),
      ...[baselineLoss, rmse, r2].map(figure),
      ...ranking.slice(0, further.length),
    ];
    return [printable(run), `${rate}`, `${step}`, ...figures, best.includes(each) ? "best" : ""];
  });
  return [["Run", "Rate", "Step", "Loss", "Baseline", "RMSE", "R²", ...further, ""], ...rows];
}

export function calibrationCells({ calibration, classes }: ScoredCheckpoint): string[][] {
  if (!calibration || !classes) return [];
  const name = printable(classes[1].name);
  return [
    [`Probability of ${name}`, "Rows (estimated)", `Share that is ${name}`],
    ...calibration.map(({ predicted, rows, observed }) => [predicted.toFixed(2), `${rows}`, observed.toFixed(2)]),
  ];
}

export function meanScoreCells({ classes = [] }: ScoredCheckpoint): string[][] {
  const names = classes.map(({ name }) => printable(name));
  const outputs = classes.find(({ meanScores }) => meanScores)?.meanScores?.length ?? 0;
  if (outputs === 0) return [];
  return [
    ["Class", "Rows", ...names.slice(-outputs).map((name) => `Mean score for ${name}`)],
    ...classes.map(({ rows, meanScores }, i) => [
      names[i],
      `${rows}`,
      ...(meanScores ?? []).map((mean) => mean.toFixed(3)),
    ]),
  ];
}

export function conclusionsOf({ best }: Scores): string[] {
  if (best.length === 0) {
    return [
      "Every checkpoint overflowed. If that includes step 0, look for the rows that `encrypt` named as far out of range.",
    ];
  }
  return best.map(({ run, step, rows, loss, baselineLoss = 0, emphasis }) => {
    const among = best.length === 1 ? "" : ` with \`loss ${emphasis === 0 ? "square" : `weighted ${emphasis}`}\``;
    const poor = (loss ?? 0) >= baselineLoss ? " That is no better than one answer for all rows." : "";
    return `The best${among} is step ${step} of ${printable(run)}, at a loss of ${figure(loss)} on ${formatCount(rows, "row")}.${poor}`;
  });
}
