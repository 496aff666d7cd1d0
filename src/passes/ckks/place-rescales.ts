// Relinearises and rescales each product, but only after it has been added to the other products of its sum: a raw
// product costs a tenth of a key switch, so a sum over many tiles pays for one.

import { isProduct, type LeveledGraph, type LeveledNode, multipliesCiphertexts } from "../../ir/ckks.js";
import { type Id, NodeBuilder, useCounts } from "../../ir/graph.js";

export function placeRescales(graph: LeveledGraph): LeveledGraph {
  const uses = useCounts(graph);
  const onlyAdded = new Set(
    graph.nodes.flatMap((node) => (node.op === "add" ? node.args.filter((arg) => uses[arg] === 1) : [])),
  );
  const out = new NodeBuilder<LeveledNode>();
  /** The values that still await their rescaling, and whether they need relinearising first. */
  const raw = new Map<Id, boolean>();

  const appendRaw = (node: LeveledNode, quadratic: boolean): Id => {
    const value = out.append({ ...node, level: node.level + 1 });
    raw.set(value, quadratic);
    return value;
  };
  const finish = (value: Id): Id => {
    if (!raw.has(value)) return value;
    const { level } = out.nodes[value];
    const linear = raw.get(value) ? out.append({ op: "relinearize", args: [value], level }) : value;
    return out.append({ op: "rescale", args: [linear], level: level - 1 });
  };

  const add = (node: LeveledNode & { op: "add" }): Id => {
    const terms = node.args.map((value, i) => ({ value, times: node.times[i] }));
    const sum = (part: typeof terms, constant: number): LeveledNode => ({
      ...node,
      args: part.map(({ value }) => value),
      times: part.map(({ times }) => times),
      constant,
    });
    const products = terms.filter(({ value }) => raw.has(value));
    const others = terms.filter(({ value }) => !raw.has(value));
    if (products.length < 2 && (others.length > 0 || node.constant !== 0)) {
      return out.append({ ...node, args: node.args.map(finish) });
    }
    const quadratic = products.some(({ value }) => raw.get(value));
    const merged = appendRaw(sum(products, 0), quadratic);
    if (others.length === 0 && node.constant === 0) return merged;
    return out.append(sum([{ value: finish(merged), times: 1 }, ...others], node.constant));
  };

  const made: Id[] = [];
  graph.nodes.forEach((original, id) => {
    const node = { ...original, args: original.args.map((arg) => made[arg]) };
    const value =
      node.op === "add" ? add(node) : isProduct(node) ? appendRaw(node, multipliesCiphertexts(node)) : out.append(node);
    made.push(onlyAdded.has(id) ? value : finish(value));
  });
  return { nodes: out.nodes, results: graph.results.map(({ name, value }) => ({ name, value: made[value] })) };
}
