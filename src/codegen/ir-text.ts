// Graphs as text, one operation a line.

import type { CkksNode, LeveledNode, Mask } from "../ir/ckks.js";
import type { Graph, Node } from "../ir/graph.js";
import type { Extent, GridNode } from "../ir/grid.js";
import type { InputLayout, Piece, Plan } from "../ir/plan.js";
import { describeShape, type TensorNode } from "../ir/tensor.js";
import type { Snapshot } from "../passes/pipeline.js";

export function printGraph<N extends Node>(graph: Graph<N>, describe: (node: N, id: number) => string): string {
  const lines = graph.nodes.map((node, id) => `%${id} = ${describe(node, id)}`);
  return [...lines, ...graph.results.map(({ name, value }) => `${quoted(name)} ← %${value}`)].join("\n");
}

export function printPlan(plan: Plan): string {
  const sections = [
    ["tensor graph", printGraph(plan.computation.graph, describeTensor)],
    ["inputs", plan.inputs.map((input, i) => `input${i} = ${describeInput(input)}  @${input.level}`).join("\n")],
    [
      "state",
      plan.state
        .map(
          ({ pieces, level }, i) =>
            `state${i} = ${pieces.map((piece) => `${describePiece(piece)} at ${piece.offset}`).join(", ")}  @${level}`,
        )
        .join("\n"),
    ],
    ...plan.steps.map((step, i) => [`step ${i + 1} of ${plan.steps.length}`, printGraph(step, describeLeveled)]),
    ["refresh", printGraph(plan.refresh, describeLeveled)],
    ["inference", printGraph(plan.inference.program, describeLeveled)],
    ["outputs", plan.inference.outputs.map((piece, i) => `output${i} = ${describePiece(piece)}`).join("\n")],
  ];
  return `${sections.map(([title, body]) => `# ${title}\n${body}`).join("\n\n")}\n`;
}

export function printSnapshot(pass: string, snapshot: Snapshot): string {
  const findings = snapshot.findings?.map((finding) => JSON.stringify(finding)) ?? [];
  const beside = findings.length > 0 ? ["", "# found", ...findings] : [];
  return `${[`# after ${pass}`, printSnapshotGraph(snapshot), ...beside].join("\n")}\n`;
}

function printSnapshotGraph(snapshot: Snapshot): string {
  switch (snapshot.kind) {
    case "tensor":
      return printGraph(
        snapshot.graph,
        (node, id) => describeTensor(node) + (snapshot.axes ? ` on ${snapshot.axes[id]}` : ""),
      );
    case "grid":
      return printGraph(snapshot.graph, describeGrid);
    case "ckks":
      return printGraph(snapshot.graph, describeCkks);
    case "leveled":
      return printGraph(snapshot.graph, describeLeveled);
    case "program":
      return printGraph(
        snapshot.graph,
        (node) => describeLeveled(node) + node.frees.map((id) => `, frees %${id}`).join(""),
      );
  }
}

export function describeTensor(node: TensorNode): string {
  return `${tensorOperation(node)} : ${describeShape(node.shape)}`;
}

export function tensorOperation(node: TensorNode): string {
  if (node.op === "input" || node.op === "state") return `${node.op} ${quoted(node.name)}`;
  if (node.op === "add") return weighted(node, node.weights);
  if (node.op === "polynomial") return `${call(node)} [${node.coefficients.map(short).join(", ")}]`;
  return node.op === "matmul" && node.transposed ? `${call(node)}ᵀ` : call(node);
}

export function describeGrid(node: GridNode): string {
  const body = (): string => {
    if (node.op === "input" || node.op === "state") return `${node.op} ${quoted(node.name)}`;
    if (node.op === "sum") return weighted(node, node.times, node.constant);
    if (node.op === "reduce") return `${call(node)} over ${node.axis}`;
    if (node.op !== "product") return call(node);
    const { factor, rate, mask } = node.coefficient;
    return [...node.args.map((arg) => `%${arg}`), ...known(factor, rate, mask && "mask")].join(" · ");
  };
  return `${body()} : ${describeExtent(node.extent)}`;
}

export function describeCkks(node: CkksNode): string {
  if (node.op === "input" || node.op === "state") return `${node.op}${node.index}`;
  if (node.op === "add") return weighted(node, node.times, node.constant);
  if (node.op === "rotate") return `${call(node)} by ${node.by.join(" + ")}`;
  if (node.op !== "multiplyPlain") return call(node);
  const { factor, rate, mask } = node.plain;
  return `${call(node)} ${known(factor, rate, mask && describeMask(mask)).join(" · ") || "1"}`;
}

export function describeLeveled(node: LeveledNode): string {
  return `${describeCkks(node)}  @${node.level}`;
}

function call({ op, args }: Node & { readonly op: string }): string {
  return [op, ...args.map((arg) => `%${arg}`)].join(" ");
}

function weighted({ args }: Node, weights: readonly number[], constant = 0): string {
  const term = (weight: number, value: string): string =>
    `${weight < 0 ? "-" : "+"} ${Math.abs(weight) === 1 ? "" : `${short(Math.abs(weight))}·`}${value}`;
  const terms = args.map((arg, i) => term(weights[i], `%${arg}`));
  if (constant !== 0) terms.push(`${constant < 0 ? "-" : "+"} ${short(Math.abs(constant))}`);
  return terms.join(" ").replace(/^\+ /, "");
}

function known(factor: number, rate: number, mask: string | null): string[] {
  return [...(factor === 1 ? [] : [short(factor)]), ...Array<string>(rate).fill("rate"), ...(mask ? [mask] : [])];
}

function describeMask({ rows, columns, firstSample, diagonal, turn, stripes }: Mask): string {
  const parts = [`${rows}×${columns}`];
  if (firstSample !== undefined) parts.push(`samples from ${firstSample}`);
  if (diagonal !== undefined) parts.push(`diagonal ${diagonal}`);
  if (turn) parts.push(`turn ${turn.index} of ${turn.of}`);
  if (stripes) parts.push(`stripe ${stripes.index} of ${stripes.of}, ${stripes.width} ${stripes.axis} wide`);
  return `mask(${parts.join(", ")})`;
}

function describeExtent({ lanes, rows, columns }: Extent): string {
  return [lanes ? "lanes" : "*", rows ?? "*", columns ?? "*"].join("×");
}

function describeInput({ period, pieces }: InputLayout): string {
  if (period === 1) return describePiece(pieces[0]);
  return pieces.map((piece) => `${describePiece(piece)} at ${piece.offset}, ${piece.phase} of ${period}`).join("; ");
}

function describePiece({ name, index }: Piece): string {
  return `${quoted(name)}[${index.lanes}, ${index.rows}, ${index.columns}]`;
}

function short(value: number): string {
  return String(Number(value.toPrecision(4)));
}

function quoted(name: string): string {
  return /^[\w.]+$/.test(name) ? name : JSON.stringify(name);
}
