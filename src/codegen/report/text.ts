// The report for a terminal: the answer first, and about one screen in all.

import { largest } from "../../support/arrays.js";
import { formatTable } from "../../support/format.js";
import { printable } from "../../support/messages.js";
import type { Report } from "./types.js";
import * as wording from "./wording.js";

const WIDTH = 100;
const MOST_ROWS = 8;

export function reportText(report: Report): string {
  const shares = wording.timeParts(report).map(({ kind, share }) => `${kind} ${wording.formatPercent(share)}`);
  const paragraphs = [
    [`${printable(report.name)}: ${wording.trainingSummary(report)}`],
    formatTable(wording.answers(report)),
    wrap(wording.caveats(report).join(" ")),
    report.alternatives.length > 0 ? [...table(wording.alternativeTable(report)), wording.ALTERNATIVES_EXPLAINED] : [],
    wrap(report.security.explanation),
    wrap(wording.LEVELS_EXPLAINED),
    table(wording.depthTable(report)),
    table(wording.layerTable(report)),
    facts([
      ["Time goes to", `${shares.join(", ")} (predicted)`],
      ...wording.details(report),
      wording.workersFact(report),
    ]),
  ];
  return `${paragraphs.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n")}\n`;
}

function table([headings, ...rows]: wording.Table): string[] {
  if (rows.length === 0) return [];
  const shown = rows.length > MOST_ROWS ? [...rows.slice(0, MOST_ROWS - 2), ...rows.slice(-1)] : rows;
  const lines = formatTable([headings, ...shown].map((row) => row.map(printable)));
  const omitted = rows.length - shown.length;
  return omitted === 0 ? lines : lines.toSpliced(-1, 0, `… ${omitted} more in --json and --html`);
}

function facts(rows: readonly wording.Fact[]): string[] {
  const indent = largest(rows.map(([label]) => label.length)) + 2;
  return rows.flatMap(([label, text]) =>
    wrap(text, WIDTH - indent).map((line, i) => (i === 0 ? label : "").padEnd(indent) + line),
  );
}

function wrap(text: string, width: number = WIDTH): string[] {
  return text.match(new RegExp(`\\S.{0,${width - 1}}(?= |$)`, "g")) ?? [];
}
