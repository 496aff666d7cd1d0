// HTML and SVG from templates that escape whatever is put into them, unless it is markup already.

import { htmlEscape } from "escape-goat";
import { printable } from "../../support/messages.js";

export class Markup {
  /** Only for text that is known to be safe. */
  constructor(readonly source: string) {}
}

/** `false` leaves nothing, for `${condition && html`…`}`. */
export type Content = Markup | string | number | false | readonly Content[];

/** Attribute values must be quoted, and users' text must not become a URL or a style. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((source, part, i) => source + render(values[i - 1]) + part));
}

function render(content: Content): string {
  if (content === false) return "";
  if (content instanceof Markup) return content.source;
  return typeof content === "object" ? content.map(render).join("") : htmlEscape(printable(String(content)));
}

/** A fraction as an SVG or CSS length. Drawings use these to fill any width while their text keeps its size. */
export function percent(fraction: number): string {
  return `${Number((100 * fraction).toFixed(3))}%`;
}
