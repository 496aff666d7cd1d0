// A training's learning curves, as a page.

import type { Drawing, ExitFigures } from "../data/epochs.js";
import { epochCells, exitTitle } from "../data/epochs.js";
import type { Assessment, RocPoint, Score } from "../data/metrics.js";
import { classCells, summaryOf } from "../data/verdict.js";
import { formatCount, formatScore } from "../support/format.js";
import { lineChart, type Point } from "./html/line-chart.js";
import { html, type Markup } from "./html/markup.js";
import { page, table } from "./html/page.js";

const MOST_CLASSES_IN_MATRIX = 64;

export function curvesHtml(name: string, { caption, epochs, points, test: result, warnings, roc }: Drawing): string {
  const heading = html`<h1>${name}</h1><p>${caption}</p>`;
  if (epochs.length === 0) return page(name, html`${heading}<p>No step was run, so there is nothing to draw.</p>`);

  const chart = (yLabel: string, value: (exit: ExitFigures) => number): Markup => {
    const series = epochs[0].exits.map((exit, i) => ({
      name: exitTitle(exit.name),
      points: points.map(({ step, exits }): Point => [step, value(exits[i])]),
    }));
    return lineChart({ xLabel: "step", yLabel, series });
  };
  const figure = (score: Score | null): number =>
    !score ? Number.NaN : "accuracy" in score ? 100 * score.accuracy : score.rmse;
  const [{ train, test }] = epochs[0].exits;
  const measure = "accuracy" in train ? "accuracy (%)" : "RMSE";
  const charts = [
    chart("Training loss a row", ({ loss }) => loss),
    chart(`Training ${measure}`, (exit) => figure(exit.train)),
    test !== null && chart(`Test ${measure}`, (exit) => figure(exit.test)),
    roc.length > 0 && rocChart(roc),
  ];
  return page(
    name,
    html`${heading}<div class="columns">${charts}</div>${result !== null && verdict(result, warnings)}<h2>Epochs</h2>${table(epochCells(epochs))}`,
  );
}

function rocChart(roc: readonly RocPoint[]): Markup {
  const chance: Point[] = [
    [0, 0],
    [1, 1],
  ];
  return lineChart({
    xLabel: "share of the first class taken for the second",
    yLabel: "ROC curve: share of the second class found",
    series: [
      { name: "the model, at every threshold", points: roc },
      { name: "guessing", points: chance },
    ],
  });
}

function verdict(test: Assessment, lines: readonly string[]): Markup {
  const warnings = lines.map((line) => html`<p style="color: var(--alarm)">${line}</p>`);
  return html`<h2>On ${formatCount(test.rows, "test row")}</h2>
<p>${"rmse" in test ? "RMSE" : "Accuracy"} ${formatScore(test)}. ${summaryOf(test)}</p>${warnings}
${"classes" in test && table(classCells(test, test.classes.length <= MOST_CLASSES_IN_MATRIX))}`;
}
