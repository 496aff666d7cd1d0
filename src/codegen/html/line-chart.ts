// Lines on linear axes, as SVG that fills the width of the page. Its styles are the page's.

import { type ScaleLinear, scaleLinear } from "d3-scale";
import { chunks } from "../../support/arrays.js";
import { html, type Markup, percent } from "./markup.js";
import { legend, seriesColor } from "./page.js";

export type Point = readonly [x: number, y: number];

export interface LineChart {
  readonly xLabel: string;
  readonly yLabel: string;
  /** Points run from left to right. Those that are not finite are left out. */
  readonly series: readonly { readonly name: string; readonly points: readonly Point[] }[];
  /** Named stretches of x, shaded in turn. */
  readonly bands?: readonly Band[];
}

export interface Band {
  readonly name: string;
  readonly from: number;
  readonly to: number;
}

const HEIGHT = 260;
const TICKS = 5;
const MOST_POINTS = 1200;
/** A narrower band has no room for its name. */
const NARROWEST_NAMED_BAND = 0.1;

export function lineChart({ xLabel, yLabel, series, bands = [] }: LineChart): Markup {
  const lines = series.map(({ points }) => thinned(points.filter((point) => point.every(Number.isFinite))));
  const x = scaleOver(lines.flat().map((point) => point[0])).range([0, 1]);
  const y = scaleOver(lines.flat().map((point) => point[1]))
    .nice(TICKS)
    .range([1, 0]);

  const shading = bands.map(({ name, from, to }, i) => {
    const [left, width] = [x(from), x(to) - x(from)];
    return html`${i % 2 === 0 && html`<rect x="${percent(left)}" width="${percent(width)}" height="100%"/>`}
${width >= NARROWEST_NAMED_BAND && html`<text x="${percent(left + width / 2)}" y="-6" text-anchor="middle">${name}</text>`}`;
  });
  const yTicks = y.ticks(TICKS).map((tick) => {
    const at = percent(y(tick));
    return html`<line x2="100%" y1="${at}" y2="${at}"/>
<text x="-6" y="${at}" dy="4" text-anchor="end">${y.tickFormat(TICKS)(tick)}</text>`;
  });
  const xTicks = x
    .ticks(TICKS)
    .map(
      (tick) =>
        html`<text x="${percent(x(tick))}" y="100%" dy="18" text-anchor="middle">${x.tickFormat(TICKS)(tick)}</text>`,
    );
  const curves = lines.map((points, i) => {
    // A line of no length still shows its round end, so a single point is drawn twice.
    const path = (points.length === 1 ? [...points, ...points] : points)
      .map((point) => `${x(point[0]).toFixed(4)},${y(point[1]).toFixed(4)}`)
      .join(" ");
    return html`<polyline points="${path}" style="stroke: ${seriesColor(i)}${points.length === 1 && "; stroke-width: 8"}"/>`;
  });
  return html`<figure class="card"><figcaption>${yLabel}</figcaption>
<div class="chart" style="margin-top: 1.3rem"><svg width="100%" height="${HEIGHT}" role="img" aria-label="${yLabel}, by ${xLabel}">
${shading}${yTicks}${xTicks}
<text x="50%" y="100%" dy="38" text-anchor="middle">${xLabel}</text>
<svg viewBox="0 0 1 1" preserveAspectRatio="none">${curves}</svg>
</svg></div>${legend(series.map(({ name }, i) => [name, seriesColor(i)]))}</figure>`;
}

/** From zero, or from the least value if that is lower. */
function scaleOver(values: readonly number[]): ScaleLinear<number, number> {
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  return scaleLinear().domain([least, most > least ? most : least + 1]);
}

/** Keeps the ends, and the lowest and highest point of each stretch, so that no spike is lost. */
function thinned(points: readonly Point[]): readonly Point[] {
  if (points.length <= MOST_POINTS) return points;
  const extremes = chunks(points, Math.ceil((2 * points.length) / MOST_POINTS)).flatMap((stretch) => {
    const byHeight = stretch.toSorted((a, b) => a[1] - b[1]);
    return stretch.filter((point) => point === byHeight[0] || point === byHeight.at(-1));
  });
  return [points[0], ...extremes, ...points.slice(-1)];
}
