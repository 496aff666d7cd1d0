// The manual as data: its pages, their fenced blocks, sections and tables.

import { readdirSync, readFileSync } from "node:fs";
import { inProject } from "../cli.js";

export const PAGES = [
  "README.md",
  ...readdirSync(inProject("docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export const textOf = (page) => readFileSync(inProject(page), "utf8");

const FENCED = /^( *)(`{3,}|~{3,})(.*)\n([\s\S]*?)^ *\2 *$/gm;

/** Each block with the line of its opening fence, and the heading that it stands under. */
export function samplesOf(page) {
  const text = textOf(page);
  return Array.from(text.matchAll(FENCED), ({ 1: indent, 3: language, 4: body, index }) => ({
    page,
    line: text.slice(0, index).split("\n").length,
    heading: headingsOf(withoutSamples(text.slice(0, index))).at(-1),
    language,
    code: body.replace(new RegExp(`^${indent}`, "gm"), ""),
  }));
}

export const withoutSamples = (text) => text.replace(FENCED, "");

export const headingsOf = (prose) => Array.from(prose.matchAll(/^#+ (.*)/gm), ([, heading]) => heading);

/** The prose from the first heading that passes the test to the next heading of any depth. */
export function sectionOf(page, isWanted) {
  const sections = withoutSamples(textOf(page)).split(/^#+ /m);
  return sections.find((section) => isWanted(section.split("\n")[0])) ?? "";
}

export const codeSpansOf = (prose) => Array.from(prose.matchAll(/`([^`]+)`/g), ([, span]) => span);

/** The code spans in the first column of every table, header rows apart. */
export function firstColumnOf(prose) {
  return Array.from(prose.matchAll(/^\|([^|]*)\|.*$(?!\n\| -)/gm)).flatMap(([, cell]) => codeSpansOf(cell));
}
