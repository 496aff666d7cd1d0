import { instance } from "@viz-js/viz";
import type { Plan } from "../../ir/plan.js";
import { planDot } from "../dot.js";
import { html, Markup } from "../html/markup.js";
import { legend } from "../html/page.js";

/** Layout takes far more than linear time, and nobody reads a larger picture. */
const MOST_NODES = 250;

export async function drawGraph(plan: Plan): Promise<Markup> {
  const total = plan.computation.graph.nodes.length;
  const svg = (await instance()).renderString(planDot(plan, MOST_NODES), { format: "svg_inline" });
  const roles = legend([
    ["data", "var(--input)"],
    ["weights before the step", "var(--state)"],
    ["updated weights and predictions", "var(--result)"],
  ]);
  const cut = html`<p>These are the first ${MOST_NODES} of ${total.toLocaleString("en")} operations;
<code>blindgrad compile --emit dot</code> writes them all.</p>`;
  // Graphviz has escaped the labels. The checkbox zooms without a script.
  return html`${total > MOST_NODES && cut}${roles}
<input type="checkbox" id="zoom"> <label for="zoom">Show at full size</label>
<figure class="card drawing">${new Markup(svg)}</figure>`;
}
