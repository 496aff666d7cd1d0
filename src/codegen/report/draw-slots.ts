// One lane of some ciphertexts: where the data, its padding and the gaps lie, and which weights share the room.

import type { Piece, Plan } from "../../ir/plan.js";
import { type Axis, span, stride, type Tile } from "../../ir/tile.js";
import { chunks, groupBy } from "../../support/arrays.js";
import { formatCount } from "../../support/format.js";
import { html, type Markup, percent } from "../html/markup.js";
import { legend, seriesColor } from "../html/page.js";

type Placed = Piece & { readonly offset: number };

const MOST_INPUTS = 2;
const MOST_STATES = 4;

const tint = (color: string, strength: number): string => `color-mix(in srgb, ${color} ${strength}%, var(--card))`;
const FILLS = {
  data: tint(seriesColor(2), 55),
  weights: tint(seriesColor(0), 55),
  padding: tint("var(--faint)", 28),
  gap: "var(--paper)",
};

export function drawSlots({ tile, inputs, state }: Plan): Markup {
  // As a step uses them, after it has taken a compact upload apart.
  const batch = inputs.flatMap(({ pieces }) => pieces.map((piece) => [{ ...piece, offset: 0 }]));
  const weights = state.map(({ pieces }) => pieces);
  const lanes = (ciphertexts: readonly (readonly Placed[])[], most: number, title: string, fill: string): Markup[] =>
    // Ciphertexts with the same tensors look alike, so one stands for all.
    groupBy(ciphertexts, (pieces) => JSON.stringify([...new Set(pieces.map(({ name }) => name))]))
      .slice(0, most)
      .map(([pieces]) => {
        const caption = `${title} ciphertext ${ciphertexts.indexOf(pieces) + 1} of ${ciphertexts.length}`;
        return html`<figure class="card"><figcaption>${caption}</figcaption>
<svg class="lane" width="100%" height="180" role="img" aria-label="${caption}">
<rect width="100%" height="100%" style="fill: ${FILLS.gap}"/>${pieces.map((piece) => drawPiece(piece, tile, fill))}
</svg></figure>`;
      });
  return html`<p>A ciphertext holds ${formatCount(tile.lanes, "lane")}, each for one row of the batch; weights repeat in
every lane. Each picture is one lane, ${formatCount(span(tile.rows), "slot")} down and ${span(tile.columns)} across.
Padding fills a tile up with zeros. Gaps, where a plan has them, make sums cheaper and give more weights a place.</p>
${legend(Object.entries(FILLS))}
<div class="columns" style="--least: 18rem">${lanes(batch, MOST_INPUTS, "Batch", FILLS.data)}${lanes(weights, MOST_STATES, "Weight", FILLS.weights)}</div>`;
}

function drawPiece({ name, extent, index, offset }: Placed, tile: Tile, fill: string): Markup {
  const along = (axis: Axis): { start: number; room: number; used: number } => {
    const [{ size }, whole, length] = [tile[axis], span(tile[axis]), extent[axis]];
    const used = length === null ? size : Math.min(size, length - index[axis] * size);
    const start = Math.floor(offset / stride(tile, axis)) % whole;
    return {
      start: start / whole,
      room: size / whole,
      used: used / whole,
    };
  };
  const [down, across] = [along("rows"), along("columns")];
  const counts = [down.used * span(tile.rows), across.used * span(tile.columns)];
  const size =
    extent.rows !== null && extent.columns !== null
      ? counts.join(" × ")
      : `${counts[extent.rows === null ? 1 : 0]}, repeated`;
  const lines = [...chunks(name.split("."), 2).map((parts, i) => (i > 0 ? "." : "") + parts.join(".")), size];
  // An inner svg clips a long name to its own tile.
  return html`<svg x="${percent(across.start)}" y="${percent(down.start)}" width="${percent(across.room)}" height="${percent(down.room)}">
<title>${name}</title><rect width="100%" height="100%" style="fill: ${FILLS.padding}"/>
<rect width="${percent(across.used / across.room)}" height="${percent(down.used / down.room)}" style="fill: ${fill}"/>
${lines.map((line, i) => html`<text x="6" y="${17 + 15 * i}">${line}</text>`)}</svg>`;
}
