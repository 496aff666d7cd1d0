// Users' own passes. They rewrite the tensor graph, so all that follows lowers and verifies their work like any other.

import { rewrite } from "../ir/graph.js";
import { type Computation, describeShape, type TensorGraph } from "../ir/tensor.js";
import { TensorBuilder } from "../ir/tensor-builder.js";
import { type Operations, type Value, Values } from "../ir/values.js";
import { InputError } from "../support/errors.js";
import { differentiate } from "./differentiate.js";

export interface Pass {
  /** `source` runs before gradients are derived, so they follow the change. `tensor` runs after, and sees their ops. */
  readonly stage: "source" | "tensor";
  /** Is given each value in order, with its arguments rewritten already. Returns it, or one of its shape to replace it. */
  rewrite(value: Value, operations: Operations): Value;
}

/** The computation as it is before and after differentiation, each with its passes applied. */
export function applyPasses(written: Computation, passes: readonly Pass[]): Record<Pass["stage"], Computation> {
  if (!Array.isArray(passes)) throw new InputError("`passes` takes a list of passes. Put brackets around it.");
  if (!passes.every((pass) => ["source", "tensor"].includes(pass?.stage) && typeof pass.rewrite === "function")) {
    throw new InputError('A pass needs a `stage`, "source" or "tensor", and a `rewrite` function.');
  }
  const through = (stage: Pass["stage"], graph: TensorGraph): TensorGraph =>
    passes.filter((pass) => pass.stage === stage).reduce(applyPass, graph);
  const source = through("source", written.graph);
  return {
    source: { ...written, graph: source },
    tensor: { ...written, graph: through("tensor", differentiate(source)) },
  };
}

function applyPass(graph: TensorGraph, pass: Pass): TensorGraph {
  let values: Values | undefined;
  return rewrite(graph, (node, out) => {
    values ??= new Values(new TensorBuilder(out));
    const replacement = pass.rewrite(values.at(out.add(node)), values.operations());
    const [had, has] = [describeShape(node.shape), replacement?.shape ? describeShape(replacement.shape) : "no value"];
    if (had !== has)
      throw new InputError(`A pass was given a ${had} and returned ${has}. Return one of the same shape.`);
    return values.idOf(replacement);
  });
}
