// An assessment in words and tables.

import { sum } from "../support/arrays.js";
import { formatScore, formatTable } from "../support/format.js";
import { list, printable, quote } from "../support/messages.js";
import type { Schema } from "./encode/schema.js";
import type { Assessment, ClassAssessment } from "./metrics.js";

/** With more classes, a confusion matrix is too wide for a terminal. */
const MOST_CLASSES_IN_MATRIX = 12;

export function* warningsAbout(assessment: Assessment, schema: Schema): Generator<string> {
  if ("rmse" in assessment) {
    if (assessment.rmse >= assessment.baseline)
      yield "Warning: the model is no better than always answering the mean. Try `tune`, or check the label and the columns.";
    return;
  }
  const { accuracy, baseline, classes, recall, precision } = assessment;
  const balanced = schema.task === "classify" && !!(schema.label.weights ?? schema.label.answerWeights);
  if (accuracy <= baseline) {
    yield `Warning: the model's accuracy does not beat the baseline of ${percent(baseline)}, from always answering the commonest class. Judge it by its AUC and recall, or try \`tune\`.`;
  }
  const unheard = classes.filter((_, i) => recall[i] !== null && precision[i] === null);
  if (unheard.length > 0) {
    const remedy = balanced ? "It has too few rows to learn from: add more" : "Write `balance on` in the data block";
    const lower = classes.length === 2 ? ", or predict with another --threshold" : "";
    yield `Warning: the model never predicts the class ${list(unheard, (name) => printable(quote(name)))}. ${remedy}${lower}.`;
  }
}

/** What stands beside the accuracy or the RMSE. */
export function summaryOf(assessment: Assessment): string {
  if ("rmse" in assessment) {
    return `Baseline ${formatScore({ rmse: assessment.baseline })} (always the mean). R² ${decimal(assessment.r2)}.`;
  }
  const { baseline, auc, balancedAccuracy } = assessment;
  return `Baseline ${percent(baseline)} (always the commonest class). AUC ${decimal(auc)}. Balanced accuracy ${percent(balancedAccuracy)}.`;
}

export function describeAssessment(assessment: Assessment): string[] {
  if ("rmse" in assessment) return [summaryOf(assessment)];
  const cells = classCells(assessment, assessment.classes.length <= MOST_CLASSES_IN_MATRIX);
  return [summaryOf(assessment), "", ...formatTable(cells.map((row) => row.map(printable))), ""];
}

/** A heading, and a row for each true class. `crossed` adds the columns of the confusion matrix. */
export function classCells({ classes, recall, precision, confusion }: ClassAssessment, crossed: boolean): string[][] {
  return [
    ["Class", "Rows", "Recall", "Precision", ...(crossed ? classes.map((name) => `as ${name}`) : [])],
    ...classes.map((name, i) => [
      name,
      `${sum(confusion[i])}`,
      percent(recall[i]),
      percent(precision[i]),
      ...(crossed ? confusion[i].map(String) : []),
    ]),
  ];
}

function percent(share: number | null): string {
  return share === null ? "none" : formatScore({ accuracy: share });
}

function decimal(figure: number | null): string {
  return figure?.toFixed(3) ?? "none";
}
