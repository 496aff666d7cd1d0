// Two drawings of a cycle's predicted time: the levels as it passes, and what it goes to.

import type { Plan } from "../../ir/plan.js";
import { stopwatch } from "../../planner/cost/time.js";
import { largest } from "../../support/arrays.js";
import { formatSeconds } from "../../support/format.js";
import { type Band, lineChart, type Point } from "../html/line-chart.js";
import { html, type Markup, percent } from "../html/markup.js";
import { seriesColor } from "../html/page.js";
import type { Report } from "./types.js";
import { formatPercent, timeParts } from "./wording.js";

export function drawLevels(plan: Plan, report: Report): Markup {
  const time = stopwatch(plan.parameters);
  const programs = [...plan.steps, plan.refresh];
  // The report's time may be calibrated, and the axis must agree with it.
  const scale = (report.predicted.secondsPerStep * plan.steps.length) / time(programs.flatMap(({ nodes }) => nodes));
  const working: Point[] = [];
  const weights: Point[] = [];
  const bands: Band[] = [];
  let now = 0;
  let weightLevel = largest(plan.state.map(({ level }) => level));
  programs.forEach(({ nodes, results }, i) => {
    const from = now;
    for (const node of nodes) {
      if (node.op === "input" || node.op === "state") continue;
      // A bootstrap climbs to the top of the chain, and spends the levels above its result on itself.
      working.push([now, node.op === "bootstrap" ? plan.parameters.depth : node.level]);
      now += scale * time([node]);
      working.push([now, node.level]);
    }
    weights.push([from, weightLevel], [now, weightLevel]);
    weightLevel = largest(results.map(({ value }) => nodes[value].level));
    weights.push([now, weightLevel]);
    bands.push({ name: i < plan.steps.length ? `step ${i + 1}` : "refresh", from, to: now });
  });
  return lineChart({
    xLabel: "predicted seconds",
    yLabel: "Levels left",
    series: [
      { name: "the value being computed", points: working },
      { name: "the weights", points: weights },
    ],
    bands,
  });
}

export function drawTimeParts(report: Report): Markup {
  const rows = timeParts(report).map(
    ({ kind, seconds, share }) => html`<span>${kind}</span>
<svg width="100%" height="16" aria-hidden="true"><rect width="${percent(share)}" height="16" rx="3" style="fill: ${seriesColor(0)}"/></svg>
<span class="faint">${formatSeconds(seconds)}</span><span>${formatPercent(share)}</span>`,
  );
  return html`<figure class="card bars">${rows}</figure>`;
}
