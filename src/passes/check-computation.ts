// What a graph built by hand may ask for that ciphertexts cannot give. Gradients must have been derived.

import { analyse, select } from "../ir/graph.js";
import type { Computation, TensorNode } from "../ir/tensor.js";
import { sum } from "../support/arrays.js";
import { InputError } from "../support/errors.js";

export function checkComputation({ graph, states, outputs }: Computation): void {
  const names = states.map(({ name }) => name);
  if (!select(graph, names).nodes.some(({ op }) => op === "input")) {
    throw new InputError("No update depends on an input, so there is nothing to learn. Use one in the loss.");
  }
  const padding = analyse(graph, paddingOf);
  const drifting = graph.results.find(({ name, value }) => names.includes(name) && padding[value] !== 0);
  if (drifting) {
    throw new InputError(
      `The update of ${JSON.stringify(drifting.name)} adds a constant, which would pile up in the unused slots of its ` +
        "ciphertexts. Leave it out, or take it from a parameter that is never updated.",
    );
  }
  for (const name of outputs) {
    const stray = select(graph, [name]).nodes.find(({ op }) => ["timesRate", "outer", "sumBatch"].includes(op));
    if (stray) {
      throw new InputError(
        `The output ${JSON.stringify(name)} depends on ${stray.op === "timesRate" ? "the rate" : "a sum over the batch"}. ` +
          "Compute it from one row and the parameters alone.",
      );
    }
  }
  if (graph.nodes.some(({ shape }) => shape.kind === "loss")) {
    throw new InputError("A loss can only be differentiated. Use its gradient in an update instead.");
  }
}

/** Stands for any rate: no sensible weights cancel it. */
const SOME_RATE = 1 / Math.PI;

/** What a vector or matrix holds in unused slots, where parameters start at zero and sums over the batch are masked. */
function paddingOf(node: TensorNode, args: readonly number[]): number {
  switch (node.op) {
    case "add":
      return sum(args.map((arg, i) => arg * node.weights[i]));
    case "multiply":
      return args[0] * args[1];
    case "polynomial":
      return node.coefficients.reduceRight((total, coefficient) => total * args[0] + coefficient);
    case "timesRate":
      return args[0] * SOME_RATE;
    case "stopGradient":
      return args[0];
    default:
      return 0;
  }
}
