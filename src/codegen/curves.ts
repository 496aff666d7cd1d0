// A simulation's learning curves, as a table and as a page.

import type { Score } from "../data/metrics.js";
import { formatScore, formatTable } from "../format.js";
import type { EpochFigures, ExitFigures } from "../workflows/curves.js";
import { lineChart, type Point } from "./html/line-chart.js";
import { html, type Markup } from "./html/markup.js";
import { page, table } from "./html/page.js";

const MOST_EPOCHS_PRINTED = 60;

function cells(epochs: readonly EpochFigures[]): string[][] {
  const [{ train, test }] = epochs[0].exits;
  const measure = "accuracy" in train ? "accuracy" : "RMSE";
  return [
    ["Epoch", "Step", "Exit", "Loss", `Training ${measure}`, ...(test ? [`Test ${measure}`] : [])],
    ...epochs.flatMap(({ epoch, step, exits }) =>
      exits.map((exit) => [
        `${epoch}`,
        `${step}`,
        exit.name,
        exit.loss.toFixed(4),
        ...[exit.train, exit.test ?? []].flat().map(formatScore),
      ]),
    ),
  ];
}

export function curvesText(epochs: readonly EpochFigures[]): string[] {
  if (epochs.length === 0) return [];
  const every = Math.ceil(epochs.length / MOST_EPOCHS_PRINTED);
  const shown = epochs.filter(({ epoch }) => epoch === 1 || epoch % every === 0 || epoch === epochs.length);
  return [
    ...formatTable(cells(shown)),
    ...(every > 1 ? [`One epoch in ${every} is shown; --json and --html have them all.`] : []),
    "",
  ];
}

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
  return page(name, html`${heading}<div class="columns">${charts}</div><h2>Epochs</h2>${table(cells(epochs))}`);
}
