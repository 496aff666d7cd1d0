// One training step's tensor graph in Graphviz's language.

import type { Plan } from "../ir/plan.js";
import { describeShape, type TensorNode } from "../ir/tensor.js";
import { tensorOperation } from "../ir/text.js";
import { printable } from "../support/messages.js";

/** Graphviz cannot read or lay out a label of any length. */
const LONGEST_LINE = 120;

/** A node's role is also its class in SVG, so that a page can restyle it. */
const FILLS = { input: "#d5efe4", state: "#dbe7fb", operation: "#f4f4f2", result: "#fbe6cf" };

/** With `mostNodes`, only the start of the graph. */
export function planDot({ name, computation: { graph } }: Plan, mostNodes = Infinity): string {
  const nodes = graph.nodes
    .slice(0, mostNodes)
    .flatMap((node, id) => [
      box(`n${id}`, roleOf(node), `%${id} = ${tensorOperation(node)}`, describeShape(node.shape)),
      ...Array.from(new Set(node.args), (arg) => `n${arg} -> n${id}`),
    ]);
  const results = graph.results.flatMap((result, i) =>
    result.value < mostNodes ? [box(`r${i}`, "result", result.name), `n${result.value} -> r${i}`] : [],
  );
  const statements = [
    `graph [label=${label(name)}, labelloc=t, fontname=Helvetica, ranksep=0.25, nodesep=0.18]`,
    'node [shape=box, style="filled,rounded", fontname=Helvetica, fontsize=10, height=0.3, color="#8a8f98"]',
    'edge [arrowsize=0.6, color="#8a8f98"]',
    ...nodes,
    ...results,
  ];
  return `digraph step {\n${statements.map((statement) => `  ${statement};\n`).join("")}}\n`;
}

function roleOf({ op }: TensorNode): keyof typeof FILLS {
  return op === "input" || op === "state" ? op : "operation";
}

function box(id: string, role: keyof typeof FILLS, ...lines: string[]): string {
  return `${id} [label=${label(...lines)}, class=${role}, fillcolor="${FILLS[role]}"]`;
}

/** Within a label, Graphviz gives a meaning to backslashes and to HTML entities. */
function label(...lines: string[]): string {
  const escaped = lines.map((line) => {
    const characters = [...printable(line)];
    const short = characters.slice(0, LONGEST_LINE).join("") + (characters.length > LONGEST_LINE ? "…" : "");
    return short.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
  });
  return `"${escaped.join("\\n")}"`;
}
