// Which states are updated together, by what rule, and in which block.

import { alg, Graph as Graphlib } from "@dagrejs/graphlib";
import type { Id } from "../../../ir/graph.js";
import type { Extent, GridGraph } from "./grid.js";

/** States whose updates read one another element by element, such as a parameter and its velocity. */
export interface Family {
  readonly states: readonly { readonly name: string; readonly next: Id }[];
  readonly extent: Extent;
  /** Equal for families that one sequence of operations can update together. */
  readonly rule: string;
  readonly block: number;
}

export function findFamilies(graph: GridGraph): Family[] {
  const position = new Map(graph.results.map(({ name }, i) => [name, i]));
  const readers = new Graphlib({ directed: false });
  graph.results.forEach(({ value }, i) => {
    readers.setNode(String(i));
    for (const id of updateRegion(graph, [value])) {
      const node = graph.nodes[id];
      if (node.op === "state") readers.setEdge(String(i), String(position.get(node.name)));
    }
  });

  const blocks = blocksOf(graph);
  return alg.components(readers).map((component) => {
    const results = component.map(Number).sort((a, b) => a - b);
    const states = results.map((i) => ({ name: graph.results[i].name, next: graph.results[i].value }));
    const { next } = states[0];
    return { states, extent: graph.nodes[next].extent, rule: ruleOf(graph, states), block: blocks[next] };
  });
}

/** The element-wise part of some updates, down to states and sums over lanes, in the order of a walk from them. */
export function updateRegion(graph: GridGraph, roots: readonly Id[]): Id[] {
  const region = new Set(roots);
  for (const id of region) {
    const node = graph.nodes[id];
    if (node.op !== "reduce") for (const arg of node.args) region.add(arg);
  }
  return [...region];
}

function ruleOf(graph: GridGraph, states: Family["states"]): string {
  const roots = states.map(({ next }) => next);
  const region = updateRegion(graph, roots);
  const steps = region.map((id) => {
    const node = graph.nodes[id];
    if (node.op === "state") return states.findIndex(({ name }) => name === node.name);
    return node.op === "reduce"
      ? "gradient"
      : { ...node, extent: null, args: node.args.map((arg) => region.indexOf(arg)) };
  });
  return JSON.stringify([roots.map((root) => region.indexOf(root)), steps]);
}

/** A block is a strongly connected component once each state is joined to its next value. */
function blocksOf(graph: GridGraph): number[] {
  const next = new Map(graph.results.map(({ name, value }) => [name, value]));
  const flow = new Graphlib();
  graph.nodes.forEach((node, id) => {
    flow.setNode(String(id));
    for (const from of node.op === "state" ? [next.get(node.name) ?? id] : node.args) flow.setEdge(`${from}`, `${id}`);
  });
  const blocks: number[] = [];
  alg.tarjan(flow).forEach((component, block) => {
    for (const id of component) blocks[Number(id)] = block;
  });
  return blocks;
}
