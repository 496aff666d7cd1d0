// Graphs as text, one operation a line: the tensor graph, and the parts that every kind of graph shares.

import type { Graph, Id, Node } from "./graph.js";
import type { TensorNode } from "./tensor.js";
import { describeShape } from "./tensor.js";

/** A graph of any kind, with each node put into words. */
export interface Listing {
  readonly graph: Graph<Node & { readonly op: string }>;
  describe(id: Id): string;
}

export function listing<N extends Node & { readonly op: string }>(
  graph: Graph<N>,
  describe: (node: N, id: Id) => string,
): Listing {
  return { graph, describe: (id) => describe(graph.nodes[id], id) };
}

export function printListing({ graph, describe }: Listing): string {
  const lines = graph.nodes.map((_, id) => `%${id} = ${describe(id)}`);
  return [...lines, ...graph.results.map(({ name, value }) => `${quoted(name)} ← %${value}`)].join("\n");
}

export function describeTensor(node: TensorNode): string {
  return `${tensorOperation(node)} : ${describeShape(node.shape)}`;
}

export function tensorOperation(node: TensorNode): string {
  if (node.op === "input" || node.op === "state") return `${node.op} ${quoted(node.name)}`;
  if (node.op === "add") return sumText(node, node.weights);
  if (node.op === "polynomial") return `${callText(node)} [${node.coefficients.map(short).join(", ")}]`;
  return node.op === "matmul" && node.transposed ? `${callText(node)}ᵀ` : callText(node);
}

export function callText({ op, args }: Node & { readonly op: string }): string {
  return [op, ...args.map((arg) => `%${arg}`)].join(" ");
}

export function sumText({ args }: Node, weights: readonly number[], constant = 0): string {
  const term = (weight: number, value: string): string =>
    `${weight < 0 ? "-" : "+"} ${Math.abs(weight) === 1 ? "" : `${short(Math.abs(weight))}·`}${value}`;
  const terms = args.map((arg, i) => term(weights[i], `%${arg}`));
  if (constant !== 0) terms.push(`${constant < 0 ? "-" : "+"} ${short(Math.abs(constant))}`);
  return terms.join(" ").replace(/^\+ /, "");
}

export function plainFactors(factor: number, rate: number, mask: string | null): string[] {
  return [...(factor === 1 ? [] : [short(factor)]), ...Array<string>(rate).fill("rate"), ...(mask ? [mask] : [])];
}

function short(value: number): string {
  return String(Number(value.toPrecision(4)));
}

export function quoted(name: string): string {
  return /^[\w.]+$/.test(name) ? name : JSON.stringify(name);
}
