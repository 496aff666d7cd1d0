// The report as one page, with drawings. It loads Graphviz, so commands import it only when they need it.

import type { Plan } from "../../ir/plan.js";
import { packingOf } from "../../packing/packings.js";
import { type Content, html, type Markup } from "../html/markup.js";
import { page, table } from "../html/page.js";
import { drawGraph } from "./draw-graph.js";
import { drawSlots } from "./draw-slots.js";
import { drawLevels, drawTimeParts } from "./draw-time.js";
import type { Report } from "./types.js";
import * as wording from "./wording.js";

const STYLE = `
:root { --input: color-mix(in srgb, var(--color2) 30%, var(--card)); --state: color-mix(in srgb, var(--color0) 30%, var(--card));
  --result: color-mix(in srgb, var(--color1) 30%, var(--card)); }
.answers { --least: 9.5rem; margin: 1rem 0 .7rem; }
.answers .card { padding: .8rem .7rem; }
.answers span { display: block; line-height: 1.35; }
.answers b { display: block; font-size: 1.6rem; line-height: 1.3; }
.answers .alarm { border-color: var(--alarm); color: var(--alarm); }
.bars { display: grid; grid-template-columns: auto 1fr auto auto; gap: .4rem .8rem; align-items: center; }
.bars svg ~ span:not(:has(+ svg)) { text-align: right; }
summary { margin-top: 2.4rem; font-size: 1.2rem; font-weight: 700; cursor: pointer; }
.lane { margin-top: .4rem; }
.lane rect { stroke: var(--faint); stroke-width: .5; }
.lane div { padding-left: 4px; font-size: 12px; line-height: 15px; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.drawing { margin-top: .5rem; overflow: auto; }
.drawing svg { max-width: 100%; height: auto; margin: auto; }
#zoom:checked ~ .drawing { max-height: 85vh; }
#zoom:checked ~ .drawing svg { max-width: none; }
.drawing text { fill: var(--ink); font-size: 10px; }
.drawing .graph > polygon { fill: none; }
.drawing .node path { fill: var(--band); }
.drawing .input path { fill: var(--input); }
.drawing .state path { fill: var(--state); }
.drawing .result path { fill: var(--result); }
`;

export async function reportHtml(report: Report, plan: Plan): Promise<string> {
  const description = packingOf(plan).describe(plan);
  const answers = wording.answers(report).map(([label, figure, detail]) => {
    const alarm = label === "Security" && report.securityBits === null;
    return html`<div class="card${alarm && " alarm"}"><span class="faint">${label}</span><b>${figure}</b><span class="faint">${detail}</span></div>`;
  });
  const details = wording
    .details(report)
    .map(([label, text]) => html`<tr><th scope="row">${label}</th><td>${text}</td></tr>`);
  const security = section(
    "security",
    report.securityBits === null ? "This plan is not secure" : "Why it is secure",
    prose(report.security.explanation),
  );
  const folded = [
    report.securityBits !== null && security,
    section("time", "Where the time goes", [prose("The predicted time of an average step."), drawTimeParts(report)]),
    section("levels", "Levels over time", [
      prose(`${wording.LEVELS_EXPLAINED} Training repeats the cycle below.`),
      drawLevels(plan, report),
    ]),
    section("layers", "Layers and depth", [
      prose(
        `${description.formatsExplained} A block is a hidden layer ` +
          "with its classifier; its levels stand beside those of the ReBoot paper's schedule and of backpropagation.",
      ),
      html`<div class="columns">${report.layers.length > 0 && table(wording.layerTable(report))}${table(wording.depthTable(report))}</div>`,
    ]),
    section("slots", "Slot layout", drawSlots(description.drawing)),
    section("details", "Details", html`<div class="card"><table>${details}</table></div>`),
    section("graph", "The graph of a step", await drawGraph(plan)),
  ];
  const body = [
    html`<h1>${report.name}</h1><p>A plan for training on encrypted data: ${wording.trainingSummary(report)}.</p>
<div class="columns answers">${answers}</div><p class="faint">${withCode(wording.caveats(report).join(" "))}</p>`,
    report.alternatives.length > 0 &&
      section("alternatives", "Trading time for memory", [
        prose(wording.ALTERNATIVES_EXPLAINED),
        table(wording.alternativeTable(report)),
      ]),
    report.securityBits === null && security,
    section("workers", "On several machines", [
      prose(`With \`train --queue\`, several machines can share each step. ${wording.workersSummary(report)}.`),
      report.distributed.pays && table(wording.workersTable(report)),
    ]),
    html`<details><summary>For cryptographers: parameters, levels, layout and graph</summary>${folded}</details>`,
  ];
  return page(`${report.name}: training plan`, body, STYLE);
}

function section(id: string, title: string, content: Content): Markup {
  return html`<section id="${id}"><h2>${title}</h2>${content}</section>\n`;
}

function prose(text: string): Markup {
  return html`<p>${withCode(text)}</p>`;
}

/** Backquotes mark code, as in the terminal. */
function withCode(text: string): Content {
  return text.split("`").map((part, i) => (i % 2 === 1 ? html`<code>${part}</code>` : part));
}
