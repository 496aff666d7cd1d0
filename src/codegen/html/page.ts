// A page that needs nothing but itself: no script and no network, in light and dark, at any width.

import { type Content, html, Markup } from "./markup.js";

const STYLE = `
:root { color-scheme: light dark; --paper: #fbfbf9; --card: #fff; --ink: #1c2027; --faint: #5c6470; --rule: #dfe1e4;
  --band: #f1f2f4; --alarm: #b3261e; --color0: #2f6fd0; --color1: #d9771a; --color2: #1f9671; --color3: #9459c9;
  --color4: #c93a72; --color5: #1599b5; --color6: #8a7a12; --color7: #5c6470; }
@media (prefers-color-scheme: dark) {
  :root { --paper: #14161a; --card: #1c1f25; --ink: #e7e9ec; --faint: #a0a7b2; --rule: #363b44;
    --band: #262a32; --alarm: #ff8a80; --color0: #6ea4f5; --color1: #f0a050; --color2: #4cc39e; --color3: #bd92e8;
    --color4: #f283ae; --color5: #5cd0e8; --color6: #d6c450; --color7: #a0a7b2; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--paper); color: var(--ink); font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 62rem; margin: auto; padding: 1.5rem 1rem 4rem; }
h1 { margin: 0; font-size: 1.9rem; line-height: 1.2; overflow-wrap: anywhere; }
h2 { margin: 2.4rem 0 .4rem; font-size: 1.2rem; }
p { margin: .4rem 0 .8rem; max-width: 48rem; }
p, .legend { overflow-wrap: anywhere; }
code { font-size: .88em; }
figure { margin: 0; min-width: 0; }
figcaption, .faint { color: var(--faint); font-size: .875rem; }
svg { display: block; }
svg text { fill: var(--faint); font-size: 12px; }
.card { padding: .9rem 1rem; background: var(--card); border: 1px solid var(--rule); border-radius: 8px; }
.columns { display: grid; gap: .75rem; grid-template-columns: repeat(auto-fit, minmax(min(var(--least, 20rem), 100%), 1fr)); }
.scroll { overflow: auto; max-height: 36rem; }
table { width: 100%; border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .35rem .6rem .35rem 0; text-align: left; vertical-align: top; max-width: 16rem; overflow-wrap: break-word; }
th { color: var(--faint); font-weight: 600; }
tr + tr, thead + tbody { border-top: 1px solid var(--rule); }
.legend { display: flex; flex-wrap: wrap; gap: .1rem 1.1rem; margin: .5rem 0; color: var(--faint); font-size: .875rem; }
.legend i { display: inline-block; width: .8em; height: .8em; margin-right: .4em; border-radius: 2px; outline: 1px solid var(--rule); }
.chart { padding: .2rem .8rem 2.7rem 2.2rem; }
.chart svg { overflow: visible; }
.chart line { stroke: var(--rule); }
.chart rect { fill: var(--band); }
.chart polyline { fill: none; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round; vector-effect: non-scaling-stroke; }
`;

const COLORS = 8;

export function seriesColor(index: number): string {
  return `var(--color${index % COLORS})`;
}

/** `style` is the caller's own CSS, never users' text. */
export function page(title: string, body: Content, style = ""): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${new Markup(STYLE + style)}</style>
</head>
<body><main>${body}</main></body>
</html>
`.source;
}

/** The first row holds the headings. */
export function table([headings, ...rows]: readonly (readonly Content[])[]): Markup {
  return html`<div class="card scroll"><table>
<thead><tr>${headings.map((cell) => html`<th scope="col">${cell}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
</table></div>`;
}

export function legend(entries: readonly (readonly [label: string, color: string])[]): Markup {
  const items = entries.map(([label, color]) => html`<span><i style="background: ${color}"></i>${label}</span>`);
  return html`<div class="legend">${items}</div>`;
}
