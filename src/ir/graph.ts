/** A node's position in its graph. */
export type Id = number;

export interface Node {
  readonly args: readonly Id[];
}

/** Every stage of the compiler is one of these. Nodes come after their arguments; analyses are arrays beside them. */
export interface Graph<N extends Node> {
  readonly nodes: readonly N[];
  readonly results: readonly { readonly name: string; readonly value: Id }[];
}

export class NodeBuilder<N extends Node> {
  readonly nodes: N[] = [];
  readonly #known = new Map<string, Id>();

  /** Adds a node, unless an equal one exists. */
  add(node: N): Id {
    const key = JSON.stringify(node);
    const id = this.#known.get(key) ?? this.append(node);
    this.#known.set(key, id);
    return id;
  }

  /** Adds a node without looking for its equal. */
  append(node: N): Id {
    return this.nodes.push(node) - 1;
  }
}

/** Builds a new graph node by node. The rule sees each node with its arguments already translated. */
export function rewrite<From extends Node, To extends Node = From>(
  graph: Graph<From>,
  rule: (node: From, out: NodeBuilder<To>, id: Id) => Id,
): Graph<To> {
  const out = new NodeBuilder<To>();
  const translated: Id[] = [];
  graph.nodes.forEach((node, id) => {
    translated.push(rule({ ...node, args: node.args.map((arg) => translated[arg]) }, out, id));
  });
  return prune({
    nodes: out.nodes,
    results: graph.results.map(({ name, value }) => ({ name, value: translated[value] })),
  });
}

/** 1 for each node that some result needs. */
export function neededNodes(graph: Graph<Node>): Uint8Array {
  const needed = new Uint8Array(graph.nodes.length);
  for (const { value } of graph.results) needed[value] = 1;
  for (let id = graph.nodes.length - 1; id >= 0; id--) {
    if (needed[id]) for (const arg of graph.nodes[id].args) needed[arg] = 1;
  }
  return needed;
}

/** Drops the nodes that no result needs. */
export function prune<N extends Node>(graph: Graph<N>): Graph<N> {
  const needed = neededNodes(graph);
  if (!needed.includes(0)) return graph;

  const nodes: N[] = [];
  const renamed: Id[] = [];
  graph.nodes.forEach((node, id) => {
    renamed.push(needed[id] ? nodes.push({ ...node, args: node.args.map((arg) => renamed[arg]) }) - 1 : -1);
  });
  return { nodes, results: graph.results.map(({ name, value }) => ({ name, value: renamed[value] })) };
}

/** The part of a graph that computes the named results, in that order. */
export function select<N extends Node>(graph: Graph<N>, names: readonly string[]): Graph<N> {
  const results = new Map(graph.results.map((result) => [result.name, result]));
  return prune({ nodes: graph.nodes, results: names.flatMap((name) => results.get(name) ?? []) });
}

/** How often each node is an argument or a result. */
export function useCounts(graph: Graph<Node>): Uint32Array {
  const uses = new Uint32Array(graph.nodes.length);
  for (const node of graph.nodes) for (const arg of node.args) uses[arg]++;
  for (const { value } of graph.results) uses[value]++;
  return uses;
}

/** A forward analysis: each node's fact from those of its arguments. */
export function analyse<N extends Node, Fact>(
  graph: Pick<Graph<N>, "nodes">,
  rule: (node: N, args: Fact[], id: Id) => Fact,
): Fact[] {
  const facts: Fact[] = [];
  graph.nodes.forEach((node, id) => {
    const args = node.args.map((arg) => facts[arg]);
    facts.push(rule(node, args, id));
  });
  return facts;
}

/** The same for a graph that is still being built: facts are derived when they are first asked for. */
export function analyseLazily<N extends Node, Fact>(
  rule: (node: N, args: Fact[]) => Fact,
): (out: NodeBuilder<N>, id: Id) => Fact {
  const facts: Fact[] = [];
  return (out, id) => {
    while (facts.length <= id) {
      const node = out.nodes[facts.length];
      const args = node.args.map((arg) => facts[arg]);
      facts.push(rule(node, args));
    }
    return facts[id];
  };
}
