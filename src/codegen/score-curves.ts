// Decrypted scores, as a page.

import { calibrationCells, checkpointCells, conclusionsOf, meanScoreCells, type Scores } from "../data/scoreboard.js";
import { groupBy } from "../support/arrays.js";
import { lineChart, type Point } from "./html/line-chart.js";
import { html } from "./html/markup.js";
import { page, table } from "./html/page.js";

/** A run on its way to diverging would flatten all the others. */
const HIGHEST_DRAWN = 3;

export function scoresHtml(name: string, scores: Scores): string {
  const charts = groupBy(scores.checkpoints, ({ emphasis }) => `${emphasis}`).map((alike) => {
    const baseline = alike.find(({ diverged }) => !diverged)?.baselineLoss ?? 0;
    const ceiling = HIGHEST_DRAWN * Math.max(baseline, ...alike.map(({ step, loss }) => (step === 0 && loss) || 0));
    const series = groupBy(alike, ({ run }) => run).map((own) => ({
      name: `${own[0].run}, rate ${own[0].rate}${own.some(({ diverged }) => diverged) ? " (diverged)" : ""}`,
      points: own.flatMap(({ step, loss }): Point[] => (loss !== null && loss <= ceiling ? [[step, loss]] : [])),
    }));
    const steps = [0, Math.max(...alike.map(({ step }) => step))];
    const flat = { name: "one answer for all rows", points: steps.map((step): Point => [step, baseline]) };
    return lineChart({ xLabel: "step", yLabel: "Loss a row", series: [...series, flat] });
  });
  const classes = scores.best.map(meanScoreCells).filter((cells) => cells.length > 0);
  const calibrations = scores.best.map(calibrationCells).filter((cells) => cells.length > 0);
  return page(
    `${name}: scores`,
    html`<h1>${name}</h1><p>Scored under encryption.</p>${conclusionsOf(scores).map((line) => html`<p>${line}</p>`)}
<div class="columns">${charts}</div>${classes.map((cells) => html`<h2>The best, by class</h2>${table(cells)}`)}
${calibrations.map((cells) => html`<h2>The best, by probability</h2>${table(cells)}`)}
<h2>Checkpoints</h2>${table(checkpointCells(scores))}`,
  );
}
