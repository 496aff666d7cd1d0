// RE/CE assignment: the axis that carries each vector's elements, or each matrix's inputs. A matrix with its inputs on
// rows is RE, one with them on columns CE. A matrix product moves a vector from one axis to the other, so layers
// alternate and nothing is repacked (ReBoot, section 4). Where a graph cannot alternate, as with a skip connection over
// one layer, the later constraint is dropped and lowering transposes that operand.

import type { Id } from "../../../ir/graph.js";
import type { TensorGraph, TensorNode } from "../../../ir/tensor.js";
import type { Axis } from "../geometry.js";

/** Whether a node wants its argument on the other axis than its own. */
export function wantsCrossed(node: TensorNode, position: number): boolean {
  if (node.op === "matmul") return position === 0 || !node.transposed;
  return node.op === "outer" && position === 1;
}

export function assignFormats(graph: TensorGraph): Axis[] {
  const { nodes } = graph;
  const parities = new Parities(nodes.length);
  const constrain = (applies: (node: TensorNode, arg: TensorNode) => boolean): void => {
    nodes.forEach((node, id) => {
      node.args.forEach((arg, position) => {
        if (applies(node, nodes[arg])) parities.relate(arg, id, wantsCrossed(node, position));
      });
    });
  };

  // Only batches and their vectors can be transposed, so the constraints among parameters come first.
  const next = new Map(graph.results.map(({ name, value }) => [name, value]));
  nodes.forEach((node, id) => {
    if (node.op === "state") parities.relate(id, next.get(node.name) ?? id, false);
  });
  constrain(
    (node, arg) => arg.shape.kind === "matrix" || (arg.shape.kind === "vector" && node.shape.kind === "vector"),
  );
  // An input constrains nothing: it is uploaded along whichever axes are asked for.
  constrain((_, arg) => arg.op !== "input");

  const first = nodes.findIndex(({ shape }) => shape.kind === "matrix");
  const flip = first >= 0 && parities.find(first).crossed;
  return nodes.map((_, id) => (parities.find(id).crossed === flip ? "rows" : "columns"));
}

/** Union-find that also knows whether two members lie on the same axis. */
class Parities {
  readonly #links: { root: Id; crossed: boolean }[];

  constructor(count: number) {
    this.#links = Array.from({ length: count }, (_, root) => ({ root, crossed: false }));
  }

  find(id: Id): { root: Id; crossed: boolean } {
    const link = this.#links[id];
    if (link.root === id) return link;
    const above = this.find(link.root);
    this.#links[id] = { root: above.root, crossed: above.crossed !== link.crossed };
    return this.#links[id];
  }

  /** Does nothing if the two are related already. */
  relate(first: Id, second: Id, crossed: boolean): void {
    const [a, b] = [this.find(first), this.find(second)];
    if (a.root === b.root) return;
    this.#links[Math.max(a.root, b.root)] = {
      root: Math.min(a.root, b.root),
      crossed: (a.crossed !== b.crossed) !== crossed,
    };
  }
}
