// Replaces each `gradient` node with the ops that compute it, by reverse-mode differentiation. One sweep a loss.

import { type Id, rewrite } from "../ir/graph.js";
import type { TensorGraph } from "../ir/tensor.js";
import { TensorBuilder } from "../ir/tensor-builder.js";
import { InputError } from "../support/errors.js";
import { BLOCKS, ruleFor, type Term } from "./derivatives.js";

interface Sweep {
  readonly gradients: ReadonlyMap<Id, Id>;
  /** The values that reach the loss through a sum over the batch, and the op of that sum. Their gradients are partial. */
  readonly blocked: ReadonlyMap<Id, string>;
}

export function differentiate(graph: TensorGraph): TensorGraph {
  const sweeps = new Map<Id, Sweep>();
  return rewrite(graph, (node, out) => {
    if (node.op !== "gradient") return out.add(node);
    const [loss, value] = node.args;
    const swept = sweeps.get(loss) ?? sweep(new TensorBuilder(out), loss);
    sweeps.set(loss, swept);
    const [gradient, obstacle] = [swept.gradients.get(value), swept.blocked.get(value)];
    if (gradient !== undefined && !obstacle) return gradient;
    const subject = out.nodes[value];
    const name = "name" in subject ? JSON.stringify(subject.name) : `a ${subject.op}`;
    throw new InputError(
      obstacle
        ? `The loss depends on ${name} through ${obstacle}, which cannot be differentiated. Wrap that sum over the ` +
            "batch, or the gradient that it is part of, in stopGradient."
        : `The loss does not depend on ${name}, or only through stopGradient, so it has no gradient. Use it, or do not ` +
            "ask for one.",
    );
  });
}

function sweep(tensors: TensorBuilder, loss: Id): Sweep {
  const pending = new Map<Id, Term[]>([[loss, [{ value: null, weight: 1 }]]]);
  const gradients = new Map<Id, Id>();
  const blocked = new Map<Id, string>();
  for (let id = loss; id >= 0; id--) {
    const [node, terms] = [tensors.out.nodes[id], pending.get(id)];
    const rule = ruleFor(node);
    const obstacle = terms && rule === BLOCKS ? node.op : blocked.get(id);
    if (obstacle && node.op !== "stopGradient") for (const arg of node.args) blocked.set(arg, obstacle);
    if (!terms) continue;
    const total = accumulate(tensors, terms);
    if (total.value !== null) gradients.set(id, total.value);
    if (rule === BLOCKS) continue;
    rule(tensors, node, total).forEach((term, i) => {
      const arg = node.args[i];
      pending.set(arg, [...(pending.get(arg) ?? []), unbroadcast(tensors, term, arg)]);
    });
  }
  return { gradients, blocked };
}

function accumulate(tensors: TensorBuilder, terms: readonly Term[]): Term {
  const values = terms.flatMap(({ value }) => value ?? []);
  const weights = terms.map(({ weight }) => weight);
  if (values.length === 0) return { value: null, weight: weights.reduce((a, b) => a + b) };
  return { value: tensors.add(values, weights), weight: 1 };
}

/** A vector that stood for every row of a batch collects the gradient of all of them. */
function unbroadcast(tensors: TensorBuilder, term: Term, arg: Id): Term {
  if (term.value === null || tensors.shapeOf(arg).kind !== "vector") return term;
  return tensors.shapeOf(term.value).kind === "batch" ? { ...term, value: tensors.sumBatch(term.value) } : term;
}
