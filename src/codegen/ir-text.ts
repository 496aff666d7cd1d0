// A plan and its CKKS graphs as text, one operation a line.

import type { CkksGraph, CkksNode, LeveledGraph } from "../ir/ckks.js";
import type { Plan } from "../ir/plan.js";
import type { Listing } from "../ir/text.js";
import { callText, describeTensor, listing, plainFactors, printListing, sumText } from "../ir/text.js";
import type { Packing } from "../packing/packing.js";
import { packingOf } from "../packing/packings.js";
import type { Snapshot } from "../passes/pipeline.js";

export function printPlan(plan: Plan): string {
  const packing = packingOf(plan);
  const contents = packing.describe(plan).ciphertexts;
  const program = (graph: LeveledGraph): string => printListing(listLeveled(graph, packing));
  const sections = [
    ["tensor graph", printListing(listing(plan.computation.graph, describeTensor))],
    ["inputs", plan.inputs.map(({ level }, i) => `input${i} = ${contents.inputs[i]}  @${level}`).join("\n")],
    ["state", plan.state.map(({ level }, i) => `state${i} = ${contents.state[i]}  @${level}`).join("\n")],
    ...plan.steps.map((step, i) => [`step ${i + 1} of ${plan.steps.length}`, program(step)]),
    ["refresh", program(plan.refresh)],
    ["inference", program(plan.inference.program)],
    ["outputs", contents.outputs.map((text, i) => `output${i} = ${text}`).join("\n")],
  ];
  return `${sections.map(([title, body]) => `# ${title}\n${body}`).join("\n\n")}\n`;
}

export function printSnapshot(pass: string, snapshot: Snapshot, packing: Packing): string {
  const findings = snapshot.findings?.map((finding) => JSON.stringify(finding)) ?? [];
  const beside = findings.length > 0 ? ["", "# found", ...findings] : [];
  return `${[`# after ${pass}`, printListing(listSnapshot(snapshot, packing)), ...beside].join("\n")}\n`;
}

function listSnapshot(snapshot: Snapshot, packing: Packing): Listing {
  switch (snapshot.kind) {
    case "listing":
      return snapshot.listing;
    case "ckks":
      return listCkks(snapshot.graph, packing);
    case "leveled":
      return listLeveled(snapshot.graph, packing);
    case "program": {
      const { describe } = listLeveled(snapshot.graph, packing);
      return listing(
        snapshot.graph,
        ({ frees }, id) => describe(id) + frees.map((dead) => `, frees %${dead}`).join(""),
      );
    }
  }
}

export function listCkks(graph: CkksGraph, packing: Packing): Listing {
  return listing(graph, (node) => describeCkks(node, packing));
}

export function listLeveled(graph: LeveledGraph, packing: Packing): Listing {
  return listing(graph, (node) => `${describeCkks(node, packing)}  @${node.level}`);
}

function describeCkks(node: CkksNode, packing: Packing): string {
  if (node.op === "input" || node.op === "state") return `${node.op}${node.index}`;
  if (node.op === "add") return sumText(node, node.times, node.constant);
  if (node.op === "rotate") return `${callText(node)} by ${node.by.join(" + ")}${node.hoisted ? ", hoisted" : ""}`;
  if (node.op === "timesMonomial") return `${callText(node)} X^${node.power}`;
  if (node.op !== "multiplyPlain") return callText(node);
  const { factor, rate, mask } = node.plain;
  return `${callText(node)} ${plainFactors(factor, rate, mask && packing.describeMask(mask)).join(" · ") || "1"}`;
}
