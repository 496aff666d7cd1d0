// Cuts a program into tasks for several machines. First into cones, each with a single result, so that few ciphertexts
// travel. Then small cones that cannot depend on one another share a task.

import type { LeveledNode, Program } from "../../ir/ckks.js";
import { type Id, NodeBuilder } from "../../ir/graph.js";
import { groupBy, largest } from "../../support/arrays.js";
import { planFrees } from "./liveness.js";

/** Part of a program. It reads the state and the batch for itself, so those nodes are members of no slice. */
export interface Slice {
  /** In running order. */
  readonly members: readonly Id[];
  /** The values that other slices, or the next program, need. */
  readonly gives: readonly Id[];
}

interface Cone {
  readonly root: Id;
  readonly members: Id[];
  cost: number;
}

const isSource = ({ op }: LeveledNode): boolean => op === "input" || op === "state";

/** Sums and their products stay together whatever they cost: cut up, a running total would be a chain of tasks. */
const STAYS_WITH_USER = new Set<LeveledNode["op"]>(["add", "multiply", "multiplyPlain", "relinearize"]);

/** Slices of about `grain` each, by the nodes' `costs`. Each comes after those that it needs. */
export function cutTasks(program: Program, costs: readonly number[], grain: number): Slice[] {
  const cones = conesOf(program, costs, grain);
  const depths = new Map<Id, number>();
  for (const { root, members } of cones) {
    const below = members.flatMap((id) => program.nodes[id].args.map((arg) => depths.get(arg) ?? 0));
    depths.set(root, 1 + largest(below));
  }
  const depthOf = ({ root }: Cone): number => depths.get(root) ?? 0;
  const layers = groupBy(
    cones.toSorted((a, b) => depthOf(a) - depthOf(b)),
    (cone) => `${depthOf(cone)}`,
  );
  return layers
    .flatMap((layer) => pack(layer, grain))
    .map((group) => ({
      members: group.flatMap(({ members }) => members).sort((a, b) => a - b),
      gives: group.map(({ root }) => root),
    }));
}

/** From the results backwards, a node joins the cone that holds all its users, until that is full. */
function conesOf({ nodes, results }: Program, costs: readonly number[], grain: number): Cone[] {
  const returned = new Set(results.map(({ value }) => value));
  /** Null once a value is known to be needed in several places. */
  const usedBy = new Map<Id, Cone | null>(Array.from(returned, (id) => [id, null]));
  const cones: Cone[] = [];
  for (let id = nodes.length - 1; id >= 0; id--) {
    const node = nodes[id];
    if (isSource(node)) {
      if (returned.has(id)) cones.push({ root: id, members: [], cost: 0 });
      continue;
    }
    const user = usedBy.get(id);
    const cone: Cone =
      user && (user.cost < grain || STAYS_WITH_USER.has(node.op)) ? user : { root: id, members: [], cost: 0 };
    if (cone !== user) cones.push(cone);
    cone.members.push(id);
    cone.cost += costs[id];
    for (const arg of node.args) usedBy.set(arg, !usedBy.has(arg) || usedBy.get(arg) === cone ? cone : null);
  }
  return cones.reverse();
}

/** Neighbours in the program tend to read the same values. */
function pack(cones: readonly Cone[], grain: number): Cone[][] {
  const groups: Cone[][] = [];
  let filled = Infinity;
  for (const cone of cones) {
    if (filled + cone.cost > grain) {
      groups.push([]);
      filled = 0;
    }
    groups[groups.length - 1].push(cone);
    filled += cone.cost;
  }
  return groups;
}

/** The values that a slice takes from outside, in the order in which it first reads them. */
export function importsOf({ nodes }: Program, { members, gives }: Slice): Id[] {
  const own = new Set(members);
  return [...new Set([...members.flatMap((id) => nodes[id].args), ...gives])].filter((id) => !own.has(id));
}

/** A slice as a program of its own, whose state is its imports. */
export function sliceProgram(program: Program, slice: Slice): Program {
  const out = new NodeBuilder<LeveledNode>();
  const places = new Map(importsOf(program, slice).map((id, index) => [id, index]));
  const made = new Map<Id, Id>();
  const read = (id: Id): Id =>
    made.get(id) ?? out.add({ op: "state", index: places.get(id) ?? -1, args: [], level: program.nodes[id].level });
  for (const id of slice.members) {
    const node = program.nodes[id];
    made.set(id, out.append({ ...node, args: node.args.map(read) }));
  }
  return planFrees({ nodes: out.nodes, results: slice.gives.map((id) => ({ name: `%${id}`, value: read(id) })) });
}
