// Cuts a program into tasks for several machines. Each group of rows gets a task, which ends where its partial gradients
// meet another group's. What follows falls apart into the updates and refreshes that share no ciphertext.

import { alg, Graph as Graphlib } from "@dagrejs/graphlib";
import { type LeveledGraph, type LeveledNode, type Program, UNIT } from "../../ir/ckks.js";
import { type Id, NodeBuilder, neededNodes } from "../../ir/graph.js";
import { groupBy } from "../../support/arrays.js";
import { planFrees } from "./liveness.js";

/** A group of rows by its number, or one of these. */
type Owner = number;
/** Made from the state alone. Each task that needs it makes it again, which is cheaper than sending it. */
const ANYONE: Owner = -1;
const AFTERWARDS: Owner = -2;

export interface Slice {
  /** Null for the work that follows the rows. */
  readonly group: number | null;
  /** Its `state` nodes are the `imports`, and its results what it `gives`. Its `input` nodes are the plan's. */
  readonly program: Program;
  readonly imports: readonly Id[];
  readonly gives: readonly Id[];
}

export interface Cut {
  /** What the slices' ids refer to. It gives the same residues as the step, and the refresh if there is one. */
  readonly graph: LeveledGraph;
  /** The groups come first. No slice needs another of its own kind. */
  readonly slices: readonly Slice[];
}

export function cutTasks(step: Program, refresh: Program | null, groupOf: (input: number) => number): Cut {
  const out = new NodeBuilder<LeveledNode>();
  const owners: Owner[] = [];
  const append = (node: LeveledNode, owner = ownerOf(node, owners, groupOf)): Id => {
    owners.push(owner);
    return out.append(node);
  };

  const made: Id[] = [];
  for (const node of step.nodes)
    made.push(appendByGroups({ ...node, args: node.args.map((arg) => made[arg]) }, owners, append));
  let results = step.results.map(({ name, value }) => ({ name, value: made[value] }));
  if (refresh) results = appendRefresh(refresh, results, out, (node) => append(node, AFTERWARDS));
  const graph = { nodes: out.nodes, results };
  return { graph, slices: slicesOf(graph, owners) };
}

function ownerOf(node: LeveledNode, owners: readonly Owner[], groupOf: (input: number) => number): Owner {
  if (node.op === "input") return groupOf(node.index);
  const [first = ANYONE, second] = new Set(node.args.map((arg) => owners[arg]).filter((owner) => owner !== ANYONE));
  return second === undefined ? first : AFTERWARDS;
}

/** Sums of residues are exact in any order, so each group adds up its own terms first, and sends one. */
function appendByGroups(node: LeveledNode, owners: readonly Owner[], append: (node: LeveledNode) => Id): Id {
  if (node.op !== "add" || new Set(node.args.map((arg) => owners[arg]).filter((owner) => owner >= 0)).size < 2)
    return append(node);
  const terms = node.args.map((value, i) => ({ value, times: node.times[i] }));
  const sumOf = (part: typeof terms, constant: number): Id =>
    append({ ...node, constant, args: part.map(({ value }) => value), times: part.map(({ times }) => times) });
  const parts = groupBy(terms, ({ value }) => `${owners[value]}`);
  return sumOf(
    parts.map((part) => (part.length === 1 ? part[0] : { value: sumOf(part, 0), times: 1 })),
    node.constant,
  );
}

/** It brings the state down to its levels as the executor does between two programs. */
function appendRefresh(
  refresh: Program,
  state: LeveledGraph["results"],
  out: NodeBuilder<LeveledNode>,
  append: (node: LeveledNode) => Id,
): { name: string; value: Id }[] {
  const lowered = (value: Id, level: number): Id =>
    out.nodes[value].level === level
      ? value
      : append({
          op: "rescale",
          level,
          args: [append({ op: "multiplyPlain", plain: UNIT, args: [value], level: level + 1 })],
        });
  const made: Id[] = [];
  for (const node of refresh.nodes) {
    made.push(
      node.op === "state"
        ? lowered(state[node.index].value, node.level)
        : append({ ...node, args: node.args.map((arg) => made[arg]) }),
    );
  }
  return refresh.results.map(({ name, value }) => ({ name, value: made[value] }));
}

function slicesOf(graph: LeveledGraph, owners: readonly Owner[]): Slice[] {
  const { nodes, results } = graph;
  const returned = new Set(results.map(({ value }) => value));
  const needed = neededNodes(graph);
  const sent = new Set(returned);
  const later = new Graphlib({ directed: false });
  nodes.forEach(({ args }, id) => {
    if (!needed[id] || !(owners[id] === AFTERWARDS || (owners[id] === ANYONE && returned.has(id)))) return;
    later.setNode(`${id}`);
    for (const arg of args) {
      if (owners[arg] === AFTERWARDS) later.setEdge(`${id}`, `${arg}`);
      else if (owners[arg] >= 0) sent.add(arg);
    }
  });
  const ascending = (a: number, b: number): number => a - b;
  const ofRows = groupBy([...sent].filter((id) => owners[id] >= 0).sort(ascending), (id) => `${owners[id]}`);
  const afterwards = alg.components(later).map((ids) =>
    ids
      .map(Number)
      .filter((id) => returned.has(id))
      .sort(ascending),
  );
  return [...ofRows.sort(([a], [b]) => owners[a] - owners[b]), ...afterwards].map((gives) =>
    slice(nodes, owners, gives),
  );
}

function slice(nodes: readonly LeveledNode[], owners: readonly Owner[], gives: readonly Id[]): Slice {
  const owner = owners[gives[0]];
  const isImport = (id: Id): boolean => nodes[id].op === "state" || (owners[id] !== owner && owners[id] !== ANYONE);
  const reached = new Set(gives);
  for (const id of reached) if (!isImport(id)) for (const arg of nodes[id].args) reached.add(arg);

  const [out, made, imports] = [new NodeBuilder<LeveledNode>(), new Map<Id, Id>(), [] as Id[]];
  for (const id of [...reached].sort((a, b) => a - b)) {
    const node: LeveledNode = isImport(id)
      ? { op: "state", index: imports.push(id) - 1, args: [], level: nodes[id].level }
      : { ...nodes[id], args: nodes[id].args.map((arg) => made.get(arg) ?? -1) };
    made.set(id, out.append(node));
  }
  const results = gives.map((id) => ({ name: `%${id}`, value: made.get(id) ?? -1 }));
  return { group: owner >= 0 ? owner : null, program: planFrees({ nodes: out.nodes, results }), imports, gives };
}
