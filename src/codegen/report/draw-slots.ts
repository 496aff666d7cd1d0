// One lane of some ciphertexts: where the data, its padding and the gaps lie, and which weights share the room.

import type { Box, LaneDrawing } from "../../packing/description.js";
import { chunks, groupBy } from "../../support/arrays.js";
import { html, type Markup, percent } from "../html/markup.js";
import { legend, seriesColor } from "../html/page.js";

const MOST_INPUTS = 2;
const MOST_STATES = 4;

const tint = (color: string, strength: number): string => `color-mix(in srgb, ${color} ${strength}%, var(--card))`;
const FILLS = {
  data: tint(seriesColor(2), 55),
  weights: tint(seriesColor(0), 55),
  padding: tint("var(--faint)", 28),
  gap: "var(--paper)",
};

export function drawSlots({ explanation, batch, state }: LaneDrawing): Markup {
  const lanes = (ciphertexts: LaneDrawing["batch"], most: number, title: string, fill: string): Markup[] =>
    // Ciphertexts with the same tensors look alike, so one stands for all.
    groupBy(ciphertexts, (boxes) => JSON.stringify([...new Set(boxes.map(({ name }) => name))]))
      .slice(0, most)
      .map(([boxes]) => {
        const caption = `${title} ciphertext ${ciphertexts.indexOf(boxes) + 1} of ${ciphertexts.length}`;
        return html`<figure class="card"><figcaption>${caption}</figcaption>
<svg class="lane" width="100%" height="180" role="img" aria-label="${caption}">
<rect width="100%" height="100%" style="fill: ${FILLS.gap}"/>${boxes.map((box) => drawBox(box, fill))}
</svg></figure>`;
      });
  return html`<p>${explanation}</p>
${legend(Object.entries(FILLS))}
<div class="columns" style="--least: 18rem">${lanes(batch, MOST_INPUTS, "Batch", FILLS.data)}${lanes(state, MOST_STATES, "Weight", FILLS.weights)}</div>`;
}

function drawBox({ name, size, down, across }: Box, fill: string): Markup {
  const lines = [...chunks(name.split("."), 2).map((parts, i) => (i > 0 ? "." : "") + parts.join(".")), size];
  // A name that its box has no room for ends in an ellipsis, and the tooltip has all of it.
  return html`<svg x="${percent(across.start)}" y="${percent(down.start)}" width="${percent(across.room)}" height="${percent(down.room)}">
<title>${name}: ${size}</title><rect width="100%" height="100%" style="fill: ${FILLS.padding}"/>
<rect width="${percent(across.used / across.room)}" height="${percent(down.used / down.room)}" style="fill: ${fill}"/>
<foreignObject y="4" width="100%" height="100%">${lines.map((line) => html`<div>${line}</div>`)}</foreignObject></svg>`;
}
