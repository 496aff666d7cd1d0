// A simulation's learning curves, as a page.

import type { EpochFigures, ExitFigures } from "../data/epochs.js";
import { epochCells } from "../data/epochs.js";
import type { Score } from "../data/metrics.js";
import { lineChart, type Point } from "./html/line-chart.js";
import { html, type Markup } from "./html/markup.js";
import { page, table } from "./html/page.js";

export function curvesHtml(name: string, mode: string, epochs: readonly EpochFigures[]): string {
  const heading = html`<h1>${name}</h1><p>Simulated in the clear (${mode} mode). Nothing here was encrypted.</p>`;
  if (epochs.length === 0) return page(name, html`${heading}<p>No step was run, so there is nothing to draw.</p>`);

  const chart = (yLabel: string, value: (exit: ExitFigures) => number): Markup => {
    const series = epochs[0].exits.map((exit, i) => ({
      name: exit.name,
      points: epochs.map(({ step, exits }): Point => [step, value(exits[i])]),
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
  ];
  return page(name, html`${heading}<div class="columns">${charts}</div><h2>Epochs</h2>${table(epochCells(epochs))}`);
}
